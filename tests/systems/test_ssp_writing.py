"""Our SSPs: valid, repeatable, and the same system when read back."""

import shutil
from pathlib import Path

import pytest
from fmpy.ssp.ssd import validate_tree
from lxml import etree

import cellfmu
from cellfmu.systems.loading import load
from systems.samples import LABEL, TITLE, assert_same, contents, edited, foreign_system

CAR = Path(__file__).parents[2] / "build" / "car.toml"


def valid_structure(ssp):
    root = etree.fromstring(contents(ssp)["SystemStructure.ssd"])
    validate_tree(root, "SystemStructureDescription.xsd")
    for parameter_set in root.iterfind(".//{*}ParameterSet"):
        validate_tree(etree.fromstring(etree.tostring(parameter_set)), "SystemStructureParameterValues.xsd")
    used = {real.get("unit") for real in root.iterfind(".//{*}Real")} - {None}
    assert used == {unit.get("name") for unit in root.iterfind("{*}Units/{*}Unit")}
    return root


def test_it_is_valid_and_holds_the_values_and_the_clock(bench_ssp):
    root = valid_structure(bench_ssp)
    assert root.find("{*}System").get("description") == TITLE
    assert dict(root.find("{*}DefaultExperiment").attrib) == {"startTime": "2.0", "stopTime": "100.0"}
    assert root.find(".//{*}Annotation[@type='org.openmodelica']//{*}FixedStepMaster").get("stepSize") == "0.5"
    values = {p.get("name"): (etree.QName(p[0]).localname, p[0].get("value")) for p in root.iterfind(".//{*}Parameter")}
    assert (values["seed"], values["repeat"], values["offset"]) == (
        ("Integer", "3"),
        ("Boolean", "true"),
        ("Real", "0.1"),
    )


def test_it_has_no_system_geometry_on_which_omsimulator_2_1_3_aborts(bench_ssp):
    assert valid_structure(bench_ssp).find(".//{*}SystemGeometry") is None


def test_for_omsimulator_3_every_component_names_the_master_that_has_the_step(bench, tmp_path):
    ssp = cellfmu.export_system(bench, tmp_path / "three.ssp", omsimulator=3)
    system = valid_structure(ssp).find("{*}System")
    path = "{*}Annotations/{*}Annotation[@type='org.openmodelica']/{*}Annotations/{*}SimulationInformation"
    assert dict(system.find(path).attrib) == {"name": "s", "method": "oms_ma", "fixedStepSize": "0.5"}
    assert [dict(each.find(path).attrib) for each in system.iterfind(".//{*}Component")] == [{"name": "s"}] * 5
    assert system.find(".//{*}FixedStepMaster") is None
    assert_same(cellfmu.run(ssp), cellfmu.run(bench))
    with pytest.raises(cellfmu.CellfmuError, match="omsimulator must be 2 or 3, not 4"):
        cellfmu.export_system(bench, ssp, omsimulator=4)


def test_equal_units_share_a_file(bench_ssp):
    names = ("Cell", "CurrentProfile", "Observer", "SensorBias")
    assert set(contents(bench_ssp)) == {"SystemStructure.ssd", *(f"resources/{name}.fmu" for name in names)}


def test_the_diagram_flows_left_to_right_without_overlap(bench_ssp):
    root = valid_structure(bench_ssp)
    box = {
        component.get("name"): {key: float(value) for key, value in component.find("{*}ElementGeometry").items()}
        for component in root.iterfind(".//{*}Component")
    }
    for wire in root.iterfind(".//{*}Connection"):
        assert box[wire.get("startElement")]["x2"] < box[wire.get("endElement")]["x1"]
    assert box["voltage_sensor"]["y2"] < box["current_sensor"]["y1"]


def test_the_same_system_gives_the_same_bytes_from_anywhere(bench, bench_ssp, tmp_path):
    moved = shutil.copytree(bench.parent, tmp_path / "élan vital") / bench.name
    assert cellfmu.export_system(moved, tmp_path / "a.ssp").read_bytes() == bench_ssp.read_bytes()
    assert cellfmu.export_system(bench_ssp, tmp_path / "b.ssp").read_bytes() == bench_ssp.read_bytes()


def test_it_runs_to_the_same_result(bench, bench_ssp):
    assert_same(cellfmu.run(bench_ssp), cellfmu.run(bench))


def test_so_does_the_car_with_its_feedback(tmp_path):
    ssp = cellfmu.export_system(CAR, tmp_path / "car.ssp")
    valid_structure(ssp)
    assert_same(cellfmu.run(ssp), cellfmu.run(CAR))


def test_different_units_of_one_block_stay_apart(tmp_path):
    system = tmp_path / "two.toml"
    system.write_text("""
        simulation = { step = 1.0, stop = 30.0, record_every = 7 }
        units.a = { block = "Cell", parameters = { current = 20.0 } }
        units.b = { block = "Cell", parameters = { current = 20.0 }, model = { diffusion = "uncorrected" } }
    """)
    ssp = cellfmu.export_system(system, tmp_path / "two.ssp")
    valid_structure(ssp)
    result = cellfmu.run(ssp)
    assert_same(result, cellfmu.run(system))
    assert result["voltage_V"][-1] != result["b.voltage"][-1]


def test_text_and_enumerations_of_a_foreign_unit_survive(foreign, tmp_path):
    ssp = cellfmu.export_system(foreign_system(foreign, tmp_path), tmp_path / "mixed.ssp")
    root = valid_structure(ssp)
    assert root.find(".//{*}Parameter[@name='mode']/{*}Enumeration").get("value") == "high"
    assert float(root.find("{*}Units/{*}Unit[@name='km']/{*}BaseUnit").get("factor")) == 1000
    assert load(ssp).unit("other").parameters == {"k[1]": 2.0, "mode": 3, "label": LABEL}


def test_a_platform_that_a_unit_lacks_is_mentioned(bench_ssp, tmp_path):
    with pytest.warns(cellfmu.CellfmuWarning, match="has no binary for win64"):
        cellfmu.export_system(bench_ssp, tmp_path / "w.ssp", platform="win64")


def test_a_newer_annotation_is_refused(bench_ssp, tmp_path):
    newer = edited(bench_ssp, tmp_path / "newer.ssp", 'version="1" step', 'version="2" step')
    with pytest.raises(cellfmu.CellfmuError, match=r"newer\.ssp: annotation org\.cellfmu: .*not 2; upgrade"):
        cellfmu.run(newer)
