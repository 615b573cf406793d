cachereplay_library(policies RECURSE DEPS cachereplay_base ${CMAKE_DL_LIBS})
