"""Text as people and spreadsheets save it, and text that is damaged."""

import gzip
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cellfmu.reader import read
from cellfmu.reader.formats import text as text_format
from cellfmu.support import limits
from cellfmu.support.errors import CellfmuError

CLEAN = "Time (s),Current (A)\n0,1.5\n1,-0.25\n2.5,3\n"
HEADER = "time (s),current (A),voltage (V)\n"


def log(rows=40, **replaced):
    lines = [f"{k},{k % 2}.000,{4 - k % 2 / 10:.4f}" for k in range(rows)]
    for name, line in replaced.items():
        lines[int(name.removeprefix("line")) - 2] = line
    return HEADER + "\n".join(lines) + "\n"


SAVED = {
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "windows-1252": ("Zelle bei 25 °C\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "doubled carriage returns": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'Time (s),Current (A)\n0,"1,5"\n1,"-0,25"\n"2,5",3\n',
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "empty rows": CLEAN.replace("\n", "\n,\n  \n"),
    "comments": CLEAN.replace("1,-", "# 7,7\n1,-"),
    "footer": CLEAN + "\nMean,1.4\nEnd of test\n",
    "row of totals": "No,Time (s),Current (A)\n1,0,1.5\n2,1,-0.25\n3,2.5,3\nTotal,3.5,4.25\n",
    "repeated header": CLEAN.replace("1,-", "Time (s),Current (A)\n1,-"),
    "group names": "Cycler,Channel 1\n" + CLEAN,
    "units row": CLEAN.replace("Time (s),Current (A)", "Time,Current\ns,A"),
    "wrapped names": CLEAN.replace("Time (s),Current (A)", '"Time\n(s)","Current\n(A)"'),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "full-width brackets": CLEAN.replace("(", "\uff08").replace(")", "\uff09"),
    "remark beside a row": CLEAN.replace("-0.25", "-0.25,regen"),
    "line break in a remark": 'Time (s),Note,Current (A)\n0,"first\nrow",1.5\n1,,-0.25\n2.5,"last\nrow",3\n',
    "no header": CLEAN.partition("\n")[2],
    "no header, spaces": "# my profile\n0  1.5\n1 -0.25\n2.5  3\n",
    "no header, decimal commas": "0;1,5\n1;-0,25\n2,5;3\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_another_way(reads, form):
    record = reads(SAVED[form])
    assert_array_equal([record.time, record.current], [[0, 1, 2.5], [1.5, -0.25, 3]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        ("Time (s),Current (A)\n", "below the header on line 1 there are no rows"),
        ("Time (s),Current (A)\n0,1\n", "1 complete row; at least 2"),
        ("1\n2\n3\n", "no table with two or more columns"),
        (bytes(range(256)) * 4, "this is not text"),
        (gzip.compress(CLEAN.encode())[:-12], "cannot be read"),
        (CLEAN.replace("-0.25", "about 2"), "line 3: column 2 'Current (A)': 'about 2' is not a number"),
        (CLEAN.replace("1.5", "(1.5)"), "line 2: column 2 'Current (A)': '(1.5)' is not a number"),
        (CLEAN.replace("2.5,3", "2.5,3 A"), "line 4: column 2 'Current (A)': '3 A' is not a number"),
        (CLEAN.replace("2.5,3", "2.5x,3"), "line 4: column 1 'Time (s)': '2.5x' is not a number"),
        (CLEAN.replace("0,1.5", "#REF!,1.5"), "line 2: column 1 'Time (s)': '#REF!' is not a number"),
        (CLEAN.replace("-0.25", "inf"), "line 3: column 2 'Current (A)': 'inf' is not a finite"),
        (CLEAN.replace("-0.25", ""), "line 3: column 2 'Current (A)' has no value"),
        (CLEAN.replace("2.5,3", "2.5,"), "line 4: column 2 'Current (A)' has no value"),
        (CLEAN.replace("-0.25", "-0,25"), "line 3: this row has 3 cells, and the table has 2 columns"),
        ("Time (s),Current (A)\n0,1,5\n1,2,5\n", "if commas are also decimal marks"),
        ("time,current\n1,0.0,2.5\n2,1.0,2.5\n3,2.0,2.5\n", "the first may be a row number"),
        ("0,1,3.9\n1,2,3.8\n", "3 columns and no header; say which is which: --column time=NUMBER"),
        ("# battery power in kW\n0,1\n1,2\n", "the text above it mentions 'power'"),
        ("# time,current_mA\n0 1\n1 2\n", "the text above it mentions 'mA'"),
        ("zero,1\n1,2\n2,3\n3,4\n", "line 1"),
    ],
)
def test_refusal_names_the_cause(refusal, content, cause):
    message = refusal(content)
    assert cause in message
    assert "table.csv" in message


def test_no_header_is_a_notice(reads, notices):
    reads(SAVED["no header"])
    assert "no header: column 1 is taken as time and column 2 is taken as current" in notices[0]


def test_comma_that_may_group_thousands_needs_the_option(reads, refusal):
    content = "time (s)\tcurrent (mA)\n0\t1,500\n1\t2,250\n"
    assert "line 2: column 2 'current (mA)': '1,500' may hold" in refusal(content)
    assert_array_equal(reads(content, decimal="point").current, [1.5, 2.25])
    assert_array_equal(reads(content, decimal="comma").current, [0.0015, 0.00225])


@pytest.mark.parametrize(
    "content",
    ['time (s),I (A)\n999,0.5\n"1,000",1.500\n"1,001.5",0\n', "time (s);I (A)\n999;0,5\n1.000;1,500\n1.001,5;0\n"],
)
def test_other_cells_settle_a_thousands_separator(reads, notices, content):
    record = reads(content)
    assert_array_equal([record.time, record.current], [[999, 1000, 1001.5], [0.5, 1.5, 0]])
    assert "thousands separator" in notices[0]


@pytest.mark.parametrize("cut", [3, 7, 10])
def test_last_row_cut_short_is_left_out(reads, notices, cut):
    assert reads(log()[:-cut]).time[-1] == 38
    assert "cut short at the end of the file: line 41" in notices[0]


def test_a_log_may_lose_a_row_but_not_a_stretch(reads, refusal, notices):
    assert 5 not in reads(log(line7="5,NaN,3.9")).time
    assert "left out 1 row with a value missing: line 7" in notices[0]
    stretch = log(400, **{f"line{k + 2}": f"{k},1," for k in range(5, 9)})
    assert "line 7: column 3 'voltage (V)' has no value; 4 rows" in refusal(stretch)
    assert len(reads(stretch, columns={"voltage": "none"}).time) == 400


def test_line_numbers_and_values_hold_across_blocks(reads, refusal, monkeypatch):
    monkeypatch.setattr(text_format, "BLOCK_CHARACTERS", 300)
    assert_array_equal(reads(log(500, line300="")).time, np.delete(np.arange(500), 298))
    assert "line 444: column 2" in refusal(log(500, line300="", line444="442,x,4"))


def test_decimal_commas_that_start_late(reads, monkeypatch):
    monkeypatch.setattr(text_format, "BLOCK_CHARACTERS", 300)
    content = "t (s);I (A)\n" + "".join(
        f"{k};{'0' if k < 400 else '0,5' if k < 600 else '1,250'}\n" for k in range(900)
    )
    assert_array_equal(reads(content).current, np.repeat([0, 0.5, 1.25], [400, 200, 300]))


def test_limits(refusal, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_ROWS", 30)
    assert "more rows than the limit of 30" in refusal(log())
    monkeypatch.setattr(limits, "TABLE_BYTES", 500)
    assert "unpacks to more than the limit" in refusal(gzip.compress(log().encode()))
    assert "the limit is" in refusal(log())


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(CellfmuError, match="no such file"):
        read(tmp_path / "absent.csv")
    with pytest.raises(CellfmuError, match="a folder"):
        read(tmp_path)


def test_plain_text_needs_no_heavy_import(tmp_path):
    (tmp_path / "log.csv").write_text(log())
    code = "import sys, cellfmu.reader as r; r.read(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, tmp_path / "log.csv"], text=True).split()
    assert "cellfmu.reader.formats.text" in modules
    assert not {"pandas", "scipy", "pyarrow", "python_calamine"} & set(modules)
