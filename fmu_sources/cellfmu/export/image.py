"""A unit's numbers as the bytes of its struct Image, and putting them into a binary that was compiled without them."""

import hashlib
import struct
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from ..blocks.declaration import Data, Variable

GUID_BYTES = 40
BLANK = b"blank: the data is still to come"  # where a binary without data has its GUID

_MACH_O, _CODE_SIGNATURE, _CODE_DIRECTORY, _SHA_256 = b"\xcf\xfa\xed\xfe", 0x1D, 0xFADE0C02, 2
_known: dict[type[Data], tuple[list[str], list[str]]] = {}


def _names(kind: type[Data]) -> tuple[list[str], list[str]]:
    if kind not in _known:
        whole = [field.name for field in fields(kind) if field.type in (int, bool)]
        _known[kind] = whole, [field.name for field in fields(kind) if field.name not in whole]
    return _known[kind]


def constants(data: Data) -> dict[str, int]:
    """The fields that are compiled in."""
    return {name: int(getattr(data, name)) for name in _names(type(data))[0]}


def members(data: Data) -> dict[str, Any]:
    """The other fields, in the order of the struct Data."""
    return {name: getattr(data, name) for name in _names(type(data))[1]}


def shape(value: Any) -> tuple[int, ...]:
    return value.shape if isinstance(value, np.ndarray) else (len(value),) if isinstance(value, tuple | list) else ()


def image_bytes(guid: str, variables: list[Variable], data: Data) -> bytes:
    """Every platform that we build for is little-endian, and packs a struct of doubles without gaps."""
    parts = [guid.encode().ljust(GUID_BYTES, b"\0")]
    numbers = [x for v in variables if v.settable for x in (v.start, v.minimum, v.maximum, v.nominal)]
    for value in members(data).values():
        if isinstance(value, np.ndarray):
            parts += struct.pack(f"<{len(numbers)}d", *numbers), value.astype("<f8", copy=False).tobytes()
            numbers = []
        elif isinstance(value, tuple | list):
            numbers += value
        else:
            numbers.append(value)
    return b"".join([*parts, struct.pack(f"<{len(numbers)}d", *numbers)])


def stamped(library: bytes, image: bytes) -> bytes:
    """The library with this image in place of its blank one."""
    blank = BLANK.ljust(len(image), b"\0")
    before, found, after = library.partition(blank)
    assert found and BLANK not in before + after
    binary = bytearray(before + image + after)
    for place, page in _signed_pages(binary):
        binary[place : place + 32] = hashlib.sha256(binary[page]).digest()
    return bytes(binary)


def _signed_pages(binary: bytearray) -> Iterator[tuple[int, slice]]:
    """Where an ad hoc signature keeps the hash of each page. macOS refuses a library with a stale hash."""
    if not binary.startswith(_MACH_O):
        return
    at = 32
    for _ in range(struct.unpack_from("<I", binary, 16)[0]):
        command, size, signature = struct.unpack_from("<3I", binary, at)
        at += size
        for blob in range(struct.unpack_from(">I", binary, signature + 8)[0] if command == _CODE_SIGNATURE else 0):
            start = signature + struct.unpack_from(">I", binary, signature + 16 + 8 * blob)[0]
            if struct.unpack_from(">I", binary, start)[0] == _CODE_DIRECTORY:
                hashes, _, _, pages, limit, _, kind, _, bits = struct.unpack_from(">5I4B", binary, start + 16)
                assert kind == _SHA_256
                for page in range(pages):
                    yield start + hashes + 32 * page, slice(page << bits, min(page + 1 << bits, limit))
