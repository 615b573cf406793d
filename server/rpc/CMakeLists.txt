pkg_check_modules(RPC_LIBRARIES REQUIRED IMPORTED_TARGET libarchive libcrypto)
find_package(prometheus-cpp REQUIRED)
find_library(GRPC_REFLECTION grpc++_reflection REQUIRED)

cachereplay_library(rpc COLD DEPS cachereplay_stubs cachereplay_replay cachereplay_workload
                                  cachereplay_ingest cachereplay_jobs)
target_link_libraries(cachereplay_rpc PRIVATE PkgConfig::RPC_LIBRARIES prometheus-cpp::pull
                                              ${GRPC_REFLECTION})
# Services register themselves, so nothing else refers to their files.
add_library(cachereplay_server INTERFACE)
target_link_libraries(cachereplay_server INTERFACE
                      "$<LINK_LIBRARY:WHOLE_ARCHIVE,cachereplay_rpc>")
