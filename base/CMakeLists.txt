cachereplay_library(base DEPS absl::status absl::statusor absl::strings fmt::fmt Threads::Threads)
