"""Small files that would fill the memory or run on for minutes, and documents in other code pages."""

import gzip
import io
import zipfile

import pytest

from cellfmu import CellfmuError
from cellfmu.support import limits
from cellfmu.support.toml_table import TomlTable
from needs import need_module

PROFILE = "time_s,current_A\n0,1\n1,1\n2,1\n"


def workbook(cell, value):
    book = need_module("openpyxl").Workbook()
    for row in (["time_s", "current_A"], [0, 1], [1, 1]):
        book.active.append(row)
    book.active[cell].value, book.active[cell].number_format = value, "0.0"
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def test_far_cell_is_named(reads, refusal):
    assert "as far as cell CP1048576" in refusal(workbook("CP1048576", "note"))
    assert len(reads(workbook("CP1048576", None)).time) == 2  # only formatted
    assert len(reads(workbook("CP3", "note")).time) == 2


def test_numbers_among_typed_ones_do_not_settle_the_decimal_mark(reads):
    book = need_module("openpyxl").Workbook()
    for row in (["time_s", "current_A"], [0, "1,5"], [900, "2,25"], ["2.400", 0]):
        book.active.append(row)
    book.save(stream := io.BytesIO())
    assert list(reads(stream.getvalue()).time) == [0, 900, 2400]


def test_far_cell_of_an_open_document(refusal):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            '<table:table table:name="a"><table:table-row table:number-rows-repeated="999999"/><table:table-row>'
            '<table:table-cell table:number-columns-repeated="93"/><table:table-cell office:value-type="string"/>',
        )
    assert "as far as cell CP1000000" in refusal(stream.getvalue())


def test_wide_table_is_read_or_counted_truly(reads, refusal):
    def wide(extra):
        return (
            "time_s,current_A" + f",{'x' * 40}" * extra + "".join(f"\n{k},1" + ",0.5" * extra for k in range(3)) + "\n"
        )

    assert len(reads(wide(2000)).time) == 3
    assert "it has 100,002 columns; the limit is 10,000" in refusal(wide(100_000).replace("x" * 40, "x"))


@pytest.mark.parametrize("filler", ["\n", ",\n", "# a\n"])
def test_lines_without_data(reads, refusal, monkeypatch, filler):
    monkeypatch.setattr(limits, "IDLE_LINES", 1000)
    assert len(reads(PROFILE + filler * 900).time) == 3
    assert "more lines without data than the limit" in refusal(gzip.compress((PROFILE + filler * 2000).encode()))


def test_row_in_quotes_may_hold_quotes(reads):
    assert list(reads('"time_s,""Current, A"""\n"0,""1,5"""\n"1,""2,5"""\n').current) == [1.5, 2.5]


def toml(tmp_path, content):
    (tmp_path / "a.toml").write_bytes(content)
    return TomlTable.load(tmp_path / "a.toml").values


@pytest.mark.parametrize("form", ["{}a=1", "[{}a]", "x = {{ {}a = 1 }}"])
@pytest.mark.parametrize("part", ["a.", '"a" . '])
def test_long_dotted_key(tmp_path, form, part):
    with pytest.raises(CellfmuError, match="line 2: nested too deeply"):
        toml(tmp_path, ("\n" + form.format(part * 40000)).encode())


@pytest.mark.parametrize(
    ("title", "encoding"),
    [("电池试验", "gbk"), ("电", "gbk"), ("表の試験", "cp932"), ("表", "cp932"), ("Тест", "cp1251")],
)
def test_other_code_page_is_refused_unless_only_in_comments(tmp_path, notices, title, encoding):
    with pytest.raises(CellfmuError, match="line 2: the file is not UTF-8"):
        toml(tmp_path, f'a = 1\ntitle = "{title}"\n'.encode(encoding))
    assert toml(tmp_path, f"a = 1 # {title}\n".encode(encoding)) == {"a": 1}
    assert notices == []


def test_stray_byte_in_utf_8(tmp_path, notices):
    title = 'title = "Größe à 25 °C"'.encode()
    assert toml(tmp_path, title + b" # \xb0") == {"title": "Größe à 25 °C"}
    with pytest.raises(CellfmuError, match="line 2: the file is not UTF-8"):
        toml(tmp_path, title + b'\nunit = "\xb0"')
    assert notices == []


def test_western_code_page_is_read_with_a_notice(tmp_path, notices):
    assert toml(tmp_path, 'title = "Größe à 25 °C"'.encode("cp1252")) == {"title": "Größe à 25 °C"}
    assert "Windows-1252" in notices[0]
