"""Held-out errors on the measured cells, what each term gains, and the losses of an ageing cell."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import cellfmu
from cellfmu.fitting.verdict.outcome import shown

from ..common import print_table
from . import cases
from .cases import A123, CHAMBERS, P45B, PANASONIC, about_energy, errors, files, fitted, log, medians, other_cycles


def _cycles(logs: tuple[Path, ...], chamber: str) -> list[str]:
    return [str(CHAMBERS[chamber]), *medians([errors(fitted(logs).model, log(file)) for file in other_cycles(chamber)])]


def _panasonic_rows() -> Iterator[list[str]]:
    yield ["C/20, pulses and mixed1 at 25 degC", *_cycles(cases.PANASONIC_25, "25C")]
    yield ["mixed1 at 25 degC", *_cycles(files(PANASONIC, "25C_mixed1"), "25C")]
    yield [
        "C/20 and 1C at 25 degC",
        *_cycles(files(PANASONIC, "25C_c20_discharge_charge", "25C_1c_discharge_fresh_a"), "25C"),
    ]
    for chamber in CHAMBERS:
        yield ["pulses and mixed1 at five temperatures", *_cycles(cases.PANASONIC_ALL, chamber)]


def panasonic() -> None:
    headings = ["fitted to", "scored at, degC", "whole", "above 20 % SOC"]
    print_table("The median RMSE over 7 or 8 other drive cycles, in mV:", headings, _panasonic_rows())


def _other_rows() -> Iterator[list[str]]:
    dyn20, charge, udds = map(log, files(A123, "25C_dyn20", "15C_c30_charge", "25C_udds"))
    model = fitted(cases.A123_25).model
    yield ["A123: C/30 both ways, a 1C charge, dyn50, UDDS", "dyn20", *medians([errors(model, dyn20)])]
    yield [
        "the same",
        "10 to 95 % of a C/30 charge at 15 degC",
        f"{errors(model, charge, 288.15).between_10_and_95:.1f}",
        "",
    ]
    beyond = errors(fitted(cases.A123_GENTLE).model, udds)
    yield [
        "the same without the UDDS",
        f"the UDDS, {'with a' if beyond.warns else 'with NO'} warning",
        *medians([beyond]),
    ]
    for chemistry in ("NMC", "LFP"):
        model, cycle = fitted(about_energy(chemistry, "Co20", "1C")).model, log(*about_energy(chemistry, "DriveCycle"))
        yield [f"About:Energy {chemistry}: C/20 and 1C", "its drive cycle", *medians([errors(model, cycle)])]


def others() -> None:
    print_table("RMSE in mV:", ["fitted to", "scored on", "whole", "above 20 % SOC"], _other_rows())


def _term_rows() -> Iterator[list[str]]:
    trials = (
        (files(PANASONIC, "25C_mixed1"), other_cycles("25C")),
        (cases.A123_25, files(A123, "25C_dyn20")),
        (about_energy("NMC", "Co20", "1C"), about_energy("NMC", "DriveCycle")),
    )
    free = "capacity,resistance,diffusion"
    for group in ("", "curves", "shapes", "lags", "hysteresis"):
        free = f"{free},{group}".rstrip(",")
        yield [f"+ {group}" if group else free, *(_held_out(logs, held, free) for logs, held in trials)]


def _held_out(logs: tuple[Path, ...], held: Sequence[Path], free: str) -> str:
    try:
        return medians([errors(fitted(logs, free=free).model, log(file)) for file in held])[0]
    except cellfmu.CellfmuError:
        return "refused"


def terms() -> None:
    title = "Each row frees one more group. The held-out RMSE in mV:"
    print_table(title, ["--free", "Panasonic, from mixed1", "A123, dyn20", "About:Energy NMC"], _term_rows())


def _ageing_rows() -> Iterator[list[str]]:
    fresh = fitted(files(P45B, "25C_c30_charge_efc000")).cell
    for cycles in (200, 400, 800):
        values = cellfmu.fit(files(P45B, f"25C_c30_charge_efc{cycles}"), from_=fresh).values
        names = ("capacity", "lithium", "negative material", "positive material")
        yield [str(cycles), *("{} +/- {}".format(*shown(values[f"{name} lost"])) for name in names)]


def ageing() -> None:
    headings = ["cycles", "capacity", "lithium", "negative material", "positive material"]
    print_table("Per cent lost, with the standard uncertainty:", headings, _ageing_rows())
