"""Several logs in one command, each with options of its own, written `[LOG=]VALUE`."""

import os
import re
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import cellfmu

from ..support.errors import CellfmuError, HasCurrent, suggest
from . import options

_PAIRED = ("--column", "--unit")
_ALL, _FILE_NAME, _PATH, _LABEL = range(4)  # how closely an option names a log; the closest wins


class Log(NamedTuple):
    """A file, or with `FILE@LABEL` one of several tables in it."""

    file: Path
    label: str

    @classmethod
    def parse(cls, text: str) -> "Log":
        parts = re.fullmatch(r"(.+)@([^@=/\\]+)", text)
        return cls(Path(parts[1]), parts[2]) if parts and not os.path.exists(text) else cls(Path(text), "")

    def __fspath__(self) -> str:
        return str(self.file)

    def __str__(self) -> str:
        """The reader opens the path, and names this in its messages."""
        return self.source

    @property
    def source(self) -> str:
        return f"{self.file}@{self.label}" if self.label else str(self.file)

    def closeness(self, name: str) -> int | None:
        name = str(Path(name))
        if self.label and name in (self.label, self.source, Path(self.source).name):
            return _LABEL
        return _PATH if name == str(self.file) else _FILE_NAME if name == self.file.name else None


class Value(NamedTuple):
    text: str
    closeness: int


def for_each(flag: str, texts: Sequence[str] | None, logs: Sequence[Log]) -> list[dict[str, Value]]:
    """Each log's values of an option: by meaning for `--column` and `--unit`, and else under the empty key."""
    found: list[dict[str, Value]] = [{} for _ in logs]
    seen = set()
    for text in texts or ():
        value, meant = _split(flag, text, logs)
        key = value.partition("=")[0].strip() if flag in _PAIRED else ""
        for index, closeness in meant.items():
            if (index, key, closeness) in seen:
                whom = logs[index].source if closeness else f"all logs; write LOG={value} for one log"
                raise CellfmuError(f"{f'{flag} {key}'.strip()} is given twice for {whom}{_advice(flag, closeness)}")
            seen.add((index, key, closeness))
            if key not in found[index] or found[index][key].closeness < closeness:
                found[index][key] = Value(value, closeness)
    return found


def _advice(flag: str, closeness: int) -> str:
    several = flag in ("--sheet", "--column") and closeness != _LABEL
    return f". For two tables of one file, list FILE@a FILE@b, and write {flag} a=... {flag} b=..." * several


def _split(flag: str, text: str, logs: Sequence[Log]) -> tuple[str, dict[int, int]]:
    """The value, and the logs that it is for. Names of files, sheets and columns may all hold an equals sign."""
    cuts = [place for place, letter in enumerate(text) if letter == "="]
    for cut in reversed(cuts[:-1] if flag in _PAIRED else cuts):
        named = {k: close for k, log in enumerate(logs) if (close := log.closeness(text[:cut])) is not None}
        if named:
            return text[cut + 1 :], named
    head = text.partition("=")[0]
    if len(cuts) > (flag in _PAIRED) and ("." in head or flag not in (*_PAIRED, "--sheet")):
        names = [name for log in logs for name in (log.file.name, log.label) if name]
        raise CellfmuError(f"{flag}: '{head}' is none of the logs. {suggest(head, dict.fromkeys(names))}")
    return text, dict.fromkeys(range(len(logs)), _ALL)


def amounts(flag: str, texts: Sequence[str] | None, logs: Sequence[Log], unit: str) -> dict[str, float] | None:
    """By each log's source. A value for all logs stands under the empty name."""
    values = [(log, own[""]) for log, own in zip(logs, for_each(flag, texts, logs), strict=True) if own]
    return {log.source if each.closeness else "": options.number(flag, each.text, unit) for log, each in values} or None


def read_logs(given: Namespace, logs: Sequence[Log]) -> list["cellfmu.Record"]:
    """A `--current` that names no log serves those that have none of their own, and there must be one."""
    values = {name: for_each(f"--{name}", getattr(given, name), logs) for name in options._READER}
    currents = for_each("--current", given.current, logs)
    records, served = [], sum(not own[""].closeness for own in currents if own)
    for index, (log, current) in enumerate(zip(logs, currents, strict=True)):
        own = Namespace(**{name: _typed(f"--{name}", each[index]) for name, each in values.items()})
        amperes = options.number("--current", current[""].text, "A") if current else None
        try:
            records.append(options.read_table(own, log, "voltage", amperes))
        except HasCurrent:
            served -= 1
            if current[""].closeness or not served:
                raise
            records.append(options.read_table(own, log, "voltage"))
    return records


def _typed(flag: str, values: dict[str, Value]) -> list[str] | str | int | None:
    """As the parser of a command with one file would have it."""
    texts = [value.text for value in values.values()]
    if flag in _PAIRED or not texts:
        return texts or None
    if flag not in ("--series", "--parallel"):
        return texts[0]
    try:
        return int(texts[0])
    except ValueError:
        raise CellfmuError(f"{flag}: '{texts[0]}' is not a whole number") from None
