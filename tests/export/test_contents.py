"""What an FMU file holds: its description, its page and its GUID."""

import io
import zipfile
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from fmpy import read_model_description
from fmpy.validation import validate_fmu

from cellfmu import Model
from cellfmu.export.compiler import choose_platforms
from cellfmu.export.fmu import fmu_bytes
from cellfmu.systems.catalogue import Order, blueprint
from export.hosting import Instance
from export.units import RICHEST, Unit, model, unit
from fmu_driver import RUNTIMES

HOSTILE = "</td><script>alert(1)</script> ]]> & \"\"\" ''' */ \\ {guid} %s%n ??/\n#error é 電池 \x00\x1b\ud800 END"
both = pytest.mark.parametrize("runtime", RUNTIMES)


class Page(HTMLParser):
    def __init__(self, made):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed((made.folder / "documentation" / "index.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, text):
        self.texts.append(text)

    def after(self, text, count=1):
        return self.texts[self.texts.index(text) + 1 :][:count]


@both
@pytest.mark.parametrize(("block", "cell"), RICHEST)
def test_it_is_valid_and_documents_itself(block, cell, runtime):
    made = unit(block, cell, runtime)
    assert validate_fmu(str(made.file)) == []
    page = Page(made)
    assert made.blueprint.block.equations.strip()
    assert made.blueprint.block.equations in page.texts
    assert any("positive in discharge" in text for text in page.texts)
    for variable in made.blueprint.variables:
        row = page.after(variable.name, 5)
        assert row[0] == ("tunable" if variable.tunable else variable.causality)
        assert variable.description in row
        assert variable.unit in ("", row[1])
    if hasattr(made.blueprint.data, "ocp"):
        assert page.after("Model")[0].startswith(model(cell).cell.name)


@both
def test_an_observers_page_has_its_certificate(runtime):
    page = Page(unit("Observer", runtime=runtime))
    assert page.after("Certificate")[0].startswith("certified")
    assert "Decay rate" in page.texts


@both
def test_hostile_text_stays_text(hosts, runtime):
    cell = replace(model("paper").cell, name=HOSTILE, description=HOSTILE)
    made, plain = Unit(blueprint("Cell", Order(Model(cell), runtime))), unit("Cell", runtime=runtime)
    assert validate_fmu(str(made.file)) == []
    readable = HOSTILE.partition("\x00")[0]
    assert readable in ElementTree.parse(made.folder / "modelDescription.xml").getroot().get("description")
    page = Page(made)
    assert page.tags == Page(plain).tags
    assert page.after("Cell", 99).count(HOSTILE.replace("\ud800", "?")) == 1
    with zipfile.ZipFile(made.file) as archive:
        holding = {name for name in archive.namelist() if b"alert(1)" in archive.read(name) + name.encode()}
    assert holding == {"modelDescription.xml", "documentation/index.html"}  # so none in C or in Python
    with Instance(hosts(runtime), made) as hostile, Instance(hosts(runtime), plain) as ordinary:
        assert hostile.start().values() == ordinary.start().values()


def test_the_guid_follows_the_content():
    made = unit("Cell").blueprint
    nudged = made.data.ocp.copy()
    nudged[1, 7] = np.nextafter(nudged[1, 7], 9)
    others = [
        replace(made, data=replace(made.data, ocp=nudged)),
        replace(made, runtime="python"),
        replace(made, subject="Another name"),
        blueprint("Cell", Order(Model(diffusion="uncorrected"))),
        unit("ReferenceCell").blueprint,
    ]
    assert len({each.guid for each in [made, *others]}) == 1 + len(others)
    assert blueprint("Cell", Order(Model())).guid == made.guid == read_model_description(unit("Cell").file).guid


def test_the_guid_does_not_follow_the_platforms():
    files = [unit("SensorBias", "lg_m50", platforms=chosen).file for chosen in (None, choose_platforms("all"))]
    assert files[0] != files[1]
    assert read_model_description(files[0]).guid == read_model_description(files[1]).guid


def test_data_that_is_infinite_is_taken(hosts):
    made = unit("Observer").blueprint
    endless = Unit(replace(made, data=replace(made.data, most_scale=np.inf, least_scale=-np.inf)))
    with Instance(hosts(), endless) as instance:
        assert instance.start(values={"gain_scale": 1e6}).values()["certified"]


def test_a_python_unit_carries_the_licence_of_its_loader():
    with zipfile.ZipFile(io.BytesIO(fmu_bytes(unit("SensorBias", runtime="python").blueprint, ["linux64"]))) as archive:
        assert b"MIT License" in archive.read("documentation/licenses/pythonfmu.txt")
