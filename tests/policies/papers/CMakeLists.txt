find_package(simdjson REQUIRED)
cachereplay_test(papers_policies DEPS cachereplay_policy_harness simdjson::simdjson)
