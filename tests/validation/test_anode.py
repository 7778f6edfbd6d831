"""The anode's potential against PyBaMM's porous-electrode model."""

import pytest

import cellfmu
from needs import need_module
from validation.anode import error, porous_charges
from validation.common import rms


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["Chen2020", "NCA_Kim2011"])
def test_it_is_within_10_mv_in_charges_up_to_2c(name):
    need_module("pybamm")
    model = cellfmu.Model(f"pybamm:{name}")
    assert max(rms(error(model, rate, *run)) for rate, run in porous_charges(name, (1.0, 2.0)).items()) < 10
