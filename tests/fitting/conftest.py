"""Logs of a simulated cell, whose truth is known, and one fit to them."""

import warnings

import pytest

import cellfmu


@pytest.fixture(scope="session")
def example_logs(tmp_path_factory):
    return {file.stem: file for file in cellfmu.example("logs", tmp_path_factory.mktemp("logs"))}


@pytest.fixture(scope="session")
def example_fit(example_logs):
    folder = example_logs["slow"].parent
    logs, outputs = (
        [example_logs["slow"], example_logs["drive"]],
        {"out": folder / "cell.toml", "report": folder / "fit.html"},
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error", cellfmu.CellfmuWarning)
        return cellfmu.fit(logs, check=example_logs["trip"], **outputs), *outputs.values()
