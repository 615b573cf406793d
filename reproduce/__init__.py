"""Runs the experiments of the papers behind cachereplay. See docs/reproductions.md."""
