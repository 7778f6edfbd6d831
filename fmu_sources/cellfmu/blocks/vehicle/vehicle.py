"""A road vehicle: speed and grade in, battery power out."""

import math
from functools import partial

from ..cell.ports import COLDEST, HOTTEST
from ..declaration import LARGEST, Block, Data, Variable, input_, output, parameter
from .thermal import ROOM

GRAVITY = 9.80665  # m/s2
FASTEST = 1000.0  # m/s


def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


class Vehicle(Block):
    """The battery power that a road vehicle needs to follow a speed."""

    source = "vehicle"
    equations = (
        "force = (mass + rotating_mass) dv/dt + mass g (rolling_resistance cos a + sin a)\n"
        "        + air_density drag_coefficient frontal_area v^2 / 2,   tan a = grade\n"
        "wheel_power is the exact mean of force times v, with v a straight line over the step\n"
        "drive = wheel_power / efficiency                                               when driving\n"
        "drive = -min(-wheel_power regeneration_share efficiency, regeneration_limit)   when braking\n"
        "loss = cabin_conductance (cabin_temperature - ambient_temperature) - cabin_heat_gain\n"
        "cabin_power = loss / heating_cop where loss > 0, and -loss / cooling_cop otherwise\n"
        "power = drive + auxiliary_power + cabin_power"
    )

    mass: float
    rotating_mass: float
    drag_coefficient: float
    frontal_area: float
    air_density: float
    rolling_resistance: float
    efficiency: float
    regeneration_share: float
    regeneration_limit: float
    auxiliary_power: float
    cabin_conductance: float
    cabin_temperature: float
    cabin_heat_gain: float
    heating_cop: float
    cooling_cop: float
    speed: float
    grade: float
    ambient_temperature: float

    @classmethod
    def declare(cls, data: Data) -> list[Variable]:
        tunable = partial(parameter, tunable=True)
        speed = "Speed at the end of the coming step, negative in reverse; at the start, the initial speed"
        return [
            parameter("mass", "kg", "Mass, with battery and load", 1800.0, 0.0),
            parameter("rotating_mass", "kg", "Mass that stands for the inertia of wheels and motor", 50.0, 0.0),
            parameter("drag_coefficient", "1", "Aerodynamic drag coefficient", 0.28, 0.0),
            parameter("frontal_area", "m2", "Frontal area", 2.3, 0.0),
            parameter("air_density", "kg/m3", "Density of the air", 1.2, 0.0),
            parameter("rolling_resistance", "1", "Rolling resistance coefficient", 0.009, 0.0, 1.0),
            tunable("efficiency", "1", "Efficiency between battery and wheels, either way", 0.88, 0.01, 1.0),
            tunable("regeneration_share", "1", "Part of the braking done by the motor", 0.8, 0.0, 1.0),
            tunable("regeneration_limit", "W", "Largest electrical power that braking returns", 60e3, 0.0),
            tunable("auxiliary_power", "W", "Power of everything but the drive and the cabin's air", 400.0, 0.0),
            input_("speed", "m/s", speed, minimum=-FASTEST, maximum=FASTEST, at_start=True),
            input_("grade", "1", "Rise over run of the road over the coming step"),
            output("power", "W", "Mean battery power of the step just finished, positive in discharge"),
            output("wheel_power", "W", "Mean power at the wheels over the step just finished, negative in braking"),
            output("distance", "m", "Distance covered since the start, forwards or in reverse"),
            tunable("cabin_conductance", "W/K", "Heat that the cabin loses for each kelvin above outside", 0.0, 0.0),
            tunable("cabin_temperature", "K", "Temperature at which the cabin is held", 294.15, COLDEST, HOTTEST),
            tunable("cabin_heat_gain", "W", "Heat from the sun and the passengers", 0.0, 0.0),
            tunable("heating_cop", "1", "Heat given for each watt used: 1 for a resistor", 1.0, 0.01, 100.0),
            tunable("cooling_cop", "1", "Heat removed for each watt used", 2.5, 0.01, 100.0),
            input_("ambient_temperature", "K", "Temperature outside", start=ROOM, minimum=COLDEST, maximum=HOTTEST),
            output("cabin_power", "W", "Electrical power that heated or cooled the cabin in the step just finished"),
        ]

    def start(self, time: float) -> None:
        self.last_speed = self.speed
        self.power = self.wheel_power = self.distance = self.cabin_power = 0.0

    def step(self, time: float, h: float) -> None:
        # The means of |speed| and of its cube along a straight line, which may cross zero.
        a, b = abs(self.last_speed), abs(self.speed)
        total, squares = a + b, a * a + b * b
        if self.last_speed * self.speed < 0:
            pace, cube = squares / (2 * total), (a * a * a * a + b * b * b * b) / (4 * total)
        else:
            pace, cube = total / 2, total * squares / 4

        weight = self.mass * GRAVITY / math.sqrt(1 + self.grade * self.grade)  # its part normal to the road
        road = weight * (self.rolling_resistance * pace + self.grade * (self.last_speed + self.speed) / 2)
        air = self.air_density * self.drag_coefficient * self.frontal_area * cube / 2
        kinetic = (self.mass + self.rotating_mass) * (b - a) * total / 2
        self.wheel_power = wheel = _within(road + air + kinetic / h, LARGEST)
        if wheel > 0:
            drive = wheel / self.efficiency
        else:
            drive = _within(wheel * self.regeneration_share * self.efficiency, self.regeneration_limit)
        loss = self.cabin_conductance * (self.cabin_temperature - self.ambient_temperature) - self.cabin_heat_gain
        self.cabin_power = _within(max(loss / self.heating_cop, -loss / self.cooling_cop), LARGEST)
        self.power = _within(drive + self.auxiliary_power + self.cabin_power, LARGEST)
        self.distance += h * pace
        self.last_speed = self.speed
