"""Whatever a user changes in a recipe moves its result, or a message says why it does not."""

import random
import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import cellfmu
from cellfmu.cells.file.changes import dotted
from cellfmu.reader.words.units import SIGNALS
from cellfmu.systems.catalogue import PROFILES
from cellfmu.systems.loading import load
from cellfmu.systems.settings import cell_keys

CASES = Path(__file__).with_name("cases")
RECIPES = [name for name in cellfmu.example() if name != "logs"]
STEPS = 150  # of each run


def heard(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, [str(each.message) for each in said]


def moved(one, other):
    numbers = [[*each.values(), *(np.array(f.value) for f in each.figures.values())] for each in (one, other)]
    if [each.shape for each in numbers[0]] != [each.shape for each in numbers[1]]:
        return True
    return any(np.abs(a - b).max() > 1e-9 * np.abs(a).max() for a, b in zip(*numbers, strict=True))


class Recipe:
    def __init__(self, file):
        self.file, self.system = file, load(file)
        self.options = {"stop": STEPS * self.system.step}
        self.usual, self.usual_messages = self.run()

    def run(self, **options):
        return heard(cellfmu.run, self.file, **self.options | options)

    def ignores(self, word, usual=None, **options):
        """Whether a change leaves the result as it was, and no new message holds this word."""
        result, messages = self.run(**options)
        before, known = usual or (self.usual, self.usual_messages)
        fresh = [text for text in messages if text not in known and word in text]
        if moved(result, before):
            assert not any("changes nothing" in text or "is not used" in text for text in fresh), fresh
            return False
        return not fresh


@pytest.fixture(scope="module", params=RECIPES)
def recipe(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    file, *others = cellfmu.example(request.param, folder)
    for script in (each for each in others if each.suffix == ".py"):
        subprocess.run([sys.executable, "-m", "pythonfmu", "build", "-f", script, "-d", folder], check=True)
    return Recipe(file)


def another(value, signal, draw):
    """A value near this one, within the variable's limits."""
    if signal.kind == "Boolean":
        return not value
    if signal.kind == "Integer":
        return int(value) + 1
    change = draw.uniform(0.02, 0.1) * (abs(value) or 1) * draw.choice([-1, 1])
    return value + change if signal.minimum <= value + change <= signal.maximum else value - change


def test_each_parameter(recipe):
    draw, wired = random.Random(20), {str(target) for _, target in recipe.system.connections}
    changes = {
        f"{unit.name}.{name}": another(unit.value(name), signal, draw)
        for unit in recipe.system.units
        for name, signal in unit.interface.signals.items()
        if signal.settable and f"{unit.name}.{name}" not in wired
    }
    assert len(changes) > 10
    quick = {"drive_out": False} if recipe.system.units_of("Vehicle") else {}
    ignores = partial(recipe.ignores, usual=recipe.run(**quick), **quick)
    assert [name for name, value in changes.items() if ignores(name, parameters={name: value})] == []


def test_each_option(recipe):
    step = recipe.system.step
    changes = {"step": step / 2, "stop": (STEPS + 9) * step, "temperature": 288.0, "drive_out": False}
    assert {*changes, "profile", "parameters"} == set(cellfmu.run.__wrapped__.__kwdefaults__)
    assert [name for name, value in changes.items() if recipe.ignores(name.replace("_", "-"), **{name: value})] == []


# For each meaning that the reader knows: a heading, and values for two rows.
COLUMNS = {
    "current": ("Current (A)", 2.0, 3.0),
    "c_rate": ("C-rate", 0.4, 0.7),
    "voltage": ("Voltage (V)", 3.9, 3.8),
    "temperature": ("Temperature (degC)", 5.0, 6.0),
    "power": ("Power (kW)", 1.0, 2.0),
    "speed": ("Speed (km/h)", 50.0, 60.0),
    "grade": ("Grade (%)", 2.0, 2.0),
    "elevation": ("Elevation (m)", 100.0, 130.0),
}


def test_each_column(recipe):
    assert {"time", *COLUMNS} == set(SIGNALS)
    if not (players := recipe.system.units_of(*PROFILES)):
        with pytest.raises(cellfmu.CellfmuError, match="needs one profile unit"):
            recipe.run(profile=CASES / "elevation.csv")
        return
    load = PROFILES[players[0].interface.block]

    def table(*meanings, factor=1.0):
        columns = {COLUMNS[each][0]: factor * np.array(COLUMNS[each])[[1, 2, 1]].astype(float) for each in meanings}
        file = recipe.file.with_name("profile.csv")
        rows = np.transpose([[0, 100, 200], *columns.values()])
        np.savetxt(file, rows, "%g", ",", header=",".join(["Time (s)", *columns]), comments="")
        return file

    usual = recipe.run(profile=table(load))
    assert moved(usual[0], recipe.usual) and not recipe.ignores(load, usual, profile=table(load, factor=1.1))
    words = {meaning: "C-rate" if meaning == "c_rate" else meaning for meaning in COLUMNS.keys() - {load}}
    assert [each for each, word in words.items() if recipe.ignores(word, usual, profile=table(load, each))] == []


def test_each_number_of_the_cell(tmp_path):
    pack = Recipe(cellfmu.example("pack", tmp_path)[0])
    keys, draw = dotted(cell_keys(pack.system.unit("pack"))), random.Random(20)
    changes = {f"model.{key}": v * draw.uniform(0.98, 0.99) for key, v in keys.items() if isinstance(v, float) and v}
    assert len(changes) > 20
    assert [name for name, value in changes.items() if pack.ignores(name, parameters={name: value})] == []


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("car.heating_cop", 3, "it needs car.cabin_conductance to be set"),
        ("pack.current_limit", 900, "the pack's current never reaches it"),
        ("route.repeat", True, "the run stops before the profile would start again"),
        ("observer.capacity_std", 0.1, "it needs observer.health to be set"),
    ],
)
def test_the_reason_is_the_values_own(tmp_path, name, value, reason):
    result, messages = heard(cellfmu.run, cellfmu.example("car", tmp_path)[0], parameters={name: value})
    assert len(messages) == 1 and messages[0].startswith(f"{name} changes nothing in this run: {reason}")
    assert result.notes == tuple(messages)


