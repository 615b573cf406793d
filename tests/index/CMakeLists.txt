cachereplay_test(index DEPS cachereplay_index)
