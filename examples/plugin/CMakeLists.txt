cmake_minimum_required(VERSION 3.25)
project(second_chance CXX)

find_package(cachereplay REQUIRED)
add_library(second_chance MODULE second_chance.cc)
target_link_libraries(second_chance PRIVATE cachereplay::plugin)
