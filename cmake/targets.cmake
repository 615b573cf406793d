# Most of a file's build time goes to parsing the same system headers again.
function(precompile_common_headers target dependencies)
  set(headers <algorithm> <array> <cmath> <functional> <map> <memory> <optional> <span> <string>
              <vector>)
  if(NOT dependencies MATCHES "libprotobuf")
    list(APPEND headers <absl/status/statusor.h>)
  endif()
  if(dependencies MATCHES "libprotobuf|GRPC|_(stubs|client|records|index)")
    list(APPEND headers <google/protobuf/generated_message_reflection.h>
                        <google/protobuf/map_entry.h> <google/protobuf/map_field_inl.h>
                        <google/protobuf/message.h> <google/protobuf/timestamp.pb.h>)
  endif()
  if(dependencies MATCHES "GRPC|_stubs")
    list(APPEND headers <grpcpp/grpcpp.h> <grpcpp/impl/codegen/proto_utils.h>
                        <grpcpp/generic/async_generic_service.h>)
  endif()
  target_precompile_headers(${target} PRIVATE ${headers})
endfunction()

# cachereplay_library(NAME [COLD] [RECURSE] [SOURCES ...] [DEPS ...])
#
# The static library cachereplay_NAME, from SOURCES or else every .cc file of this folder (and of
# those below it with RECURSE). COLD marks code that does no work per request: it is optimised
# less, which shortens the build.
function(cachereplay_library name)
  cmake_parse_arguments(ARG "COLD;RECURSE" "" "SOURCES;DEPS" ${ARGN})
  if(ARG_RECURSE)
    file(GLOB_RECURSE ARG_SOURCES CONFIGURE_DEPENDS *.cc)
  elseif(NOT ARG_SOURCES)
    file(GLOB ARG_SOURCES CONFIGURE_DEPENDS *.cc)
  endif()
  add_library(cachereplay_${name} STATIC ${ARG_SOURCES})
  target_include_directories(cachereplay_${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
  target_link_libraries(cachereplay_${name} PUBLIC ${ARG_DEPS})
  if(ARG_COLD)
    target_compile_options(cachereplay_${name} PRIVATE $<$<CONFIG:Release>:-Og>)
  endif()
  list(LENGTH ARG_SOURCES count)
  if(CACHEREPLAY_PRECOMPILE AND count GREATER 3)
    precompile_common_headers(cachereplay_${name} "${ARG_DEPS}")
  endif()
endfunction()

# cachereplay_test(NAME [SOURCES ...] [DEPS ...])
#
# The GoogleTest program NAME_test, from SOURCES or else every .cc file of this folder. Its cases
# carry the CTest label NAME. Tests are not optimised; the libraries under test are.
function(cachereplay_test name)
  cmake_parse_arguments(ARG "" "" "SOURCES;DEPS" ${ARGN})
  if(NOT ARG_SOURCES)
    file(GLOB ARG_SOURCES CONFIGURE_DEPENDS *.cc)
  endif()
  add_executable(${name}_test ${ARG_SOURCES})
  target_compile_options(${name}_test PRIVATE -O0)
  target_link_libraries(${name}_test PRIVATE ${ARG_DEPS} cachereplay_test_support GTest::gtest_main)
  gtest_discover_tests(${name}_test DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
                       PROPERTIES LABELS ${name} TIMEOUT 600)
endfunction()

# cachereplay_python_tests()
#
# One test for each test_*.py of this folder, run by Debian's Python, which has its gRPC packages.
function(cachereplay_python_tests)
  file(GLOB scripts CONFIGURE_DEPENDS test_*.py)
  get_filename_component(folder ${CMAKE_CURRENT_SOURCE_DIR} NAME)
  foreach(script ${scripts})
    get_filename_component(module ${script} NAME_WE)
    add_test(NAME ${folder}.${module} COMMAND /usr/bin/python3 -B -m unittest -v ${module}
             WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
    set_tests_properties(${folder}.${module} PROPERTIES LABELS ${folder} TIMEOUT 900 ENVIRONMENT
      "CACHEREPLAY_BUILD=${PROJECT_BINARY_DIR};PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/cli")
  endforeach()
endfunction()
