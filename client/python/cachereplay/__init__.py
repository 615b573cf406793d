"""Client for the cachereplay cache replay service."""
