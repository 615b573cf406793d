cmake_minimum_required(VERSION 3.25)
project(compare_policies CXX)

find_package(cachereplay REQUIRED)
add_executable(compare_policies compare_policies.cc)
target_link_libraries(compare_policies PRIVATE cachereplay::client)
