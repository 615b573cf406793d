file(GLOB sources CONFIGURE_DEPENDS *.cc ${PROJECT_SOURCE_DIR}/server/replay/playback/*.cc)
cachereplay_test(playback SOURCES ${sources} DEPS cachereplay_policy_harness cachereplay_models)
