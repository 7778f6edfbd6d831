"""What is written: outputs are checked before a run, and names stay text."""

import csv
import errno
import re
from pathlib import Path

import numpy as np
import pytest

from cellfmu import CellfmuError
from cellfmu.records.writing import as_text, write_csv
from cellfmu.support.files import check_outputs, write_file


@pytest.mark.parametrize("name", ["x" * 300 + ".csv", "new/" + "x" * 300 + "/a.csv", "a\0b.csv"])
def test_name_that_the_file_system_refuses(tmp_path, name):
    with pytest.raises(CellfmuError, match="cannot be written"):
        check_outputs([tmp_path / name])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("code", "cause"), [(errno.EROFS, "Read-only file system"), (errno.EACCES, "Permission denied")]
)
def test_folder_that_takes_no_files(tmp_path, monkeypatch, code, cause):
    def refuse(*_):
        raise OSError(code, cause)

    monkeypatch.setattr(Path, "mkdir", refuse)  # permissions do not bind root, who may be running the tests
    with pytest.raises(CellfmuError, match=f"a.csv: cannot be written: {cause}"):
        check_outputs([tmp_path / "new" / "a.csv"])


def test_check_leaves_nothing_and_what_it_passes_can_be_written(tmp_path):
    path = tmp_path / "new" / ("電" * 80 + ".csv")
    check_outputs([path])
    assert not list(tmp_path.iterdir())
    assert write_file(path, "a").read_text() == "a"


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize("name", ["b;=1+1", "=1+1", "a\t@SUM(1)", 'a;"=1+1', "a,-1+1", "a\n+A1", "a; =1", "a|=1"])
def test_name_is_no_formula_at_any_separator(tmp_path, name, separator):
    path = write_csv(tmp_path / "a.csv", {"time_s": np.zeros(1), name: np.zeros(1)})
    cells = [cell for row in csv.reader(path.read_text().splitlines(), delimiter=separator) for cell in row]
    assert not [cell for cell in cells if re.match(r"\s*[-+=@]", cell)]


@pytest.mark.parametrize("text", ["cell.voltage", "a-b", "x=1", "-10", "-1.5e-3", "[1, -2, 3]"])
def test_ordinary_text_is_kept(text):
    assert as_text(text) == text
