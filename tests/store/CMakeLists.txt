cachereplay_test(store DEPS cachereplay_store)