def test_a_value_that_shows_only_in_the_range_or_is_the_files_own_gets_no_warning(tmp_path):
    car = cellfmu.example("car", tmp_path)[0]
    limit = {"pack.current_limit": 1.05 * cellfmu.run(car)["current_A"].max()}  # the current grows as the pack empties
    messages = heard(cellfmu.run, car, parameters=limit | {"car.mass": 1800})[1]
    assert not any("changes nothing" in text for text in messages)
    assert "changes nothing" in heard(cellfmu.run, car, parameters=limit, drive_out=False)[1][0]


def test_a_value_in_the_file_that_lacks_what_it_needs(tmp_path):
    car = cellfmu.example("car", tmp_path)[0]
    car.write_text(car.read_text().replace("mass = 1800.0", "heating_cop = 3.0"))
    assert heard(load, car)[1] == [f"{car}: car.heating_cop changes nothing: it needs car.cabin_conductance to be set"]
    assert not heard(load, car, values={"car.cabin_conductance": 50})[1]


def test_a_grid_names_what_changes_nothing(tmp_path):
    vary = {"pack.current_limit": [800, 900], "car.mass": [1500, 1600], "car.heating_cop": [1, 2]}
    _, messages = heard(cellfmu.sweep, cellfmu.example("car", tmp_path)[0], vary=vary, workers=1, seed=3)
    assert [text.partition(" changes nothing")[0] for text in messages] == ["the seed", *list(vary)[::2]]


def test_random_draws_and_fixed_values_are_tried(tmp_path):
    vary = {"pack.current_limit": "uniform(800, 900)", "car.mass": "uniform(1500, 1600)"}
    fixed = {"car.regeneration_limit": 2e5, "car.efficiency": 0.8}
    car = cellfmu.example("car", tmp_path)[0]
    _, messages = heard(cellfmu.sweep, car, vary=vary, runs=5, workers=1, parameters=fixed)
    assert sorted(text.split()[0] for text in messages) == ["car.regeneration_limit", "pack.current_limit"]


def test_a_sweep_with_no_vehicle_has_no_drive_to_leave_out(tmp_path):
    pack = cellfmu.example("pack", tmp_path)[0]
    swept = heard(cellfmu.sweep, pack, vary={"pack.parallel": [20, 30]}, workers=1, stop=60, drive_out=False)[1]
    assert swept == heard(cellfmu.run, pack, stop=60, drive_out=False)[1] and "has no vehicle" in swept[0]


def test_a_limit_in_the_file_is_the_packs_rating_and_need_not_be_reached(tmp_path):
    car = cellfmu.example("car", tmp_path)[0]
    result, messages = heard(cellfmu.run, car, drive_out=False)
    assert result["current_A"].max() < load(car).unit("pack").value("current_limit") < 1e3 and not messages
