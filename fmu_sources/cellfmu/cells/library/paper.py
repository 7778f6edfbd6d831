"""The 6 Ah graphite/NCA cell of Khalil, Postoyan and Rael (Table I).

The paper only plots its open-circuit curves. The fits that Smith and Wang (2006) published for the same cell stand in.
"""

from functools import cache

import numpy as np

from ...support.arrays import Array
from ..curves import Curve
from ..parameters import CellParameters, Electrode, Electrolyte, Layer


def graphite(x: Array) -> Array:
    return (
        8.00229
        + 5.0647 * x
        - 12.578 * x**0.5
        - 8.6322e-4 / x
        + 2.1765e-5 * x**1.5
        - 0.46016 * np.exp(15 * (0.06 - x))
        - 0.55364 * np.exp(-2.4326 * (x - 0.92))
    )


def nca(y: Array) -> Array:
    polynomial = (((((85.681 * y - 357.70) * y + 613.89) * y - 555.65) * y + 281.06) * y - 76.648) * y + 13.1983
    return polynomial - 0.30987 * np.exp(5.657 * y**115)


@cache
def paper_cell() -> CellParameters:
    negative = Electrode(
        thickness=50e-6,
        particle_radius=1e-6,
        diffusivity=2e-16,
        active_fraction=0.58,
        max_concentration=17525.0,
        stoichiometry_empty=2199 / 17525,
        stoichiometry_full=11849 / 17525,
        exchange_current=0.75,
        ocp=Curve.sample(graphite, 0.01, 1.0),
        conductivity=100 * 0.58,
    )
    positive = Electrode(
        thickness=36.4e-6,
        particle_radius=1e-6,
        diffusivity=3.7e-16,
        active_fraction=0.5,
        max_concentration=29461.0,
        stoichiometry_empty=25699 / 29461,
        stoichiometry_full=10324 / 29461,
        exchange_current=0.54,
        ocp=Curve.sample(nca, 0.30, 0.985),
        conductivity=10 * 0.5,
    )
    layers = (
        Layer(thickness, porosity, porosity**1.5)
        for thickness, porosity in ((negative.thickness, 0.332), (25.4e-6, 0.5), (positive.thickness, 0.33))
    )
    return CellParameters(
        name="Khalil, Postoyan and Rael 6 Ah graphite/NCA",
        area=0.8,
        negative=negative,
        positive=positive,
        electrolyte=Electrolyte(next(layers), next(layers), next(layers), conductivity=0.63),
        temperature=298.15,
        # The paper states no limits; these are usual for graphite/NCA.
        voltage_min=2.7,
        voltage_max=4.2,
        description="Table I of the paper, with the open-circuit fits of Smith and Wang (2006) standing in.",
    )
