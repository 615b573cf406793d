find_path(LEMON_INCLUDE_DIR lemon/network_simplex.h REQUIRED)

# The parts of LEMON in use are all in its headers.
cachereplay_library(bounds DEPS cachereplay_base)
target_include_directories(cachereplay_bounds SYSTEM PRIVATE ${LEMON_INCLUDE_DIR})
