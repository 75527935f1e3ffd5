"""A car that has to be steered: CommonRoad's single-track model with tyre slip, and its sensors.

It shares nothing with the models that plans are made with.
"""

import cmath
import math
import random
from dataclasses import replace
from typing import NamedTuple

from intersection_pdip.control.passage import Fix
from intersection_pdip.control.steering import Chassis
from intersection_pdip.scenario import ScenarioError
from intersection_pdip.scenario.optional import require
from intersection_pdip.scenario.types import Disturbance, Vehicle

WHEEL_ERROR = 0.01
"""The share by which odometry overstates distance and speed."""
GYRO_BIAS = 0.005
"""rad/s."""
CORRECTION_PERIOD = 0.2
"""s between two corrections of the localisation."""
_STEERING_SHARE = 0.92
"""Of the angle that is asked for, what the wheels take."""
_STEERING_RATE = 0.7
"""rad/s, of a full-size car. A model's servo is faster."""
_LONGEST_STEP = 0.025
_LEAST_LAG = 0.03
_HELD = 0.02
"""m/s below which the brake holds a vehicle that is to stand."""


class Planar(NamedTuple):
    """A pose in the plane."""

    place: complex
    yaw: float


class SingleTrack:
    """CommonRoad's BMW 320i, resized to a chassis, behind a speed loop and a steering servo.

    Its centre of mass is the footprint's centre. `limits` are its most braking and drive, m/s^2.
    """

    def __init__(
        self, vehicle: Vehicle, chassis: Chassis, lag: float, limits: tuple[float, float]
    ) -> None:
        needs = "the body single_track", "commonroad-vehicle-models"
        self._dynamics = require("vehiclemodels.vehicle_dynamics_st", *needs).vehicle_dynamics_st
        car = require("vehiclemodels.parameters_vehicle2", *needs).parameters_vehicle2()
        # Slow to load, and the point body does without it.
        self._integrate = require("scipy.integrate", needs[0], "scipy").odeint
        if not 0.0 < chassis.rear < chassis.wheelbase:
            problem = "the body single_track has its centre between its axles; mend this key"
            raise ScenarioError(problem, ("chassis", "rear_axle"))
        size = chassis.wheelbase / (car.a + car.b)
        car.a, car.b, car.h_s = chassis.wheelbase - chassis.rear, chassis.rear, size * car.h_s
        car.m, car.I_z = car.m * size**3, car.I_z * size**5
        rate = _STEERING_RATE / math.sqrt(min(size, 1.0))
        car.steering = replace(
            car.steering, min=-chassis.lock, max=chassis.lock, v_min=-rate, v_max=rate
        )
        self._car, self._limits = car, limits
        self._lags = max(chassis.lag, _LEAST_LAG), max(lag, _LEAST_LAG)
        x, y, yaw = map(float, vehicle.route.pose(vehicle.position))
        self._state = [x, y, 0.0, vehicle.speed, yaw, 0.0, 0.0]
        """x, y, the wheels' angle, speed, yaw, yaw rate and slip angle."""

    @property
    def pose(self) -> Planar:
        """The true one."""
        return Planar(complex(*self._state[:2]), self._state[4])

    @property
    def speed(self) -> float:
        """m/s forwards."""
        return self._state[3] * math.cos(self._state[6])

    @property
    def yaw_rate(self) -> float:
        """rad/s."""
        return self._state[5]

    def advance(self, speed: float, angle: float, span: float) -> None:
        """Move on for some seconds, during which a speed and a steering angle are asked for."""
        count = math.ceil(span / _LONGEST_STEP - 1e-6)
        for _ in range(count):
            self._step(max(speed, 0.0), _STEERING_SHARE * angle, span / count)

    def _step(self, speed: float, angle: float, step: float) -> None:
        state = self._state
        steering, drive = (-math.expm1(-step / lag) / step for lag in self._lags)
        acceleration = min(max(drive * (speed - self.speed), -self._limits[0]), self._limits[1])
        inputs = [steering * (angle - state[2]), acceleration]
        # The tyres make it stiff at low speed.
        path = self._integrate(
            lambda x, _: self._dynamics(x.tolist(), inputs, self._car),
            state,
            (0.0, step),
            rtol=1e-6,
            atol=1e-6,
        )
        self._state = state = path[-1].tolist()
        if not speed and state[3] < _HELD:
            state[3] = state[5] = 0.0


class DriftingOdometry:
    """Dead reckoning in a frame that starts under the vehicle, and a localisation that mends it."""

    def __init__(self, name: str, start: Planar, disturbance: Disturbance) -> None:
        self._disturbance, self._random = disturbance, random.Random(f"{disturbance.seed}/{name}")
        self._true, self._own = start, Planar(0j, 0.0)
        self._time = self._corrected = -math.inf

    def measure(self, body: SingleTrack, now: float) -> tuple[Fix, float]:
        """Return the pose in the drifting frame with the speed, and the yaw rate."""
        true, last, own = body.pose, self._true, self._own
        bias = GYRO_BIAS if body.speed else 0.0
        way = (true.place - last.place) * cmath.exp(1j * (own.yaw - last.yaw))
        turn = true.yaw - last.yaw + bias * min(now - self._time, 1.0)
        self._own = own = Planar(own.place + (1.0 + WHEEL_ERROR) * way, own.yaw + turn)
        self._true, self._time = true, now
        speed = (1.0 + WHEEL_ERROR) * body.speed
        if speed:  # wheels that stand count nothing
            speed += self._random.gauss(0.0, self._disturbance.speed_noise)
        return Fix(now, own.place.real, own.place.imag, own.yaw, speed), body.yaw_rate + bias

    def correction(self) -> tuple[float, float, float] | None:
        """Return the drifting frame's x, y and yaw at the last measurement, when that is due."""
        if self._time < self._corrected + CORRECTION_PERIOD - 1e-6:
            return None
        self._corrected, noise = self._time, self._disturbance.position_noise
        found = self._true.place + complex(*(self._random.gauss(0.0, noise) for _ in "xy"))
        yaw = self._true.yaw + self._random.gauss(0.0, 0.002) - self._own.yaw
        origin = found - self._own.place * cmath.exp(1j * yaw)
        return origin.real, origin.imag, yaw
