"""Zip archives: written the same way every time, and unpacked only inside their folder."""

import hashlib
import io
import shutil
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath

from ..support import limits
from ..support.cache import cached
from ..support.errors import CellfmuError
from ..support.files import check_readable


def zip_bytes(files: Mapping[str, bytes]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name in sorted(files):
            entry = zipfile.ZipInfo(name, date_time=(1980, 1, 1, 0, 0, 0))
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            archive.writestr(entry, files[name], zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def unpacked(path: Path) -> Path:
    """The cached folder that holds this archive's files."""
    check_readable(path, limits.ARCHIVE_BYTES)
    with path.open("rb") as stream:
        name = hashlib.file_digest(stream, "sha256").hexdigest()[:32]
    return cached("unpacked", name, lambda folder: _unpack(path, folder))


def _unpack(path: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
            if len(entries) > limits.ARCHIVE_ENTRIES or sum(e.file_size for e in entries) > limits.ARCHIVE_BYTES:
                most = f"{limits.ARCHIVE_ENTRIES} files and {limits.ARCHIVE_BYTES >> 30} GiB"
                raise CellfmuError(f"{path}: the archive is too large unpacked; the limits are {most}")
            folder.mkdir()
            for entry in entries:
                name = PureWindowsPath(entry.filename)  # takes both kinds of slash, and knows drives
                climbs = any(not part.strip(". ") for part in name.parts)  # Windows drops trailing spaces
                if name.anchor or climbs or ":" in entry.filename:
                    raise CellfmuError(f"{path}: the entry {entry.filename!r} points outside the archive's folder")
                if name.parts and not entry.filename.endswith(("/", "\\")):
                    target = folder.joinpath(*name.parts)
                    target.parent.mkdir(parents=True, exist_ok=True)
                    with archive.open(entry) as source, target.open("wb") as sink:
                        shutil.copyfileobj(source, sink)
    except (FileExistsError, IsADirectoryError, NotADirectoryError):
        raise CellfmuError(f"{path}: not a readable zip archive: it has a file and a folder of one name") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise CellfmuError(f"{path}: not a readable zip archive: {error}") from None
