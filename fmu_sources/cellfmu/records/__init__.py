"""Profiles, logs and results on disk."""

from .arrays import checked, from_arrays
from .reading import read
from .record import Record

__all__ = ["Record", "checked", "from_arrays", "read"]
