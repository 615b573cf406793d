cachereplay_test(base DEPS cachereplay_base)
