"""The one reader of tables: profiles, logs and curves."""

from .reading import read

__all__ = ["read"]
