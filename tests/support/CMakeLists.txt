cachereplay_library(test_support SOURCES files.cc memory_trace.cc DEPS cachereplay_base GTest::gtest)
set_source_files_properties(files.cc PROPERTIES
                            COMPILE_DEFINITIONS SOURCE_DIRECTORY="${PROJECT_SOURCE_DIR}")

cachereplay_library(policy_harness SOURCES policy_harness.cc
                    DEPS cachereplay_policies cachereplay_test_support)
