import base64
import json
import re

import numpy as np
import pytest

from cellfmu.report.sweep import write_sweep_report
from cellfmu.sweeps.evaluation import Column
from cellfmu.sweeps.table import Table


def report(folder, swept, measured):
    """`swept` maps a name to its group, unit and values. Returns the page and its plots."""
    size = len(measured)
    texts = {"status": "ok", "cause": "", "notices": ""}
    columns = {name: np.full(size, text, object) for name, text in texts.items()} | {"run": np.arange(size)}
    columns |= {name: values for name, (_, _, values) in swept.items()} | {"range_km": measured}
    varied = tuple(Column(name, name, unit, group) for name, (group, unit, _) in swept.items())
    table = Table(columns, varied, (Column("range_km", "Range", "km", "figure"),))
    path = write_sweep_report("", table, folder / "r.html", inputs={"System": "car.toml"}, options={"seed": 3})
    page = path.read_text("utf-8")
    return page, json.loads(re.search(r'id="plots">(.*?)</script>', page)[1])


def values(packed):
    return np.frombuffer(base64.b64decode(packed["bdata"]), packed["dtype"])


def test_each_point_of_a_grid_has_its_own_row_box_and_cloud(tmp_path):
    idle, mass = np.tile(np.random.default_rng(0).uniform(0, 1, (2, 50)), 2)
    packs = np.repeat([24, 30], 50)
    swept = {"idle": ("draw", "", idle), "mass": ("draw", "kg", mass), "pack": ("grid", "", packs)}
    page, (boxes, *clouds) = report(tmp_path, swept, 1000.0 * packs - mass)
    assert "car.toml" in page and "seed=3" in page
    assert re.findall(r'<td>pack = (\d+)</td><td class="number">(\d+)', page) == [
        (str(pack), f"{1000 * pack - mass.mean():.0f}") for pack in (24, 30)
    ]
    assert [box["median"][0] for box in boxes["data"]] == pytest.approx(np.array([24e3, 30e3]) - np.median(mass))
    assert [cloud["layout"]["xaxis"]["title"]["text"] for cloud in clouds] == ["mass (kg)"] * 2
    assert [len(values(trace["y"])) for cloud in clouds for trace in cloud["data"]] == [50, 50]
    assert clouds[0]["layout"]["yaxis"]["range"] == clouds[1]["layout"]["yaxis"]["range"]


def test_a_grid_gives_lines_in_celsius_and_one_that_is_covered_is_wider(tmp_path):
    kelvin, cells = np.tile([263.15, 283.15, 303.15], 3), np.repeat(np.array(["a", "b", "c"], object), 3)
    swept = {"cell": ("grid", "", cells), "ambient": ("grid", "K", kelvin)}
    _, (plot,) = report(tmp_path, swept, kelvin + 50 * (cells == "c"))
    assert [trace["name"] for trace in plot["data"]] == ["cell = a", "cell = b", "cell = c"]
    assert values(plot["data"][0]["x"]) == pytest.approx([-10, 10, 30])
    under, over, apart = (trace["line"]["width"] for trace in plot["data"])
    assert under > over == apart


def test_a_grid_of_words_alone_is_plotted_by_name(tmp_path):
    _, (plot,) = report(tmp_path, {"cell": ("grid", "", np.array(["a", "b"], object))}, np.array([300.0, 350.0]))
    assert plot["layout"]["yaxis"]["ticktext"] == ["cell = a", "cell = b"]
    assert [box["median"] for box in plot["data"]] == [[300], [350]]
