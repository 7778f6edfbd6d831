"""Typed access to a TOML file, with errors that name the file and the key."""

import math
import os
import re
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from . import limits
from .errors import CellfmuError, suggest
from .files import read_document

_FILE_KEYS = ("fmu", "profile", "file", "cell", "design", "ocp", "entropic", "experiment")
_HINTS = {"\u201d": "Use straight quotes, not curly ones", "\u00a0": "Replace its non-breaking spaces by plain ones"}
# tomllib needs memory as the square of a key's parts.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\."""
_DEEP_KEY = re.compile(rf"(?m)(?:^|[\[{{,])(?:{_KEY_PART}){{{limits.DOCUMENT_DEPTH}}}")


def _shown(value: Any) -> str:
    try:
        return repr(value)[:60]
    except ValueError:  # Python refuses to print an integer of thousands of digits
        return "a huge number"


class TomlTable:
    """One table of a TOML file. A getter with no default refuses a missing key."""

    def __init__(self, values: dict[str, Any], path: Path, prefix: str = "") -> None:
        self.values, self.path, self.prefix = values, path, prefix

    @classmethod
    def load(cls, path: Path) -> "TomlTable":
        text = read_document(path)
        if deep := _DEEP_KEY.search(text):
            line = text.count("\n", 0, deep.start()) + 1
            raise CellfmuError(f"{path}: line {line}: nested too deeply; a key may have {limits.DOCUMENT_DEPTH} parts")
        try:
            return cls(tomllib.loads(text), path)
        except (ValueError, RecursionError) as error:
            cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
            hints = "".join(f". {hint}" for mark, hint in _HINTS.items() if mark in text)
            raise CellfmuError(f"{path}: not valid TOML: {cause}{hints}") from None

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def error(self, key: str, cause: str) -> CellfmuError:
        return CellfmuError(f"{self.path}: {self.prefix}{key}: {cause}")

    def allow(self, keys: Iterable[str]) -> "TomlTable":
        """Refuse any other key, with a suggestion."""
        known = list(keys)
        for key in self.values:
            if key not in known:
                raise self.error(key, f"unknown key. {suggest(key, known)}")
        return self

    def check_version(self, newest: int) -> None:
        """Refuse a `version` that this release does not know. A file without one is version 1."""
        version = self.integer("version", 1)
        if not 1 <= version <= newest:
            raise self.error("version", f"this release reads versions up to {newest}, not {version}; upgrade cellfmu")

    def get(self, key: str, kinds: type | tuple[type, ...], what: str, default: Any = None) -> Any:
        if key not in self.values:
            if default is None:
                raise self.error(key, f"missing; give {what}")
            return default
        value = self.values[key]
        if type(value) not in (kinds if isinstance(kinds, tuple) else (kinds,)):
            raise self.error(key, f"expected {what}, found {_shown(value)}")
        return value

    def number(self, key: str, default: float | None = None) -> float:
        value = self.get(key, (int, float), "a number", default)
        if key in self.values and (abs(value) > 1e300 or math.isnan(value)):
            raise self.error(key, f"expected a finite number, found {_shown(value)}")
        return float(value)

    def integer(self, key: str, default: int | None = None) -> int:
        value = self.get(key, int, "a whole number", default)
        if abs(value) >= 2**63:
            raise self.error(key, "the number is too large")
        return int(value)

    def text(self, key: str, default: str | None = None) -> str:
        return str(self.get(key, str, "text in quotes", default))

    def file(self, key: str) -> Path:
        """A path, counted from the folder of the TOML file."""
        return self.path.parent / os.path.expanduser(self.text(key).replace("\\", "/"))

    def table(self, key: str, required: bool = False) -> "TomlTable":
        values = self.get(key, dict, "a table", None if required else {})
        return TomlTable(values, self.path, f"{self.prefix}{key}.")


def with_named_files(path: Path) -> list[Path]:
    """A TOML file and the files that it names, with those that a cell file among them names in turn."""

    def named(table: TomlTable, follow: bool) -> Iterator[Path]:
        for key, value in table.values.items():
            if isinstance(value, dict):
                yield from named(table.table(key), follow)
            elif isinstance(value, str) and key in _FILE_KEYS and os.path.isfile(file := table.file(key)):
                yield file
                if follow and key == "cell" and file.suffix.lower() == ".toml":
                    yield from named(TomlTable.load(file), False)

    return [path, *named(TomlTable.load(path), True)]
