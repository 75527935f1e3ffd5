"""The plant, when CARLA moves the vehicles."""

import math
from dataclasses import replace

import numpy as np

from intersection_pdip.carla.car import AT_REST, PARKING, STALE, Car
from intersection_pdip.control.pedals import Control
from intersection_pdip.control.steering import Chassis, Reading
from intersection_pdip.model.driver import Trajectory
from intersection_pdip.protocol.run_messages import Frame
from intersection_pdip.safety.standby import command_for, starts_safely
from intersection_pdip.scenario.errors import ScenarioError
from intersection_pdip.scenario.projection import project
from intersection_pdip.scenario.types import Scenario, Vehicle
from intersection_pdip.sim.world import World

TICK_ROUNDING = 1e-3
"""s by which a tick may miss a plant step and still be at it: CARLA's step is a 32-bit float."""
OFF_PATH = 1.5
"""m from its path at which a vehicle is lost."""
_MISPLACED = 0.5
"""m from the scenario's place, and rad from its heading, within which a vehicle must start."""
_PARKED_GAP = 3.0


def misplaced(vehicle: Vehicle, reading: Reading) -> str | None:
    """Say why a run cannot start with a vehicle where it is, if it cannot."""
    x, y, heading = map(float, vehicle.route.pose(vehicle.position))
    away, turned = math.hypot(reading.x - x, reading.y - y), reading.yaw - heading
    if away > _MISPLACED:
        return f"is {away:.1f} m from its start at x {x:.1f}, y {y:.1f}"
    if abs(math.remainder(turned, math.tau)) > _MISPLACED:
        return "does not face along its lane"
    return "is moving" if abs(reading.speed) > AT_REST else None


class Fleet(World):
    """A `World` whose steps only record what odometry has told `drive`."""

    def __init__(self, scenario: Scenario) -> None:
        if any(v.speed for v in scenario.vehicles) and not starts_safely(scenario, realtime=True):
            raise ScenarioError(  # the center would reckon with vehicles that cannot stop
                "CARLA starts vehicles at rest: give each `speed: 0` and a `reference_speed`"
            )
        super().__init__(scenario, realtime=True)
        self.cars: dict[str, Car] = {}
        """Also those that have left: in CARLA they are still on the road."""

    def start(self, vehicle: Vehicle, chassis: Chassis, reading: Reading) -> None:
        """Take a vehicle as CARLA has spawned it, at rest, before the first period."""
        position = project(vehicle.route, reading.x, reading.y, vehicle.position).position
        vehicle = replace(vehicle, position=position, speed=0.0)
        # It stands for the first period. Its agent waits for that command's end, and then starts
        # from the measured state instead of the scenario's.
        inputs = np.zeros((1, len(self.vehicles[vehicle.id].body.model.input_names)))
        standing = Trajectory(0, np.array([[position, 0.0]] * 2), inputs)
        dt = self.scenario.horizon.dt
        first = command_for(vehicle.id, standing, dt)
        car = Car(self.scenario, vehicle, first, chassis, reading)
        self.vehicles[vehicle.id] = self._scene[vehicle.id] = self.cars[vehicle.id] = car

    @property
    def ending(self) -> str | None:
        """As for any plant, but the run lasts until the last vehicle has parked."""
        ending = super().ending
        rolling = not all(car.parked for car in self.cars.values())
        last = max(car.left or 0.0 for car in self.cars.values())
        return None if ending == "through" and rolling and self.time < last + 30.0 else ending

    @property
    def measured(self) -> float:
        """The time up to which every vehicle has reported."""
        return min(car.reading.stamp for car in self.cars.values())

    def drive(self, vehicle: str, reading: Reading) -> Control:
        """Take a vehicle's odometry, and return its controls."""
        car = self.cars[vehicle]
        if car.left is not None:
            car.stop = self._parking_place(car)
        nearest = round(reading.stamp / self.step_size) * self.step_size
        stamp = nearest if abs(reading.stamp - nearest) <= TICK_ROUNDING else reading.stamp
        return car.drive(replace(reading, stamp=stamp))

    def lost(self, now: float) -> str | None:
        """Say which vehicle can no longer keep its promise, if any."""
        for name, car in self.cars.items():
            if now - car.reading.stamp > STALE:
                return f"{name} has sent no usable odometry for {now - car.reading.stamp:.1f} s"
            if abs(car.place.offset) > OFF_PATH:
                return f"{name} is {abs(car.place.offset):.1f} m off its path"
        return None

    def frame(self, names: list[str] | None = None) -> Frame:
        """Return the centres that CARLA reports, on the path or not.

        Headings stay those of the paths: a footprint already covers its body's angle in a bend.
        """
        frame = super().frame(names)
        for index, name in enumerate(frame.ids):
            car = self.cars[name]
            ahead, heading = car.body.position - car.place.position, car.place.heading
            frame.x[index] = car.reading.x + ahead * math.cos(heading)
            frame.y[index] = car.reading.y + ahead * math.sin(heading)
        return frame

    def _parking_place(self, car: Car) -> float:
        """Leave room for all that have yet to use the exit, and stay behind those that have."""
        route, left = car.vehicle.route, car.left or 0.0
        others = [c for c in self.cars.values() if c.vehicle.route.exit == route.exit]
        behind = [other for other in others if other.left is None or other.left > left]
        place = parking_reach([other.vehicle for other in others], len(behind))
        for other in others:
            if other.left is not None and other.left < left:
                beyond = other.place.position - other.vehicle.route.end
                spacing = (other.vehicle.type.length + car.vehicle.type.length) / 2 + _PARKED_GAP
                place = min(place, beyond + other.reading.speed**2 / (2 * PARKING) - spacing)
        return route.end + place


def parking_reach(sharing: list[Vehicle], behind: int) -> float:
    """Return the m beyond an exit's end at which a vehicle parks, with some more `behind` it."""
    fastest = max(min(1.2 * v.reference_speed, v.route.speed_limit[-1]) for v in sharing)
    longest = max(vehicle.type.length for vehicle in sharing)
    return float(fastest + fastest**2 / (2 * PARKING)) + behind * (longest + _PARKED_GAP)
