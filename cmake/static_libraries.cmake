# Loading gRPC, RocksDB and their hundred shared libraries is half of a short command's time, so the
# program takes them from their archives. TLS and the decompressors stay shared.
#
# The archives come first on the command line, which only mold allows: it finds a symbol in any
# archive, whatever the order, and then drops the shared libraries that nothing needs.
cmake_dependent_option(CACHEREPLAY_STATIC "Link gRPC, protobuf, Abseil, RE2 and RocksDB statically"
                       ON "MOLD_PROGRAM;NOT CACHEREPLAY_SANITIZE" OFF)

# Sets the target's property HAS_STATIC_LIBRARIES, unless an archive is missing.
function(link_large_libraries_statically target)
  if(NOT CACHEREPLAY_STATIC)
    return()
  endif()
  set(libraries)
  foreach(file libgrpc++.a libgrpc++_reflection.a libgrpc.a libgpr.a libupb.a libaddress_sorting.a
          libprotobuf.a libre2.a librocksdb.a libabsl_base.a libsnappy.so libgflags.so libz.so)
    find_library(path_of_${file} ${file})
    mark_as_advanced(path_of_${file})
    if(NOT path_of_${file})
      message(STATUS "${file} is missing, so ${target} is linked to shared libraries")
      return()
    endif()
    list(APPEND libraries ${path_of_${file}})
  endforeach()
  get_filename_component(folder ${path_of_libabsl_base.a} DIRECTORY)
  file(GLOB abseil ${folder}/libabsl_*.a)
  target_link_libraries(${target} PRIVATE ${libraries} ${abseil})
  target_link_options(${target} PRIVATE LINKER:--as-needed)
  set_target_properties(${target} PROPERTIES HAS_STATIC_LIBRARIES ON)
endfunction()
