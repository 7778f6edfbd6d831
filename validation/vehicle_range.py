"""The range that a run reports, against the same car driven out by hand.

    python -m validation.vehicle_range [--data FOLDER]

By hand means: the exported FMUs in a plain FMPy loop, on the route repeated from full, until the pack first leaves
energy unmet. It exits with 1 if a range is more than 1 % off.
"""

import argparse
import shutil
import sys
import tempfile
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import fmpy

import cellfmu
from cellfmu.systems.loading import load
from cellfmu.systems.system import System

from .common import DATA, ROOT, measured_cells, print_table

_PACK_KWH, _SERIES = 55.0, 96
_BUILT_IN = ("lg_m50", "panasonic_18650pf", "a123_26650")
_WIRES = {  # in the order of stepping
    "route": {},
    "car": {"speed": ("route", "speed"), "grade": ("route", "grade")},
    "pack": {"power": ("car", "power"), "temperature": ("thermal", "temperature")},
    "thermal": {"heat": ("pack", "heat")},
}


class _Fmu:
    def __init__(self, file: Path, values: dict[str, Any], stack: ExitStack) -> None:
        folder = fmpy.extract(str(file))
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        description = fmpy.read_model_description(folder)
        self.fmu: Any = fmpy.instantiate_fmu(folder, description)
        stack.callback(self.fmu.freeInstance)
        self.variables = {variable.name: variable for variable in description.modelVariables}
        self.fmu.setupExperiment(startTime=0.0)
        for name, value in values.items():
            kind = self.variables[name].type
            getattr(self.fmu, f"set{kind}")(
                [self.variables[name].valueReference], [value if kind == "Real" else int(value)]
            )
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()

    def __getitem__(self, name: str) -> float:
        return self.fmu.getReal([self.variables[name].valueReference])[0]

    def __setitem__(self, name: str, value: float) -> None:
        self.fmu.setReal([self.variables[name].valueReference], [value])


def by_hand(car: System, kelvin: float) -> float:
    """The distance in km of a system with the units of build/car.toml, all at one temperature."""
    temperatures = dict.fromkeys(("initial_temperature", "ambient_temperature", "coolant_temperature"), kelvin)
    more: dict[str, dict[str, Any]] = {
        "route": {"repeat": True},
        "car": {"ambient_temperature": kelvin},
        "pack": {"initial_soc": 1.0, "temperature": kelvin},
        "thermal": temperatures,
    }
    with ExitStack() as stack:
        units = {name: _Fmu(car.unit(name).fmu(), {**car.unit(name).parameters, **more[name]}, stack) for name in more}
        time = 0.0
        while True:
            distance = units["car"]["distance"]
            for name, inputs in _WIRES.items():
                for variable, (source, output) in inputs.items():
                    units[name][variable] = units[source][output]
                units[name].fmu.doStep(time, 1.0)
            if units["pack"]["unmet_energy"] > 0:
                return distance / 1e3
            time += 1.0


def car_with(cell: str | Path, folder: Path) -> Path:
    """The recipe's car with another cell, and as many of it as hold about the same energy."""
    model = cellfmu.Model(cell)
    parallel = round(1e3 * _PACK_KWH / _SERIES / model.cell.capacity / float(model.cell.open_circuit_voltage(0.5)))
    text = (ROOT / "build/car.toml").read_text().replace('"lg_m50"', repr(str(cell)))
    (folder / "car.toml").write_text(text.replace("parallel = 30", f"parallel = {parallel}"))
    return folder / "car.toml"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=DATA, help="the data folder")
    data = parser.parse_args().data.absolute()
    if not data.is_dir():
        parser.error(f"there is no data folder {data}")
    warnings.simplefilter("ignore")
    cells: dict[str, str | Path] = {cell.name: cell.file for cell in measured_cells(data)}
    cells |= {name: name for name in _BUILT_IN}
    wltc, rows, worst = data / "speed/wltc_3b.csv", [], 0.0
    with tempfile.TemporaryDirectory() as folder:
        for name, cell in cells.items():
            file = car_with(cell, Path(folder))
            for celsius in (25, -10):
                found = cellfmu.run(file, profile=wltc, temperature=273.15 + celsius).figures
                reported, driven = found["range"].value, by_hand(load(file, wltc), 273.15 + celsius)
                worst = max(worst, abs(reported / driven - 1))
                rows.append([name, f"{celsius}", f"{reported:.1f}", f"{driven:.1f}", f"{found['range_soc'].value:.0f}"])
    print_table("WLTC 3b", ["cell", "degC", "range, km", "by hand, km", "SOC left, %"], rows)
    print(f"\nLargest difference: {100 * worst:.2g} %")
    return int(worst > 0.01)


if __name__ == "__main__":
    sys.exit(main())
