"""The polytopic design (Theorem 3), and the same test for a gain that the user brings."""

from contextlib import suppress

import numpy as np

from ..model.state_space import StateSpace
from ..support.arrays import Array
from .cascade import cascade_weights
from .certificate import Certificate, Uncertified, certify
from .error_system import ErrorSystem

_SOLVER_STATES = 23  # 12 shells an electrode; the solver's time grows as the sixth power of the states
_MOST_CHECKED_STATES = 49
_TYPICAL_RATE = 0.2  # 1/s: how fast an SOC error decays where the open-circuit voltage has its mean slope
_FASTEST_DECAY = 0.005  # 1/s: asking for more at the flattest slopes only raises the gain


def default_bounds(space: StateSpace, decay_rate: float | None, max_gain: float | None) -> tuple[float, float]:
    """The decay rate in 1/s and the gain in SOC per V s: those asked for, checked, or defaults for this cell."""
    system = ErrorSystem.of(space)
    flattest, slowest = float(system.vertices[:, 0].min()), float(system.rates[1:].min())
    if flattest <= 0:
        negative, positive = (side.ocp.slope_bounds[1] for side in space.cell.electrodes)
        raise Uncertified(
            f"the flattest slopes of the open-circuit curves ({negative:.3g} V negative, {positive:.3g} V positive) "
            "together let the voltage stand still or fall as the SOC rises, and then no gain can converge"
        )
    if decay_rate is not None and decay_rate >= 0.95 * slowest:
        raise Uncertified(f"the decay rate must stay below that of the slowest diffusion mode, {slowest:.3g} 1/s")
    usual = _TYPICAL_RATE / float(space.h(space.rest(1.0)) - space.h(space.rest(0.0)))
    if decay_rate is None:
        decay_rate = min(slowest / 2, _FASTEST_DECAY, (max_gain or 10 * usual) * flattest / 2)
    gain = max_gain or max(usual, 2 * decay_rate / flattest)
    if gain * flattest <= 1.05 * decay_rate:
        raise Uncertified(f"a decay rate of {decay_rate:g} 1/s needs a gain above {1.05 * decay_rate / flattest:.3g}")
    return decay_rate, gain


def polytopic_gain(
    space: StateSpace, decay_rate: float, gain: float, scales: tuple[float, ...]
) -> tuple[Array, Certificate, bool]:
    """L in the paper's coordinates, its certificate, and whether the solver found it, or else the closed form."""
    system = ErrorSystem.of(space)
    aim = 1.02 * decay_rate  # the certificate states a little less than it finds
    weights = cascade_weights(system, gain, aim, scales)
    if len(weights) <= _SOLVER_STATES:
        from .lmi import solve_theorem_3

        with suppress(Uncertified):
            P, L = solve_theorem_3(system, weights, gain, aim, scales)
            return space.T @ L, certify(space, P, L), True
    L = gain * np.eye(len(weights))[0]
    return space.T @ L, certify(space, np.diag(weights), L), False


def scaling_for(system: ErrorSystem, L_modal: Array) -> tuple[Array, float]:
    """Weights and a gain of the right size to scale an LMI for a given L."""
    if len(L_modal) > _MOST_CHECKED_STATES:
        raise Uncertified(f"a given gain can be checked for at most {_MOST_CHECKED_STATES} states")
    gain = float(np.sqrt(L_modal @ system.norm @ L_modal))
    return cascade_weights(system, gain, 0.0), gain


def check_gain(space: StateSpace, L: Array, scales: tuple[float, ...]) -> Certificate:
    """A certificate for a given L, which needs a P of its own."""
    from .lmi import solve_theorem_3

    system = ErrorSystem.of(space)
    L_modal = np.linalg.solve(space.T, L)
    poles = [np.linalg.eigvals(space.A - np.outer(L, C)).real.max() for C in space.vertices]
    if max(poles) >= -1e-12:
        raise Uncertified(f"A - L C has a pole at {max(poles):.3g} 1/s at vertex {int(np.argmax(poles)) + 1}")
    default_bounds(space, None, None)  # refuses curves that no gain can serve
    weights, gain = scaling_for(system, L_modal)
    try:
        P, _ = solve_theorem_3(system, weights, gain, 0.0, scales, L_modal)
        return certify(space, P, L_modal)
    except Uncertified as cause:
        raise Uncertified(f"A - L C is stable at each vertex, but no common P was found: {cause}") from None
