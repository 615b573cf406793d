cmake_minimum_required(VERSION 3.25)
project(cachereplay VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Trace-driven cache replay, with analytic predictions beside the results")

option(CACHEREPLAY_TESTS "Build the tests and benchmarks" ON)
option(CACHEREPLAY_WERROR "Treat compiler warnings as errors" ON)
set(CACHEREPLAY_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined")

include(cmake/compiler.cmake)
include(cmake/targets.cmake)

find_package(absl REQUIRED)
find_package(fmt REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

foreach(part base proto policies server/models server/bounds server/store server/index server/ingest server/workload
        server/replay server/rpc client main deploy)
  if(EXISTS ${PROJECT_SOURCE_DIR}/${part}/CMakeLists.txt)
    add_subdirectory(${part})
  endif()
endforeach()

if(CACHEREPLAY_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
