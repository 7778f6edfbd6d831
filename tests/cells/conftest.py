"""A small made-up BPX cell, and the template, for the tests to alter."""

import json
import re
import warnings

import pytest

from cellfmu.cells import load_cell, write_template
from cellfmu.support.errors import CellfmuError, CellfmuWarning


def _electrode(ocp, least, most, concentration):
    return {
        "Thickness [m]": 6e-5,
        "Porosity": 0.3,
        "Transport efficiency": 0.15,
        "Conductivity [S.m-1]": 2.0,
        "Particle radius [m]": 5e-6,
        "Surface area per unit volume [m-1]": 3.6e5,
        "Diffusivity [m2.s-1]": 2e-14,
        "Diffusivity activation energy [J.mol-1]": 25000,
        "Reaction rate constant [mol.m-2.s-1]": 1e-5,
        "Reaction rate constant activation energy [J.mol-1]": 45000,
        "Minimum stoichiometry": least,
        "Maximum stoichiometry": most,
        "Maximum concentration [mol.m-3]": concentration,
        "OCP [V]": ocp,
        "Entropic change coefficient [V.K-1]": "1e-4 - 2e-4 * x",
    }


@pytest.fixture
def document():
    return {
        "Header": {"BPX": "0.4.0", "Title": "Made-up cell", "Model": "DFN"},
        "Parameterisation": {
            "Cell": {
                "Electrode area [m2]": 0.02,
                "Number of electrode pairs connected in parallel to make a cell": 10,
                "Lower voltage cut-off [V]": 2.5,
                "Upper voltage cut-off [V]": 4.2,
                "Nominal cell capacity [A.h]": 4.5,
                "Reference temperature [K]": 296.15,
                "Ambient temperature [K]": 296.15,
                "Specific heat capacity [J.K-1.kg-1]": 1000,
                "Density [kg.m-3]": 2000,
                "Volume [m3]": 5e-5,
            },
            "Electrolyte": {
                "Initial concentration [mol.m-3]": 1200,
                "Cation transference number": 0.3,
                "Conductivity [S.m-1]": 1.2,
                "Conductivity activation energy [J.mol-1]": 12000,
                "Diffusivity [m2.s-1]": 2.8e-10,
                "Diffusivity activation energy [J.mol-1]": 16000,
            },
            "Negative electrode": _electrode("0.2 - 0.1 * x + exp(-20 * x)", 0.05, 0.85, 30000),
            "Positive electrode": _electrode("4.7 - 1.2 * x", 0.4, 0.9, 48000),
            "Separator": {"Thickness [m]": 2e-5, "Porosity": 0.45, "Transport efficiency": 0.3},
        },
    }


@pytest.fixture
def load(tmp_path):
    """Load a file or a BPX document. Each pattern must match one notice, in order, and no other may be given."""

    def load(source, *patterns):
        if isinstance(source, dict):
            (tmp_path / "cell.json").write_text(json.dumps(source))
            source = tmp_path / "cell.json"
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            cell = load_cell(source)
        messages = [str(warning.message) for warning in caught]
        assert len(messages) == len(patterns), messages
        for warning, pattern in zip(caught, patterns, strict=True):
            assert warning.category is CellfmuWarning
            assert re.search(pattern, str(warning.message)), messages
        return cell

    return load


@pytest.fixture
def refusal(load):
    """The message with which a file or a BPX document is refused."""

    def refusal(source):
        with pytest.raises(CellfmuError) as caught:
            load(source)
        return str(caught.value)

    return refusal


@pytest.fixture
def template(tmp_path):
    return write_template(tmp_path / "cell.toml")[0]
