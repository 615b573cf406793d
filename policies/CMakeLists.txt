cachereplay_library(policies RECURSE DEPS cachereplay_base absl::flat_hash_map ${CMAKE_DL_LIBS})
