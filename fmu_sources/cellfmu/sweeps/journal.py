"""The finished runs of a sweep, in an SQLite file: a kill at any moment leaves each batch stored whole or not at all.

SQLite's own lock keeps a second sweep out, and ends with the process that holds it.
"""

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from ..support.errors import CellfmuError
from .evaluation import Column, Row

VERSION = 1
_APPLICATION = 0x43465357  # "CFSW"
_TABLES = (
    "identity (part TEXT PRIMARY KEY, digest TEXT NOT NULL)",
    "layouts (id INTEGER PRIMARY KEY, columns TEXT NOT NULL)",
    "runs (run INTEGER PRIMARY KEY, cause TEXT NOT NULL, notices TEXT NOT NULL, layout INTEGER, numbers BLOB NOT NULL)",
)
_DIFFERENCES = {
    "system": "with a system that has changed since, in its settings, its profile, its cell or an FMU",
    "values": "with other names, values, runs or seed",
    "metrics": "with another metrics function",
}
_WAY_OUT = "Choose another folder, or delete this file to start again"


class Journal:
    """One that is `sealed` was begun by another release. Its runs can be read, but no more may be mixed with them."""

    def __init__(self, database: sqlite3.Connection, sealed: bool) -> None:
        self._database, self.sealed = database, sealed
        self._layouts = {
            tuple(Column(*column) for column in json.loads(columns)): number
            for number, columns in database.execute("SELECT id, columns FROM layouts")
        }

    def missing(self, size: int) -> list[int]:
        """The numbers of the runs that are still to do."""
        to_do = np.ones(size, bool)
        to_do[np.fromiter((run for (run,) in self._database.execute("SELECT run FROM runs")), np.int64)] = False
        return np.flatnonzero(to_do).tolist()

    def add(self, rows: Sequence[Row]) -> None:
        with self._database:
            entries, columns, layout = [], None, 0
            for row in rows:
                if row.columns is not columns:
                    columns, layout = row.columns, self._layout(row.columns)
                entries.append((row.run, row.cause, row.notices, layout, row.values))
            self._database.executemany("INSERT INTO runs VALUES (?, ?, ?, ?, ?)", entries)

    def _layout(self, columns: tuple[Column, ...]) -> int:
        if columns not in self._layouts:
            self._layouts[columns] = number = len(self._layouts)
            self._database.execute("INSERT INTO layouts VALUES (?, ?)", (number, json.dumps(columns)))
        return self._layouts[columns]

    def rows(self) -> Iterator[Row]:
        """In the order of their numbers."""
        layouts = {number: columns for columns, number in self._layouts.items()}
        for run, cause, notices, layout, values in self._database.execute("SELECT * FROM runs ORDER BY run"):
            yield Row(run, cause, notices, layouts[layout], values)


@contextmanager
def open_journal(path: Path | None, identity: Mapping[str, str]) -> Iterator[Journal]:
    """Begin a journal, or go on with that of the same sweep. Without a path it lives in memory."""
    try:
        if path is not None:
            path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise CellfmuError(f"{path}: cannot be written: {error.strerror or error}") from None
    try:
        with closing(sqlite3.connect(":memory:" if path is None else path.absolute(), timeout=0.25)) as database:
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            database.execute("PRAGMA synchronous = NORMAL")
            with database:
                database.execute("BEGIN EXCLUSIVE")
                sealed = _claim(database, path, identity)
            database.execute("PRAGMA journal_mode = WAL")  # a commit is then one append, with no wait for the disk
            yield Journal(database, sealed)
    except sqlite3.Error as error:
        kind = getattr(error, "sqlite_errorname", "")
        if path is not None and kind.startswith("SQLITE_BUSY"):
            raise CellfmuError(f"{path.parent}: another sweep is running in this folder") from None
        if kind.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT", "SQLITE_ERROR")):
            raise CellfmuError(f"{path}: this is damaged, or not a sweep's journal: {error}. {_WAY_OUT}") from None
        raise CellfmuError(f"{path or 'the journal'}: cannot be written: {error}") from None


def _claim(database: sqlite3.Connection, path: Path | None, identity: Mapping[str, str]) -> bool:
    """Refuse the journal of a different sweep. Returns whether another release began this one."""

    def one(query: str) -> int:
        return int(database.execute(query).fetchone()[0])

    if not one("SELECT count(*) FROM sqlite_master"):
        database.execute(f"PRAGMA application_id = {_APPLICATION}")
        database.execute(f"PRAGMA user_version = {VERSION}")
        for table in _TABLES:
            database.execute(f"CREATE TABLE {table}")
    if one("PRAGMA application_id") != _APPLICATION:
        raise CellfmuError(f"{path}: this is not a sweep's journal. {_WAY_OUT}")
    if (version := one("PRAGMA user_version")) != VERSION:
        raise CellfmuError(f"{path}: this release reads journals of version {VERSION}, not {version}. {_WAY_OUT}")
    if not one("SELECT EXISTS (SELECT * FROM runs)"):  # nothing finished, so nothing to mix with
        database.executemany("INSERT OR REPLACE INTO identity VALUES (?, ?)", identity.items())
    stored = dict(database.execute("SELECT part, digest FROM identity"))
    sealed = stored.get("release") != identity["release"]
    for part in ["values"] if sealed else _DIFFERENCES:  # only that digest is the same in every release
        if stored.get(part) != identity[part]:
            raise CellfmuError(f"{path}: this folder holds a different sweep, made {_DIFFERENCES[part]}. {_WAY_OUT}")
    return sealed
