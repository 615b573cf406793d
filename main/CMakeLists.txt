# The one place where client and server meet.
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(cachereplay ${sources})
link_large_libraries_statically(cachereplay)
target_link_libraries(cachereplay PRIVATE cachereplay_commands cachereplay_server absl::synchronization)
target_compile_options(cachereplay PRIVATE $<$<CONFIG:Release>:-Og>)
# Plug-ins call into the executable.
set_target_properties(cachereplay PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
                                             ENABLE_EXPORTS ON)
