find_package(Protobuf REQUIRED)
pkg_check_modules(GRPC REQUIRED IMPORTED_TARGET GLOBAL grpc++)
find_program(GRPC_CPP_PLUGIN grpc_cpp_plugin REQUIRED)

# Runs protoc on each file, and sets `result` to the generated sources that end in `suffix`.cc.
function(generate_sources result suffix output_flag)
  foreach(file ${ARGN})
    string(REGEX REPLACE "\\.proto$" "${suffix}" stem ${CMAKE_CURRENT_BINARY_DIR}/${file})
    add_custom_command(
      OUTPUT ${stem}.cc ${stem}.h
      COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR}
              --plugin=protoc-gen-grpc=${GRPC_CPP_PLUGIN}
              ${output_flag}=${CMAKE_CURRENT_BINARY_DIR} ${file}
      DEPENDS ${file})
    list(APPEND sources ${stem}.cc)
  endforeach()
  set(${result} ${sources} PARENT_SCOPE)
endfunction()

file(GLOB api CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} cachereplay/v1/*.proto)
file(GLOB records CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} cachereplay/store/*.proto)
foreach(file ${api})
  file(STRINGS ${file} declares_service REGEX "^service ")
  if(declares_service)
    list(APPEND services ${file})
  endif()
endforeach()

# Messages, stubs and stored records are apart, so that each part links only what it uses.
generate_sources(message_sources .pb --cpp_out ${api})
generate_sources(stub_sources .grpc.pb --grpc_out ${services})
generate_sources(record_sources .pb --cpp_out ${records})
cachereplay_library(proto COLD SOURCES ${message_sources} DEPS protobuf::libprotobuf)
cachereplay_library(stubs COLD SOURCES ${stub_sources} DEPS cachereplay_proto PkgConfig::GRPC)
cachereplay_library(records COLD SOURCES ${record_sources} DEPS cachereplay_proto)
target_include_directories(cachereplay_proto SYSTEM PUBLIC
                           $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}>)
