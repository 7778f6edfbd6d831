import numpy as np
import pytest
from scipy.special import erfcx

from cellfmu.model.exact import exact_particle, roots, truncation_bound
from cellfmu.model.fitted import fitted_particle, fitted_rates, transfer
from cellfmu.model.shells import correction, mesh_radii, shell_matrices, shell_particle, volumes

RADII = mesh_radii("volume", 4)
TIMES = np.geomspace(1e-6, 2, 60)


def meshes(count):
    uneven = np.cumsum(np.random.default_rng(count).uniform(0.3, 1, count))
    return mesh_radii("volume", count), mesh_radii("radius", count), mesh_radii(uneven, count)


def inverted(radius, time, nodes=24):
    """The step response from its Laplace transform (the paper's F_s), by Talbot's contour."""
    angle = np.arange(1, nodes) * np.pi / nodes
    cotangent, size = 1 / np.tan(angle), 2 * nodes / (5 * time)
    s = np.r_[size, size * angle * (cotangent + 1j)]
    weight = np.r_[0.5, 1 + 1j * (angle + (angle * cotangent - 1) * cotangent)]
    return size / nodes * np.sum(np.exp(time * s) * transfer(s, radius) / s * weight).real


def responses(particle):
    return -np.expm1(-np.outer(TIMES, particle.rates)) * particle.inputs / particle.rates @ particle.profile.T


@pytest.mark.parametrize("count", range(2, 51))
def test_theorem_1(count):
    """Under a constant input the corrected shells settle on the parabola of the diffusion equation."""
    for radii in meshes(count):
        A, B = shell_matrices(radii)
        steady = np.linalg.solve(np.vstack([A[:-1], volumes(radii)]), np.r_[(1 - B)[:-1], 0])
        assert correction(radii) * steady == pytest.approx((radii**2 - 0.6) / 6, abs=1e-9)
        particle = shell_particle(radii, corrected=True)
        assert particle.profile @ (particle.inputs / particle.rates) == pytest.approx(steady, abs=1e-10)


def test_the_matrices_are_the_papers():
    radii = meshes(5)[2]
    volume, area = 4 / 3 * np.pi * np.diff(radii**3, prepend=0), 4 * np.pi * radii**2
    A, B = shell_matrices(radii)
    assert np.diag(A, 1) == pytest.approx(area[:-1] / np.diff(radii) / volume[:-1])
    assert np.diag(A, -1) == pytest.approx(area[:-1] / np.diff(radii) / volume[1:])
    assert A.sum(axis=1) == pytest.approx(0, abs=1e-10)
    assert list(B) == pytest.approx([0, 0, 0, 0, volume.sum() / volume[-1]])


def test_the_roots_solve_their_equation():
    q = roots(50)
    assert np.sin(q) - q * np.cos(q) == pytest.approx(0, abs=1e-11)
    assert q[0] == pytest.approx(4.493409457909064)


def test_the_exact_surface_matches_the_short_time_closed_form():
    time = np.geomspace(1e-12, 0.02, 200)  # until the centre is felt, at a size of exp(-1 / t)
    closed = (erfcx(-np.sqrt(time)) - 1) / 3 - time
    assert np.abs(exact_particle(RADII).step_response(time) - closed).max() <= truncation_bound() + 1e-12 < 4e-4 / 15


def test_the_exact_profile_is_within_its_bound_of_the_inverted_transform():
    found = responses(exact_particle(RADII))
    for j, radius in enumerate(RADII):
        error = np.abs(found[:, j] - [inverted(radius, time) for time in TIMES]).max()
        assert error <= truncation_bound(radius) + 1e-12 < 2e-3 / 15


def test_many_shells_tend_to_the_exact_solution():
    exact = exact_particle(RADII).step_response(TIMES)
    errors = [
        np.abs(shell_particle(mesh_radii("volume", n), True).step_response(TIMES) - exact).max() for n in (4, 50, 200)
    ]
    assert errors[0] > 5 * errors[1] > 15 * errors[2]


def test_three_poles_land_where_a_separate_fit_put_them():
    assert fitted_rates(3) == pytest.approx([23, 196, 3920], rel=0.03)


def test_the_fit_keeps_the_steady_state_and_improves_with_each_state():
    errors = []
    for count in range(2, 9):
        radii = mesh_radii("volume", count)
        particle = fitted_particle(radii)
        assert particle.profile @ (particle.inputs / particle.rates) == pytest.approx((radii**2 - 0.6) / 6, abs=1e-13)
        errors.append(np.abs(responses(particle) - responses(exact_particle(radii))).max(axis=0))
    surface = [error[-1] for error in errors]
    assert surface == sorted(surface, reverse=True)
    assert errors[2].max() < 0.06 / 15 and errors[6].max() < 0.01 / 15
