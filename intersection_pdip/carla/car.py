"""One vehicle that CARLA moves: its odometry comes in, and its controls go out."""

import math
from collections.abc import Iterable
from dataclasses import replace

from intersection_pdip.control.controller import Controller
from intersection_pdip.control.follower import HOLD
from intersection_pdip.control.passage import Fix
from intersection_pdip.control.pedals import Control, Pedals, pedals, tuning
from intersection_pdip.control.steering import Chassis, Reading, Steering
from intersection_pdip.protocol.messages import Command, State
from intersection_pdip.protocol.periods import TICK
from intersection_pdip.scenario.projection import project
from intersection_pdip.scenario.types import Disturbance, Scenario, Vehicle
from intersection_pdip.sim.body import LONGEST_STEP, Body
from intersection_pdip.sim.network import Faults
from intersection_pdip.sim.vehicle import SimulatedVehicle

STALE = 0.5
"""s of simulated time without odometry, after which a vehicle is lost."""

AT_REST = 0.05
"""m/s."""
PARKING = 3.0
"""m/s^2 with which a vehicle speeds up and stops after it has left."""
_HOLDING = 0.5
"""m/s below which a vehicle that is to stand gets the full brake."""


class Car(SimulatedVehicle):
    """Follows its controller to the end of its route, and then drives straight on to `stop`."""

    def __init__(
        self,
        scenario: Scenario,
        vehicle: Vehicle,
        first: Command,
        chassis: Chassis,
        reading: Reading,
    ) -> None:
        self._lag = scenario.disturbance.actuator_lag
        controller = Controller(
            scenario,
            vehicle,
            LONGEST_STEP,
            timeout=STALE,
            tuning=tuning(self._lag),
            actuators=Pedals(),
        )
        controller.stage(first)
        exact = replace(scenario, disturbance=Disturbance())
        super().__init__(exact, vehicle, controller, Faults(scenario))
        self.enter(vehicle, 0.0, 0.0)
        self._report: State | None = None
        self.reading = reading
        self.place = project(vehicle.route, reading.x, reading.y, vehicle.position)
        self.stop = math.inf
        """m along the route, where it is to stand once it has left."""
        self.path_error = 0.0
        """m, the largest distance from its path so far."""
        self._steering = Steering(vehicle.route, chassis, wary=False)  # a turn is soon over
        self._along = 0.0
        self.control = Control(0.0, 1.0, 0.0)

    @property
    def left(self) -> float | None:
        """When it passed the end of its route."""
        return self.meter.left

    @property
    def parked(self) -> bool:
        """Whether it has left, and stands."""
        return self.left is not None and self._along < AT_REST and self.control.brake == 1.0

    def drive(self, reading: Reading) -> Control:
        """Take odometry, and return the controls that answer it."""
        step = reading.stamp - self.reading.stamp
        if step <= 0.0:
            return self.control
        self.reading = reading
        self.place = project(self.vehicle.route, reading.x, reading.y, self.place.position)
        self._along, now = max(reading.speed, 0.0), reading.stamp
        self.controller.locate(Fix(now, reading.x, reading.y, reading.yaw, self._along), now)
        self._report = self.controller.sense(now) or self._report
        self.set_point = self.controller.actuate(now, step)
        if self.left is None:
            self.path_error = max(self.path_error, abs(self.place.offset))
        if self.set_point is None:
            wanted, stands = self._park()
        else:
            wanted = self.set_point.acceleration
            stands = not self.set_point.speed and wanted <= HOLD
        throttle, brake, _ = pedals(wanted)
        if stands and self._along < _HOLDING:
            # The follower is not told: it would expect the brake to linger when it starts again.
            throttle, brake = 0.0, 1.0
        self.control = Control(throttle, brake, self._steering.steer(reading, self.place, step))
        return self.control

    def position_at(self, time: float) -> float:
        """Return the position at a time close to that of the last odometry."""
        return self.place.position + self._along * (time - self.reading.stamp)

    def sense(self, now: float, leader: str) -> State | None:
        """Return the State that the last odometry gave, once."""
        self.controller.leader = leader
        if self._report is None or self._report.stamp > now + TICK:
            return None
        report, self._report = self._report, None
        return replace(report, leader=leader) if report.stamp >= 0.0 else None

    def advance(
        self,
        now: float,
        step: float,
        ahead: Body | None,
        scene: Iterable[Body] = (),
        sight: object = None,
    ) -> None:
        """Account for a step that CARLA has taken."""
        body, model = self.body, self.body.model
        body.applied = model.inputs_for(body.state, (self._along - body.speed) / step)
        body.position, body.speed = self.position_at(now + step), self._along
        body.state = model.cruise_state(body.position, body.speed)
        self.meter.add(now, step, self.controller.planned(now + step))

    def _park(self) -> tuple[float, bool]:
        speed = self._along
        room = self.stop - self.place.position - speed * self._lag
        if room < 0.5:
            return -2.0 * PARKING, True
        allowed = math.sqrt(2.0 * PARKING * room)
        # It speeds up if it can: plans no longer keep those behind it clear of it.
        cruise = min(self.vehicle.reference_speed, self.vehicle.route.speed_limit.item(-1))
        driving = min(2.0 * max(cruise - speed, 0.0), PARKING)
        return min(driving, 3.0 * (allowed - speed) - PARKING * speed / allowed), False
