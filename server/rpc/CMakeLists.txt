cachereplay_library(rpc COLD DEPS cachereplay_stubs cachereplay_replay cachereplay_workload)
if(TARGET cachereplay_ingest)
  target_link_libraries(cachereplay_rpc PUBLIC cachereplay_ingest)
else()
  target_link_options(cachereplay_rpc PUBLIC -Wl,--unresolved-symbols=ignore-all)
endif()
# Services register themselves, so nothing else refers to their files.
add_library(cachereplay_server INTERFACE)
target_link_libraries(cachereplay_server INTERFACE
                      $<TARGET_OBJECTS:cachereplay_rpc> cachereplay_rpc)
