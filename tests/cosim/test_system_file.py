"""Each mistake is named, with its file and place, before anything runs."""

import pytest

import cellfmu
from cellfmu.export.archive import zip_bytes
from cellfmu.systems.system_file import load_system

MISTAKES = [
    ("cell.voltage ->", "cell.volage ->", "cell has no variable 'volage'. Did you mean 'voltage'"),
    ("-> amps.u", "-> amp.u", "no unit 'amp'. Did you mean 'amps'"),
    ("cell.voltage -> volts.u", "volts.u -> cell.voltage", "volts.u is not an output"),
    ("-> volts.u", "-> amps.u", "amps.u is wired twice"),
    ("source.current ->", "cell.voltage ->", "cell.voltage is in V but cell.current takes A"),
    ("cell.terminal_current ->", "cell.voltage ->", "amps.y is in V but observer.current takes A"),
    ("amps.y ->", "cell.out_of_range ->", "is Boolean but observer.current is Real"),
    ("-> amps.u", "amps.u", "unit.output -> unit.input"),
    ("-> amps.u", "-> amps", "write a port as unit.variable"),
    ('"Cell"', '"cel"', "units.cell: unknown block 'cel'. Did you mean 'Cell'"),
    ("initial_soc = 0.8", "initial_soc = 80", "units.cell.parameters.initial_soc: must be between 0 and 1"),
    ("initial_soc = 0.8", "initial_soc = nan", "finite"),
    ("initial_soc = 0.8", 'initial_soc = "0.8"', "finite number"),
    ("initial_soc = 0.8", "inital_soc = 0.8", "Did you mean 'initial_soc'"),
    ("initial_soc = 0.8", "voltage = 4.0", "no such parameter"),
    ("initial_soc = 0.8", "current = 4.0", "is wired"),
    ("seed = 7", "seed = 7.5", "whole number"),
    ("step = 0.1", "stepp = 0.1", "simulation.stepp: unknown key. Did you mean 'step'"),
    ("step = 0.1", "step = 0", "positive"),
    ("step = 0.1", "step = 1e-12", "the limit is"),
    ("step = 0.1", "step = 1e-7", "record every n-th step"),
    ("step = 0.1", "step = 0.1\nstop = -1", "must come after"),
    ("step = 0.1", "step = 0.1\nrecord_every = 0", "record_every"),
    ("step = 0.1", "step = 0,1", "line 11"),
    ("step = 0.1", "step = 0.1\n[model]\nshells = 1", "model: shells"),
    ("version = 1", "version = 2", "upgrade"),
    ("version = 1", 'record = ["cell.sock"]', "record: cell has no variable 'sock'"),
    ("version = 1", 'record = { "=cmd" = "cell.soc" }', "cannot name a column"),
    ("version = 1", 'compare.a = { estimate = "cell.soc", reference = "cell.voltage" }', "compare.a: unit mismatch"),
    ("version = 1", 'compare.a = { estimate = "cell.soc", reference = "cell.soc", after = 99 }', "no recorded row"),
    ("pulses.csv", "gone.csv", "gone.csv: no such file"),
    ("[units.amps]", '[units."../x"]\nblock = "Cell"\n[units.amps]', "must be letters"),
    ('block = "Cell"', 'fmu = "pulses.csv"', "not a readable zip"),
    ('block = "Cell"', 'block = "Cell"\nprofile = "pulses.csv"', "takes no profile"),
]


@pytest.mark.parametrize(("old", "new", "message"), MISTAKES, ids=[new for _, new, _ in MISTAKES])
def test_a_mistake_is_named(bench, old, new, message):
    path = bench((old, new))
    with pytest.raises(cellfmu.CellfmuError) as caught:
        load_system(path)
    assert str(caught.value).startswith(f"{path}: ") and message in str(caught.value)


def test_a_foreign_unit_is_checked_by_its_declared_types(bench, foreign):
    with pytest.raises(cellfmu.CellfmuError, match=r"is in V but lag\.u takes A"):
        load_system(bench(("-> volts.u", "-> lag.u"), more=f"[units.lag]\nfmu = '{foreign}'"))


@pytest.mark.parametrize(
    ("interface", "message"),
    [('<ModelExchange modelIdentifier="M"/>', "model exchange"), ('<CoSimulation modelIdentifier="M"/>', "no binary")],
)
def test_an_fmu_that_cannot_run_says_why(bench, tmp_path, interface, message):
    xml = f'<fmiModelDescription fmiVersion="2.0" modelName="M">{interface}<ModelVariables/></fmiModelDescription>'
    (tmp_path / "M.fmu").write_bytes(zip_bytes({"modelDescription.xml": xml.encode()}))
    with pytest.raises(cellfmu.CellfmuError, match=message):
        cellfmu.run(bench(more='[units.other]\nfmu = "M.fmu"'))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_saved_again_by_windows_reads_the_same(bench, encoding):
    path = bench(("version = 1", 'title = "Prüfstand"'))
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    system = load_system(path)
    assert (system.title, system.stop, len(system.units)) == ("Prüfstand", 60, 5)


def test_an_input_left_unwired_is_mentioned(bench):
    with pytest.warns(cellfmu.CellfmuWarning, match="observer.voltage is not wired"):
        load_system(bench(('"volts.y -> observer.voltage",', "")))


def test_a_temperature_that_the_physics_ignores_is_mentioned(bench):
    with pytest.warns(cellfmu.CellfmuWarning, match="does not use its temperature"):
        load_system(bench(("initial_soc = 0.8", "temperature = 260.0")))


def test_a_loop_is_opened_at_its_first_unit_not_downstream_of_it(bench):
    system = load_system(bench(("source.current -> cell.current", "amps.y -> cell.current")))
    order = [unit.name for unit in system.in_order()]
    assert order.index("amps") < order.index("cell") < order.index("volts") < order.index("observer")
