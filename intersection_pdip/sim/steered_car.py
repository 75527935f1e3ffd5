"""A simulated car as a user would wire it: a mux, a driver of its own, and the body."""

import math

import numpy as np

from intersection_pdip.control.controller import SetPoint
from intersection_pdip.control.drive import Helm
from intersection_pdip.control.passage import Fix
from intersection_pdip.control.steering import Chassis
from intersection_pdip.model.by_wire import FULL, by_wire
from intersection_pdip.model.compiled import load_model
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.scenario.locator import locator
from intersection_pdip.scenario.types import Scenario, Vehicle
from intersection_pdip.sim.single_track import DriftingOdometry, SingleTrack

WATCHDOG = 0.5
"""s without a word from the actuator after which it brakes, as a real vehicle must."""
_GENTLE = 1.0
"""m/s^2 with which its own driver changes speed."""


class SteeredCar:
    """Follows commands while it is locked. Else its driver cruises or, if disengaged, stops."""

    def __init__(self, scenario: Scenario, vehicle: Vehicle, chassis: Chassis) -> None:
        actuators = by_wire(load_model(vehicle.type), scenario.horizon.dt)
        limits = -actuators.deliverable(0.0, -FULL), actuators.deliverable(0.0, FULL)
        self._vehicle, self._locator = vehicle, locator(vehicle.route)
        self.body = SingleTrack(vehicle, chassis, scenario.disturbance.actuator_lag, limits)
        self.odometry = DriftingOdometry(vehicle.id, self.body.pose, scenario.disturbance)
        self._driver = Helm(vehicle.route, chassis, math.inf, math.inf)
        self._line = clearances_of(scenario).threshold(vehicle.movement)
        self.position, self.engaged = vehicle.position, True
        self._locked, self._heard = False, -math.inf
        self._speed, self._angle = vehicle.speed, 0.0

    def lock(self, locked: bool, now: float) -> None:
        """Take the actuator's word on who drives."""
        self._locked, self._heard = locked, now

    def command(self, speed: float, angle: float | None) -> None:
        """Take a command. Without an angle the wheels stay as they are."""
        self._speed, self._angle = speed, self._angle if angle is None else angle

    def advance(self, now: float, step: float) -> None:
        """Move on by a step that ends `now`."""
        if now - self._heard > WATCHDOG:
            self._speed = 0.0
        elif not self._locked:
            self._drive_itself(now - step, step)
        self.body.advance(self._speed, self._angle, step)
        place = self.body.pose.place
        self.position = self._locator.project(place.real, place.imag, self.position).position

    def _drive_itself(self, now: float, step: float) -> None:
        (place, yaw), route = self.body.pose, self._vehicle.route
        limit = float(np.interp(self.position, route.stations, route.speed_limit))
        change = min(self._vehicle.reference_speed, limit) - self._speed
        change = min(max(change, -_GENTLE * step), _GENTLE * step)
        # It could not be engaged again in the junction, so there its driver takes it out.
        waits = not self.engaged and self.position < self._line
        self._speed = 0.0 if waits else self._speed + change
        self._driver.locate(
            Fix(now, place.real, place.imag, yaw, self.body.speed), self.body.yaw_rate
        )
        if drive := self._driver.drive(SetPoint(None, self._speed, 0.0), now):
            self._angle = drive.angle
