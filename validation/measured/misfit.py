"""python -m validation.measured.misfit: every real log with every cell, and with its sign turned."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import cellfmu

from ..common import measured_cells, print_table
from .logs import A123, PANASONIC, data_folder


def _logs(data: Path) -> Iterator[tuple[str, str, cellfmu.Record]]:
    """Each log's own cell, its name, and the log. The A123's other specimens are left out."""
    for cell in measured_cells(data):
        yield from ((cell.name, test, cell.log(test)) for test in ("DriveCycle", "1C", "Co20"))
    yield "LG M50", "Cell785", cellfmu.read(data / "logs" / "Cell785_0p5C_25degC.csv")
    for own, campaign in (("Panasonic", PANASONIC), ("A123", A123)):
        yield from ((own, name, campaign.log(data, name)) for name in campaign.names(data) if "_A00" not in name)


def warns(log: cellfmu.Record, model: cellfmu.Model) -> bool:
    return any("does not fit" in note for note in cellfmu.estimate(log, model).notes)


def main() -> None:
    data = data_folder(__doc__)
    models = {cell.name: cellfmu.Model(cell.file) for cell in measured_cells(data)}
    models |= {"LG M50": cellfmu.Model("lg_m50"), "Panasonic": PANASONIC.model(), "A123": A123.model()}
    counts = {own: dict.fromkeys(["logs", *models, "paper", "wrong sign"], 0) for own in models}
    models["paper"], errors = cellfmu.Model(), []
    for own, name, log in _logs(data):
        assert log.current is not None
        trials = {cell: (log, model) for cell, model in models.items()}
        trials["wrong sign"] = replace(log, current=-log.current), models[own]
        counts[own]["logs"] += 1
        for column, trial in trials.items():
            counts[own][column] += (warned := warns(*trial))
            if warned == (column == own):
                errors.append([own, name, column, "false alarm" if warned else "missed"])
    rows = ([own, *map(str, row.values())] for own, row in counts.items())
    print_table("Warnings, by the cell that was measured and the cell that was run", ["of", *counts["NMC"]], rows)
    print_table("Where it is wrong", ["of", "log", "run with", ""], errors)


if __name__ == "__main__":
    main()
