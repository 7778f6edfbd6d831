"""Profiles, logs and results on disk."""

from .arrays import from_arrays
from .reading import read
from .record import Record

__all__ = ["Record", "from_arrays", "read"]
