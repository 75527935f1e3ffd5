"""One vehicle that CARLA moves: its odometry comes in, and its controls go out."""

import math

from intersection_pdip.control.follower import Follower
from intersection_pdip.control.pedals import Control, pedals, tuning
from intersection_pdip.control.steering import Chassis, Reading, Steering
from intersection_pdip.protocol.messages import Command
from intersection_pdip.scenario.projection import project
from intersection_pdip.scenario.types import Disturbance, Vehicle
from intersection_pdip.sim.body import Body

AT_REST = 0.05
"""m/s."""
PARKING = 3.0
"""m/s^2 with which a vehicle speeds up and stops after it has left."""
_HOLDING = 0.5
"""m/s below which a vehicle that is to stand gets the full brake."""


class Car(Body):
    """Follows its commands to the end of its route, and then drives straight on to `stop`."""

    def __init__(
        self, vehicle: Vehicle, first: Command, lag: float, chassis: Chassis, reading: Reading
    ) -> None:
        super().__init__(vehicle, first, Disturbance())
        course = self.tracker.course
        self.tracker.follower = Follower(course, vehicle.position, 0.0, tuning(lag))
        self.reading = reading
        self.place = project(vehicle.route, reading.x, reading.y, vehicle.position)
        self.stop = math.inf
        """m along the route, where it is to stand once it has left."""
        self.path_error = 0.0
        """m, the largest distance from its path so far."""
        self._steering = Steering(vehicle.route, chassis)
        self._asked = self._along = 0.0
        self.control = Control(0.0, 1.0, 0.0)

    @property
    def parked(self) -> bool:
        """Whether it has left, and stands."""
        return self.left is not None and self._along < AT_REST and self.control.brake == 1.0

    def drive(self, reading: Reading) -> Control:
        """Take odometry, and return the controls that answer it."""
        step = reading.stamp - self.reading.stamp
        if step <= 0.0:
            return self.control
        follower, before = self.tracker.follower, self.place.position
        self.reading = reading
        self.place = project(self.vehicle.route, reading.x, reading.y, before)
        self._along = max(reading.speed, 0.0)
        follower.advance(self._asked, step)
        follower.measure(self.place.position, self._along)
        if self.left is None:
            self.path_error = max(self.path_error, abs(self.place.offset))
            wanted, reference = follower.acceleration(reading.stamp, step)
            stands = reference is None
        else:
            wanted, stands = self._park()
        throttle, brake, self._asked = pedals(wanted)
        if stands and self._along < _HOLDING:
            # The follower is not told: it would expect the brake to linger when it starts again.
            throttle, brake = 0.0, 1.0
        self.control = Control(throttle, brake, self._steering.steer(reading, self.place, step))
        return self.control

    def position_at(self, time: float) -> float:
        """Return the position at a time close to that of the last odometry."""
        return self.place.position + self._along * (time - self.reading.stamp)

    def advance(self, now: float, step: float) -> None:
        """Account for a step that CARLA has taken."""
        state = self.model.cruise_state(self.position_at(now + step), self._along)
        inputs = self.model.inputs_for(self._state, (self._along - self.speed) / step)
        self._arrive(state, inputs, now, step)

    def _park(self) -> tuple[float, bool]:
        speed = self._along
        room = self.stop - self.place.position - speed * self.tracker.follower.tuning.lag
        if room < 0.5:
            return -2.0 * PARKING, True
        allowed = math.sqrt(2.0 * PARKING * room)
        # It speeds up if it can: plans no longer keep those behind it clear of it.
        cruise = min(self.vehicle.reference_speed, self.vehicle.route.speed_limit.item(-1))
        driving = min(2.0 * max(cruise - speed, 0.0), PARKING)
        return min(driving, 3.0 * (allowed - speed) - PARKING * speed / allowed), False
