"""A gain with its evidence, and the file that stores it."""

import json
import math
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..model.state_space import StateSpace
from ..support.arguments import checked_arguments
from ..support.arrays import Array
from ..support.errors import CellfmuError
from ..support.files import PathLike, read_document, write_file
from .certificate import SAMPLED_STEPS, Certificate, Uncertified, sampled_contraction, verify

FORMAT, VERSION = "cellfmu design", 1


@dataclass(frozen=True, eq=False)
class Design:
    """An observer gain `L`, in mol/m3 per V s and in the order of `Model.state_space()`, with its evidence.

    Where `certified` is false, `reason` says why, and asking for P, the L2 gains or the decay rate is an error.
    """

    model: str
    method: str
    L: Array
    _certificate: Certificate | None = field(repr=False)
    reason: str = ""
    margins: dict[str, float] = field(default_factory=dict)  # of Theorem 2, in 1/s
    sampled: bool = False  # whether the FMU's own step was verified too, at 25 sizes from 0.1 ms to 60 s

    @property
    def certified(self) -> bool:
        return self._certificate is not None

    @property
    def _evidence(self) -> Certificate:
        if self._certificate is None:
            raise CellfmuError(f"this design is not certified: {self.reason}")
        return self._certificate

    @property
    def P(self) -> Array:
        """The Lyapunov matrix of Theorem 3, scaled so that epsilon is 1."""
        return self._evidence.P

    @property
    def decay_rate(self) -> float:
        """The error decays at least as fast as this, in 1/s, whatever the slopes of the curves."""
        return self._evidence.decay_rate

    @property
    def l2_gain_current(self) -> float:
        """sqrt(mu_w / epsilon): from an error in the current to the error in the state, in mol/m3 per A."""
        return math.sqrt(self._evidence.mu_w / self._evidence.epsilon)

    @property
    def l2_gain_voltage(self) -> float:
        """sqrt(mu_v / epsilon): from an error in the voltage to the error in the state, in mol/m3 per V."""
        return math.sqrt(self._evidence.mu_v / self._evidence.epsilon)

    @property
    def gain_scales(self) -> tuple[float, float]:
        """The range of the Observer's `gain_scale` over which convergence was verified."""
        return self._evidence.gain_scales

    @checked_arguments
    def save(self, path: PathLike) -> Path:
        """Write the design as JSON, which `load_design` reads."""
        return write_file(path, self._json())

    def _json(self) -> str:
        stored: dict[str, Any] = {"format": FORMAT, "version": VERSION, "model": self.model, "method": self.method}
        stored |= {"certified": self.certified, "reason": self.reason, "margins": self.margins, "L": self.L}
        if self._certificate:
            stored |= {"l2_gain_current": self.l2_gain_current, "l2_gain_voltage": self.l2_gain_voltage}
            stored |= {"sampled": self.sampled, **asdict(self._certificate)}
        lines = (f'  "{key}": {json.dumps(value, default=np.ndarray.tolist)}' for key, value in stored.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def _facts(self) -> tuple[tuple[str, str], ...]:
        """The design in words, for the command line and the FMU's documentation."""
        facts = [("Method", self.method), ("Gain L [mol/m3 per V s]", " ".join(f"{value:.5g}" for value in self.L))]
        for name, margin in self.margins.items():
            facts.append((f"Theorem 2 on {name}", f"{'holds' if margin > 0 else 'fails'}, margin {margin:.3g} 1/s"))
        if not self.certified:
            return (*facts, ("Certificate", f"not certified: {self.reason}"))
        steps = f"{len(SAMPLED_STEPS)} step sizes from {SAMPLED_STEPS[0]:g} to {SAMPLED_STEPS[-1]:g} s"
        extended = "diffusion and the open-circuit curves; the rest of the extended physics is in g(u)"
        covered = extended if self.model.endswith("extended physics") else "the basic physics"
        return (
            *facts,
            ("Certificate", f"certified: the LMI of Theorem 3 was verified by eigenvalues, for {covered}"),
            ("Decay rate", f"at least {self.decay_rate:.3g} 1/s"),
            ("L2 gain from current error", f"{self.l2_gain_current:.4g} mol/m3 per A"),
            ("L2 gain from voltage error", f"{self.l2_gain_voltage:.4g} mol/m3 per V"),
            ("Verified gain_scale", "{:.3g} to {:.3g}".format(*self.gain_scales)),
            ("Sampled observer", f"contracts at {steps}" if self.sampled else "not verified with this P"),
        )

    def _verified_for(self, model: str, space: StateSpace) -> "Design":
        """The design with each claim checked on this model. It is refused if its certificate does not hold."""
        try:
            if len(self.L) != len(space.B):
                raise Uncertified(f"it has {len(self.L)} states and the model has {len(space.B)}")
            if self._certificate:
                verify(space, self.L, self._certificate)
        except Uncertified as cause:
            raise CellfmuError(f"the design for '{self.model}' does not hold for '{model}': {cause}") from None
        return replace(self, sampled=self.certified and sampled_contraction(space, self.L, self.P))


@checked_arguments
def load_design(path: PathLike) -> Design:
    """Read a saved design. Its certificate is verified again whenever it is built into an observer."""
    try:
        stored = json.loads(read_document(Path(path)))
    except (ValueError, RecursionError) as error:
        raise CellfmuError(f"{path}: not valid JSON: {error}") from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise CellfmuError(f"{path}: not a design written by cellfmu")
    if stored.get("version") != VERSION:
        raise CellfmuError(f"{path}: version: this release reads version {VERSION}; upgrade cellfmu")

    def numbers(key: str, *shape: int) -> Any:
        try:
            array = np.array(stored[key], dtype=float)
            if array.shape == shape and np.isfinite(array).all():
                return array if shape else float(array)
        except (KeyError, TypeError, ValueError, OverflowError):
            pass
        raise CellfmuError(f"{path}: {key}: missing, or not {' by '.join(map(str, shape)) or 'a'} finite number(s)")

    size = len(stored["L"]) if isinstance(stored.get("L"), list) else 1
    L, certificate = numbers("L", size), None
    if stored.get("certified"):
        low, high = numbers("gain_scales", 2).tolist()
        constants = {key: numbers(key) for key in ("epsilon", "mu_w", "mu_v", "decay_rate")}
        certificate = Certificate(P=numbers("P", size, size), gain_scales=(low, high), **constants)
    margins = stored.get("margins", {})
    if not isinstance(margins, dict) or not all(isinstance(value, int | float) for value in margins.values()):
        raise CellfmuError(f"{path}: margins: expected names with numbers")
    model, method, reason = (str(stored.get(key, "")) for key in ("model", "method", "reason"))
    return Design(model, method, L, certificate, reason, margins, bool(stored.get("sampled")))
