import numpy as np
import pytest
from scipy.integrate import solve_ivp

import cellfmu
from fmu_driver import built, started

pytestmark = pytest.mark.filterwarnings("ignore:the correction")
OPTIONS = [
    {},
    {"mesh": "radius", "diffusion": "uncorrected"},
    {"mesh": [0.2e-6, 0.7e-6, 0.9e-6, 0.97e-6, 1e-6]},
    {"shells": (2, 7)},
    {"diffusion": "fitted", "shells": (5, 3)},
]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_the_fmu_follows_the_matrices_under_another_integrator(options):
    model = cellfmu.Model(**options)
    space = model.state_space()
    x = space.rest(1.0)
    with started(built("Cell", model)) as unit:
        for current, duration in [(18, 200), (-30, 7), (0, 60), (6, 500)]:
            slope = lambda t, x, u=current: space.A @ x + space.B * u + space.K  # noqa: E731
            x = solve_ivp(slope, (0, duration), x, method="Radau", jac=space.A, rtol=1e-11, atol=1e-8).y[:, -1]
            unit.step(duration, current=current)
            assert unit["voltage"] == pytest.approx(space.h(x) + space.g(current), abs=1e-9)
        if model.diffusion != "fitted":
            names = [
                f"c_{side}_{j + 1}" for side, n in zip(("neg", "pos"), model.shells, strict=True) for j in range(n)
            ]
            assert [unit[name] for name in names[1:]] == pytest.approx(x, rel=1e-9)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_the_modal_basis_diagonalises_and_the_vertices_hold_the_slopes(options):
    space = cellfmu.Model(**options).state_space()
    modal = np.linalg.solve(space.T, space.A @ space.T)
    assert modal == pytest.approx(np.diag(np.diag(modal)), abs=1e-10)
    assert space.A @ space.rest(0.3) + space.K == pytest.approx(0, abs=1e-8)
    for x, other in space.rest(0.5) + np.random.default_rng(0).normal(0, 9000, (200, 2, len(space.B))):
        reach = space.vertices @ (x - other)
        assert reach.min() - 1e-12 <= space.h(x) - space.h(other) <= reach.max() + 1e-12


@pytest.mark.parametrize(("shells", "mesh"), [(2, "volume"), (9, "radius"), (200, "volume")])
def test_lithium_is_conserved(shells, mesh):
    model = cellfmu.Model(shells=shells, mesh=mesh)
    radii = (np.arange(shells + 1) / shells) ** (1 / 3 if mesh == "volume" else 1)
    stores = {"neg": 0.58 * 50e-6, "pos": 0.5 * 36.4e-6}
    random = np.random.default_rng(1)
    with started(built("Cell", model)) as unit:
        for _ in range(2000):
            unit.step(random.uniform(0.01, 2), current=random.normal(6, 20))
        means = {side: np.diff(radii**3) @ [unit[f"c_{side}_{j + 1}"] for j in range(shells)] for side in stores}
    assert abs(means["neg"] - 11849) > 2000
    lithium = sum(stores[side] * means[side] for side in stores)
    assert lithium == pytest.approx(stores["neg"] * 11849 + stores["pos"] * 10324, rel=1e-9)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shells": 1}, "2 to 200"),
        ({"shells": 201}, "2 to 200"),
        ({"shells": 9, "diffusion": "fitted"}, "2 to 8"),
        ({"shells": 4.5}, "whole number"),
        ({"diffusion": "corected"}, "Did you mean 'corrected'"),
        ({"mesh": [0.5, 0.4, 1]}, "increase"),
        ({"mesh": [0.5, 1], "shells": 3}, "2 radii were given for 3"),
        ({"mesh": [0.999999, 1]}, "thick"),
        ({"physics": "extended"}, "transference"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(cellfmu.CellfmuError, match=cause):
        cellfmu.Model(**options)
