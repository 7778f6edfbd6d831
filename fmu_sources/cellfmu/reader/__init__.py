"""The one reader of tables: profiles, logs and curves."""

from .reading import read
from .sources import Source, as_record

__all__ = ["Source", "as_record", "read"]
