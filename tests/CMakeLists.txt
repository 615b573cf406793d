find_package(GTest REQUIRED)
include(GoogleTest)

# Every folder below that has a CMakeLists.txt is a suite.
add_subdirectory(support)
file(GLOB_RECURSE suites CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */CMakeLists.txt)
list(FILTER suites EXCLUDE REGEX "^(support/)?CMakeLists.txt$")
foreach(suite ${suites})
  get_filename_component(folder ${suite} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
