"""A run that goes wrong costs one row."""

import os
import zipfile

import numpy as np
import pytest

from cellfmu import CellfmuError, CellfmuWarning, sweep
from cellfmu.export.archive import zip_bytes

CALM, FAIL, SEGFAULT, EXIT, HANG, CHATTER, POISON = range(7)


def test_a_value_out_of_range_is_a_row(bench):
    with pytest.warns(CellfmuWarning, match="2 of 3 runs failed like run 0"):
        table = sweep(bench, vary={"cell.initial_soc": [1.5, 0.5, -1]})
    assert table["status"].tolist() == ["failed", "ok", "failed"]
    assert table["cause"][0].endswith("initial_soc: must be between 0 and 1, not 1.5")
    assert np.isnan(table["cell.soc.final"]).tolist() == [True, False, True]


def test_only_the_guilty_runs_are_marked(moody):
    moods = [CALM] * 120
    moods[0], moods[50], moods[60] = EXIT, SEGFAULT, FAIL
    table = sweep(moody, vary={"moody.mood": moods}, workers=2)
    causes = {run: cause for run, cause in enumerate(table["cause"]) if cause}
    assert list(causes) == [0, 50, 60]
    assert causes[0] == "the run killed its worker process (exit code 7)"
    assert os.name != "posix" or causes[50] == "the run killed its worker process (signal SIGSEGV)"
    assert causes[60] == 'the unit moody failed at t = 0 s: not "today", sorry'
    assert (table["moody.y.final"] == 2).sum() == 117


def test_a_run_is_not_blamed_for_what_an_earlier_one_left_behind(moody):
    table = sweep(moody, vary={"moody.mood": [CALM] * 20 + [POISON] + [CALM] * 20}, workers=1)
    assert table["moody.y.final"].tolist() == [2] * 41


def test_a_worker_killed_from_outside_costs_no_row(bench, tmp_path):
    mark = str(tmp_path / "killed")

    def metrics(result):
        if not os.path.exists(mark):
            os.mkdir(mark)
            os._exit(9)
        return {}

    table = sweep(bench, vary={"cell.initial_soc": [0.5, 0.6]}, metrics=metrics, workers=1)
    assert os.path.exists(mark) and table["status"].tolist() == ["ok", "ok"]


def test_a_unit_may_print_and_read(moody, capfd):
    assert sweep(moody, vary={"moody.mood": [CHATTER, CALM]})["moody.y.final"].tolist() == [2, 2]
    printed = capfd.readouterr()
    assert (printed.out, printed.err.count("chatter")) == ("", 2)


def test_a_unit_that_cannot_be_loaded_stops_the_sweep_and_leaves_the_folder_usable(moody, tmp_path):
    fmu = moody.with_name("moody.fmu")
    whole = fmu.read_bytes()
    with zipfile.ZipFile(fmu) as archive:
        description = archive.read("modelDescription.xml")
    fmu.write_bytes(zip_bytes({"modelDescription.xml": description}))
    with pytest.raises(CellfmuError, match=r"moody\.fmu: it has no binary for this machine"):
        sweep(moody, tmp_path, vary={"moody.gain": [1, 2]})
    fmu.write_bytes(whole)
    assert sweep(moody, tmp_path, vary={"moody.gain": [1, 2]})["moody.y.final"].tolist() == [2, 4]
