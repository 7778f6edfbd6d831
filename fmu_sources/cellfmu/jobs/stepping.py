"""A cell or an observer, stepped one sample at a time."""

import weakref
from collections.abc import Iterator, Mapping
from ctypes import c_double, c_size_t, c_uint, c_void_p
from functools import partial
from typing import TYPE_CHECKING, Any

from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import fmi2LastSuccessfulTime

from ..blocks.state import lineage
from ..cosim.doubts import TELLING, doubts, stages, told
from ..cosim.instance import Instance
from ..model.model import Model
from ..runs.observer import OBSERVERS
from ..runs.single_unit import assumed_temperature, require_fraction
from ..support.arguments import checked_arguments, require_number
from ..support.errors import CellfmuError, notice, require_choice
from ..systems.catalogue import Order, blueprint
from ..systems.checks import misfit
from ..systems.system import Unit

if TYPE_CHECKING:
    from ..observers.design import Design

_ISOTHERMAL = "this unit runs the basic physics, which is isothermal, so it takes no temperature"


class Stepper:
    """The FMU of a cell, or of an observer of it, for data that arrive one sample at a time.

    observer:    "kalman" or "polytopic"; by default it is the cell itself.
    soc:         the cell's SOC at the start (1), or the observer's first guess (0.5).
    temperature: in K, until a step gives another; by default the cell's reference temperature.
    parameters:  other parameters of the FMU, such as `capacity_scale` or `voltage_std`.
    design:      the polytopic observer's gain.

    `stepper["soc"]` reads any variable of the FMU, and `stepper["resistance_scale"] = 1.2` sets a tunable one.
    Use one stepper from one thread at a time.
    """

    @checked_arguments
    def __init__(
        self,
        model: Model,
        *,
        observer: str | None = None,
        soc: float | None = None,
        temperature: float | None = None,
        parameters: Mapping[str, float] | None = None,
        design: "Design | None" = None,
    ) -> None:
        self._again = partial(Stepper, model, observer=observer, design=design)
        if observer is not None:
            require_choice("observer", observer, OBSERVERS)
        if design is not None and observer != "polytopic":
            raise CellfmuError("a design is a gain for the polytopic observer; choose that observer to use it")
        made = blueprint(OBSERVERS[observer] if observer else "Cell", Order(model, "native", design=design))
        unit, values = Unit("observer" if observer else "cell", made), dict(parameters or {})
        self._observes = observer is not None
        self._isothermal = model.physics == "basic" or "temperature" not in unit.interface.signals
        if soc is not None:
            require_fraction("soc", soc)
            values["initial_soc"] = soc
        if temperature is not None:
            if self._isothermal:
                raise CellfmuError(_ISOTHERMAL)
            values["temperature"] = temperature
        self._said: set[str] = set()
        self._given = [name for name in values if not name.startswith("initial_")]  # until the first restore
        self._assumes = self._observes and not self._isothermal and "temperature" not in values
        self._title, self._key = f"{made.name} of {model}", lineage(made.guid).encode()
        self._instance = instance = Instance(unit)
        weakref.finalize(self, instance.unload)
        instance.instantiate()
        instance.fmu.setupExperiment(startTime=0.0)
        for name, value in values.items():
            if cause := misfit(unit, str(name), value):
                raise CellfmuError(f"{name}: {cause}")
            instance.set(name, value)
        instance.fmu.enterInitializationMode()
        instance.fmu.exitInitializationMode()
        self._bind()

    def _bind(self) -> None:
        """Each argument is made once, as a ctypes object, so that a call converts nothing."""
        fmu, signals = self._instance.fmu, self._instance.interface.signals

        def call(function: str, *names: str) -> tuple[Any, Any]:
            references = (c_uint * len(names))(*(signals[name].reference for name in names))
            values = (c_double * len(names))(*map(self._instance.get, names))
            return partial(fmu.dll[function], c_void_p(fmu.component), references, c_size_t(len(names)), values), values

        fed = ["current", "voltage"] if self._observes else ["current"]
        self._telling = [name for name in TELLING if name in signals]
        self._set, self._inputs = call("fmi2SetReal", *fed, *([] if self._isothermal else ["temperature"]))
        self._get, self._outputs = call("fmi2GetReal", "soc" if self._observes else "voltage", *self._telling)
        self._time, self._seconds, self._remarks = c_double(), c_double(), self._instance.remarks
        self._told: list[float] | None = None  # the telling outputs at the last look; None asks for a new one
        self._stages: list[float] = []
        self._do_step = partial(fmu.dll["fmi2DoStep"], c_void_p(fmu.component), self._time, self._seconds, 0)

    @property
    def time(self) -> float:
        """The seconds stepped so far."""
        return self._time.value

    def step(
        self, seconds: float, current: float, voltage: float | None = None, *, temperature: float | None = None
    ) -> float:
        """Advance by `seconds` under `current`, in A and positive in discharge.

        A cell returns its voltage at the end. An observer takes the voltage measured there, or NaN if there was no
        reading, and returns its SOC. A step that is refused leaves the time and the state as they were.
        """
        inputs = self._inputs
        try:
            self._seconds.value, inputs[0] = seconds, current
            if self._observes:
                inputs[1] = voltage if voltage == voltage else 0.0
            elif voltage is not None:
                raise CellfmuError("step: a cell gives its voltage, and takes none; for an SOC, choose an observer")
            if temperature is not None:
                if self._isothermal:
                    raise CellfmuError(_ISOTHERMAL)
                inputs[-1] = temperature
        except (TypeError, ValueError):
            raise self._wrong(seconds=seconds, current=current, voltage=voltage, temperature=temperature) from None
        if self._set() or self._do_step():
            self._hold_temperature()
            raise self._refusal("step")
        self._get()
        self._time.value += self._seconds.value
        if self._remarks or self._outputs[1:] != self._told:
            self._warn(temperature)
        return self._outputs[0]

    def sleep(self, seconds: float, *, temperature: float | None = None) -> float:
        """Advance by `seconds` in which the device was off: the cell rested, and nothing was measured.

        It returns what `step` does.
        """
        if not self._observes:
            return self.step(seconds, 0.0, temperature=temperature)
        self._instance.set("off", True)
        try:
            return self.step(seconds, 0.0, 0.0, temperature=temperature)
        finally:
            self._instance.set("off", False)

    def save(self) -> bytes:
        """The whole state, with the time and the parameters. It fits this model under any name, in this release."""
        fmu = self._instance.fmu
        state = fmu.getFMUstate()
        try:
            return self._key + fmu.serializeFMUstate(state)
        finally:
            fmu.freeFMUstate(state)

    @checked_arguments
    def restore(self, state: bytes) -> None:
        """Go back, or on, to what `save` returned.

        The state brings its own parameters. A new stepper keeps the temperature that it was given, and warns of any
        other value that it loses.
        """
        if not state.startswith(self._key):
            raise CellfmuError("restore: the state was saved by another cell, observer or release of cellfmu")
        fmu = self._instance.fmu
        try:
            loaded = fmu.deSerializeFMUstate(bytes(state.removeprefix(self._key)))
        except FMICallException:
            raise self._refusal("restore") from None
        given, self._given = {name: self[name] for name in self._given if not self.time}, []
        fmu.setFMUstate(loaded)
        fmu.freeFMUstate(loaded)
        if "temperature" in given:
            self._instance.set("temperature", given["temperature"])
        self._bind()
        self._said.clear()
        self._time.value = fmu.getRealStatus(fmi2LastSuccessfulTime)
        self._assumes &= (
            not self._isothermal and self["temperature"] == self._instance.interface.signals["temperature"].start
        )
        if lost := [f"{name} is {self[name]:g}, not {value:g}" for name, value in given.items() if self[name] != value]:
            notice(f"restore: the saved state brings its own parameters, so {'; '.join(lost)}")

    def __getitem__(self, name: str) -> float:
        self._instance.interface.require_offered(name)
        require_choice("variable", name, self)
        return self._instance.get(name)

    def __setitem__(self, name: str, value: float) -> None:
        self._instance.interface.require_offered(name)
        require_choice("variable", name, self)
        try:
            self._instance.set(name, require_number(name, value))
        except FMICallException:
            raise self._refusal(name) from None
        self._hold_temperature()
        self._told = None  # the value may end a certificate
        self._assumes &= name != "temperature"

    def __iter__(self) -> Iterator[str]:
        return iter(self._instance.interface.signals)

    def __repr__(self) -> str:
        warmth = "" if self._isothermal else f", {self['temperature'] - 273.15:.3g} degC"
        return f"<Stepper: {self._title}; at t = {self.time:.10g} s, SOC {self['soc']:.4f}{warmth}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy or a pickle gets a unit of its own."""
        return self._again, (), self.save()

    __setstate__ = restore

    def _hold_temperature(self) -> None:
        """A step that gives none goes on at the last that the unit took."""
        if not self._isothermal:
            self._inputs[-1] = self["temperature"]

    def _warn(self, temperature: float | None) -> None:
        """Give what a command would say of the run so far, each kind of doubt once."""
        before, self._stages = self._stages, stages(self._telling, outputs := self._outputs[1:])
        if self._stages == before and self._told is not None and not self._remarks:
            self._told = outputs
            return
        fresh = {kind: text for kind, text in told(self._instance) if kind not in self._said}
        reads = self._assumes and not self._instance.get("off")
        if reads and temperature is None:
            fresh["temperature"] = "step: " + assumed_temperature(self["temperature"], "give it as temperature")
        texts = [*fresh.values(), *doubts([self._instance])]
        self._said.update(fresh)
        self._remarks.clear()
        self._assumes &= not reads and temperature is None
        self._told = None if self._assumes else outputs
        for text in texts:
            notice(text)

    def _refusal(self, what: str) -> CellfmuError:
        cause = "; ".join(self._instance.errors).replace("the step size", "seconds")
        self._instance.errors.clear()
        return CellfmuError(f"{what}: {cause}")

    def _wrong(self, **given: object) -> CellfmuError:
        for name, value in given.items():
            if value is not None or name in ("seconds", "current"):
                require_number(f"step: {name}", value)
        return CellfmuError("step: an observer needs the measured voltage, or NaN where there is no reading")
