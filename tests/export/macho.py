"""What a Mach-O library says about itself. GNU binutils on Linux reads ELF and PE, but not this."""

import hashlib
import struct
from dataclasses import dataclass, field

CPUS = {0x01000007: "x86_64", 0x0100000C: "arm64"}
LOAD_DYLIB, ID_DYLIB, SIGNATURE, VERSION_MIN, BUILD_VERSION = 0xC, 0xD, 0x1D, 0x24, 0x32
DYLD_INFO, EXPORTS_TRIE = 0x80000022, 0x80000033


@dataclass
class MachO:
    cpu: str
    name: str = ""
    minimum: tuple = ()
    signed: bool = False
    needs: list = field(default_factory=list)
    exports: set = field(default_factory=set)


def read_macho(raw):
    magic, cpu, _, kind, commands = struct.unpack_from("<5I", raw)
    assert (magic, kind) == (0xFEEDFACF, 6), "not a 64-bit dynamic library"
    found, at = MachO(CPUS[cpu]), 32
    for _ in range(commands):
        command, size, *words = struct.unpack_from("<12I", raw, at)
        if command == ID_DYLIB:
            found.name = _text(raw, at + words[0])
        elif command == LOAD_DYLIB:
            found.needs.append(_text(raw, at + words[0]))
        elif command in (VERSION_MIN, BUILD_VERSION):
            version = words[command == BUILD_VERSION]
            found.minimum = version >> 16, version >> 8 & 255
        elif command in (DYLD_INFO, EXPORTS_TRIE):
            found.exports = set(_exports(raw[words[8 if command == DYLD_INFO else 0] :], 0, ""))
        found.signed |= command == SIGNATURE and _pages_match(raw, words[0])
        at += size
    return found


def _pages_match(raw, signature):
    """Whether the signature holds the hash of every page before it, in order, as they are now."""
    for size in (4096, 16384):
        pages = (raw[start : min(start + size, signature)] for start in range(0, signature, size))
        if b"".join(hashlib.sha256(page).digest() for page in pages) in raw[signature:]:
            return True
    return False


def _text(raw, at):
    return raw[at : raw.index(0, at)].decode()


def _leb128(raw, at):
    value, end = (0, at + 1) if raw[at] < 128 else _leb128(raw, at + 1)
    return raw[at] & 127 | value << 7, end


def _exports(trie, at, prefix):
    size, at = _leb128(trie, at)
    if size:
        yield prefix
    children, at = trie[at + size], at + size + 1
    for _ in range(children):
        edge = _text(trie, at)
        child, at = _leb128(trie, at + len(edge) + 1)
        yield from _exports(trie, child, prefix + edge)
