cachereplay_library(base DEPS absl::status absl::statusor absl::strings fmt::fmt Threads::Threads)
set_source_files_properties(version.cc PROPERTIES
                            COMPILE_DEFINITIONS CACHEREPLAY_VERSION="${PROJECT_VERSION}")
