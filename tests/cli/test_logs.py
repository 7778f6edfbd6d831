"""Options for each log of a fit, and options that are given twice."""

import pytest

import cellfmu
from cellfmu.cli import _dispatch, files, fitting
from cellfmu.cli.options import Parser
from needs import need_module
from validation.common import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")


@pytest.fixture
def fit(tmp_path, monkeypatch):
    """What the command passes to `cellfmu.fit`."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "two.csv").write_text("mAh,slow,fast\n0,4.1,4.0\n1000,3.7,3.5\n2000,3.2,3.0\n")
    (tmp_path / "a@b=c.csv").write_text("Ah,V\n0,4\n1,3\n")
    (tmp_path / "log.csv").write_text("time_s,current_A,voltage_V\n0,0,4\n10,6,3.9\n20,6,3.8\n")
    passed = {}
    monkeypatch.setattr(cellfmu, "fit", lambda logs, **more: passed.update(more, logs=logs))

    def run(words):
        fitting.fit_options(parser := Parser(prog="cellfmu fit"))
        fitting.fit(parser.parse_args([*words.split(), "--out", "cell.toml"]))
        return passed

    return run


def test_two_curves_in_the_columns_of_one_file(fit):
    passed = fit(
        "two.csv@a two.csv@b --column a=voltage=slow --column two.csv@b=voltage=3 --current a=500mA --current b=2 "
        "--temperature b=0degC --temperature 300 --soc two.csv=1"
    )
    found = [(log.source, log.time[-1], log.voltage[-1]) for log in passed["logs"]]
    assert found == [("two.csv@a", 14400, 3.2), ("two.csv@b", 3600, 3.0)]
    assert passed["temperature"] == {"": 300, "two.csv@b": 273.15}
    assert passed["soc"] == {"two.csv@a": 1, "two.csv@b": 1}


def test_two_sheets_of_one_workbook(fit):
    book = need_module("openpyxl").Workbook()
    for name, end in (("I=1", 3.1), ("cold", 2.9)):
        sheet = book.create_sheet(name)
        for row in (("Capacity (Ah)", "Voltage (V)"), (0, 4.0), (2, end)):
            sheet.append(row)
    book.save("book.xlsx")
    passed = fit("book.xlsx@a log.csv --check book.xlsx@b --sheet a=I=1 --sheet b=cold --current 1")
    assert [log.voltage[-1] for log in passed["logs"] + passed["check"]] == [3.1, 3.8, 2.9]
    assert fit("book.xlsx --sheet I=1 --current 1")["logs"][0].voltage[-1] == 3.1


def test_bare_value_serves_the_logs_that_need_it_and_a_named_one_wins(fit):
    passed = fit(
        "log.csv a@b=c.csv --check two.csv --current 1 --current two.csv=2 "
        "--column two.csv=voltage=2 --parallel ./log.csv=3"
    )
    assert [log.current[-1] for log in passed["logs"] + passed["check"]] == [2, 1, 2]
    assert fit("a@b=c.csv --current a@b=c.csv=3")["logs"][0].current[0] == 3


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("log.csv --sheet a --sheet b", "--sheet is given twice for all logs.*FILE@a"),
        ("log.csv --series log.csv=1 --series ./log.csv=2", "--series is given twice for log.csv"),
        ("log.csv --column time=1 --column time=2", "--column time is given twice"),
        ("log.csv --current 1", "is its current"),
        ("log.csv a@b=c.csv --current 1 --current log.csv=1", "is its current"),
        ("log.csv a@b=c.csv --current 1 --current a@b=c.csv=1", "is its current"),
        ("two.csv", "--current"),
        ("two.csv --current tow.csv=1", "'tow.csv' is none of the logs"),
        ("two.csv --column tow.csv=voltage=1", "'tow.csv' is none of the logs"),
        ("two.csv --current 1V", "is a voltage"),
        ("log.csv --series many", "not a whole number"),
    ],
)
def test_mistake_is_named(fit, words, cause):
    with pytest.raises(cellfmu.CellfmuError, match=cause):
        fit(words)


@pytest.mark.parametrize("flag", ["--sheet", "--discharge", "--decimal", "--series", "--parallel", "--current"])
def test_option_of_one_file_is_given_once(flag):
    files.read_options(parser := Parser(prog="cellfmu read"))
    with pytest.raises(cellfmu.CellfmuError, match=f"{flag} is given twice"):
        parser.parse_args(["log.csv", flag, "1", flag, "2"])


def test_the_readers_messages_name_the_label(fit):
    with pytest.raises(cellfmu.CellfmuError, match=r"^two\.csv@b: .*does not do"):
        fit("two.csv@a two.csv@b --column voltage=2 --current a=1 --current b=-1")
    with pytest.warns(cellfmu.CellfmuWarning, match=r"^two\.csv@a: .*states no unit"):
        fit("two.csv@a --column voltage=2 --current 1")


def test_readers_option_with_no_file_is_mentioned_unless_it_was_meant_for_a_systems_own(tmp_path):
    system, out = tmp_path / "system.toml", str(tmp_path / "out")
    system.write_text(
        'version = 1\n[simulation]\nstep = 10\nstop = 60\n[units.cycler]\nblock = "Experiment"\n'
        'experiment = ["Rest for 1 minute"]\n'
    )
    for command in (
        ["simulate", "--experiment", "Rest for 1 minute", f"--out={out}.csv"],
        ["run", str(system), "--out", out],
    ):
        with pytest.warns(cellfmu.CellfmuWarning, match="--series .* no effect"):
            _dispatch([*command, "--series", "2"])
    with pytest.raises(cellfmu.CellfmuError, match="a system file states its own"):
        _dispatch(["run", str(ROOT / "build" / "car.toml"), "--decimal", "comma", "--out", out])
