cachereplay_library(jobs COLD DEPS cachereplay_replay)
