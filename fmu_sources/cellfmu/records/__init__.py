"""Profiles, logs and results in memory, and results on disk."""

from .arrays import checked, from_arrays
from .record import Record

__all__ = ["Record", "checked", "from_arrays"]
