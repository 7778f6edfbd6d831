"""Logs and arguments that cannot give a cell get the cause, and nothing is written."""

import pytest

import cellfmu
from cellfmu import CellfmuError, Model

pytestmark = pytest.mark.filterwarnings("ignore::cellfmu.CellfmuWarning")
PLAIN = {"free": "capacity,resistance,diffusion,curves"}  # quick


def run(*steps, soc=1.0):
    result = cellfmu.simulate(Model("lg_m50"), experiment=["Rest for 1 minute", *steps], soc=soc, step=30)
    return result["time_s"], result["current_A"], result["voltage_V"]


@pytest.fixture(scope="module")
def log():
    return run("Discharge at 0.5C until 2.5 V", "Rest for 10 minutes")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t, i, v: (t, 0 * i, 0 * v + 3.7), "only rests"),
        (lambda t, i, v: (t, i, 14 * v), "pack, of some 14 cells"),
        (lambda t, i, v: (t, -i, v), "wrong sign"),
        (lambda t, i, v: (t, i, v - 2.5), "too low for a lithium-ion"),
        (lambda t, i, v: (t[:6], i[:6], v[:6]), "only 6 rows"),
    ],
)
def test_some_logs_are_refused_on_sight(log, change, cause):
    with pytest.raises(CellfmuError, match=cause):
        cellfmu.fit(change(*log))


def test_a_few_per_cent_of_charge(tmp_path):
    with pytest.raises(CellfmuError, match="too small or too flat"):
        cellfmu.fit(
            run("Discharge at 0.2C for 12 minutes", "Rest for 10 minutes", soc=0.6), out=tmp_path / "a.toml", **PLAIN
        )
    assert not list(tmp_path.iterdir())


def test_two_cells_of_different_sizes(log):
    time, current, voltage = log
    with pytest.raises(CellfmuError, match=r"different cells|not of one cell"):
        cellfmu.fit([log, (time, 0.7 * current, voltage)], chemistry="nmc", **PLAIN)


def test_two_measured_specimens_of_one_type(data):
    folder = data / "measured" / "a123_26650_lfp"
    with pytest.raises(CellfmuError, match=r"different cells|not of one cell"):
        cellfmu.fit([folder / "25C_c30_discharge.csv.gz", folder / "25C_dyn25_A003.csv.gz"])


def test_the_wrong_chemistry(log):
    with pytest.raises(CellfmuError, match="the cell is not lfp"):
        cellfmu.fit(log, chemistry="lfp", **PLAIN)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"chemistry": "lead"}, "unknown chemistry"),
        ({"free": "capacity,curve"}, "Did you mean 'curves'"),
        ({"free": "curves"}, "both groups must be free"),
        ({"from_": "lg_m50", "chemistry": "nca"}, "keeps its materials"),
        ({"temperature": 25}, "in kelvin"),
        ({"soc": 80}, "a fraction"),
        ({"soc": {"other.csv": 1}}, "none of the logs"),
        ({"capacity": -1}, "positive"),
        ({"voltage_max": 42}, "one cell"),
        ({"voltage_max": 3.3}, "logs lie mostly above"),
        ({"out": "cell.json"}, "must end in .toml"),
    ],
)
def test_bad_arguments(log, options, cause):
    with pytest.raises(CellfmuError, match=cause):
        cellfmu.fit(log, **options)
