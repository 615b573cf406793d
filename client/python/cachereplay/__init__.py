"""Client for the cachereplay cache replay service."""

from cachereplay.client import Client, Error, Request
from cachereplay.table import rows

__all__ = ["Client", "Error", "Request", "rows"]
