"""An archive is unpacked inside its own folder, or not at all."""

import stat
import zipfile

import pytest

from cellfmu import CellfmuError
from cellfmu.export.archive import unpacked, zip_bytes
from cellfmu.support import limits


@pytest.fixture
def archive(tmp_path, monkeypatch):
    monkeypatch.setenv("CELLFMU_CACHE", str(tmp_path / "a" / "b" / "cache"))

    def write(*entries):
        with zipfile.ZipFile(tmp_path / "unit.fmu", "w") as file:
            for name, content in entries:
                file.writestr(name, content)
        return tmp_path / "unit.fmu"

    return write


def written(folder):
    return {path.name for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock"}


@pytest.mark.parametrize("name", ["../x", "a/../../../x", "..\\x", ".. /x", "{}/x", "C:/x", "C:x", "x:stream"])
def test_an_entry_that_points_outside_is_refused(archive, tmp_path, name):
    with pytest.raises(CellfmuError, match="points outside"):
        unpacked(archive(("first", "kept?"), (name.format(tmp_path), "out")))
    assert written(tmp_path) == {"unit.fmu"}


def test_a_link_becomes_a_plain_file_and_leads_nowhere(archive, tmp_path):
    link = zipfile.ZipInfo("link")
    link.create_system, link.external_attr = 3, (stat.S_IFLNK | 0o777) << 16
    for name in ("link/x", "link/deeper/x"):
        with pytest.raises(CellfmuError, match="a file and a folder of one name"):
            unpacked(archive((link, str(tmp_path)), (name, "out")))
    assert written(tmp_path) == {"unit.fmu"}
    assert (unpacked(archive((link, str(tmp_path)))) / "link").read_text() == str(tmp_path)


def test_backslashes_dots_and_folder_entries_are_understood(archive):
    folder = unpacked(archive(("./", ""), ("a/", ""), ("a\\b é.txt", "one"), ("./c", "two")))
    assert ((folder / "a" / "b é.txt").read_text(), (folder / "c").read_text()) == ("one", "two")


@pytest.mark.parametrize(("limit", "value"), [("ARCHIVE_BYTES", 10_000), ("ARCHIVE_ENTRIES", 1)])
def test_too_much_is_refused(archive, monkeypatch, limit, value):
    path = archive()
    path.write_bytes(zip_bytes({"a": bytes(9000), "b": bytes(9000)}))
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(CellfmuError, match="too large unpacked"):
        unpacked(path)


def test_a_damaged_archive_is_a_plain_error(archive):
    path, whole = archive(), zip_bytes({"a": bytes(range(256)) * 9})
    for damaged in (b"text", whole[:-30], whole[:60] + b"\xff" * 8 + whole[68:]):
        path.write_bytes(damaged)
        with pytest.raises(CellfmuError, match="not a readable zip"):
            unpacked(path)
