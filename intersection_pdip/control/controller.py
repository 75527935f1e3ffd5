"""What `vehicle_actuator` does, without ROS: poses and commands in, states and set-points out."""

import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from intersection_pdip.control.follower import Follower, Tuning
from intersection_pdip.model.compiled import Model
from intersection_pdip.model.driver import Driver
from intersection_pdip.protocol.checks import FARTHEST, FASTEST
from intersection_pdip.protocol.messages import PROTOCOL, Command, State
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.safety.held import HeldCommand
from intersection_pdip.safety.standby import standby_command
from intersection_pdip.scenario.projection import project
from intersection_pdip.scenario.types import Scenario, Vehicle

UNLOCATED = "no odometry: braking"
AWAY = "not on the route"
FOLLOWING = "following the plan"
BLIND = "no odometry on the route: following the committed plan by dead reckoning"
THROUGH = "through the junction"

_EARLY = 0.1
"""s by which odometry may be stamped ahead of the clock."""
_ASKEW = math.pi / 4
_FAREWELL = 60.0
"""s for which the agent is sent States after the route's end, so that it can take leave."""
_SPEED_TRIM = 1.0
"""The speed set-point gains this many m/s per m behind the plan, for up to 1 m."""


class Fix(NamedTuple):
    """The centre of the footprint in the junction's frame, and the speed forwards."""

    stamp: float
    x: float
    y: float
    yaw: float
    speed: float


class SetPoint(NamedTuple):
    """What the vehicle should do now. Following either the speed or the acceleration is enough."""

    position: float | None
    """m along the route; None while the vehicle does not know where it is."""
    speed: float
    acceleration: float


def deliverable(model: Model, speed: float, acceleration: float) -> float:
    """Return the steady acceleration, within the model's limits, that is nearest to one asked."""
    state = model.cruise_state(0.0, speed)
    inputs, step = model.inputs_for(state, acceleration), 0.02
    for _ in range(50 if model.state_count > 2 else 0):  # further states, such as a lag, settle
        state = model.step(state, inputs, step)
        state[1] = speed
        inputs = model.inputs_for(state, acceleration)
    return (model.step(state, inputs, step).item(1) - speed) / step


class Controller:
    """Takes a vehicle over where its route starts, and hands it back where the route ends."""

    def __init__(self, junction: Scenario, vehicle: Vehicle, step: float, timeout: float) -> None:
        self._junction, self._vehicle, self._step, self._timeout = junction, vehicle, step, timeout
        self._periods = Periods.of(junction, realtime=True)
        self._driver = Driver(vehicle, junction.horizon)
        self._hold = clearances_of(junction).hold(vehicle.movement)
        standby_command(junction, vehicle, 0.0, realtime=True)  # loads what the first step needs
        given = Tuning.of(junction.disturbance)
        # Gentler and less trusting than in simulation: this loop has a transport's delay in it,
        # and meets slopes and wind.
        self._tuning = replace(
            given, position_noise=max(given.position_noise, 0.02), drift=0.2, position_gain=1.5,
            speed_noise=max(given.speed_noise, 0.02), speed_gain=min(4.0, 0.2 / step),
        )  # fmt: skip
        self.situation = UNLOCATED
        self.leader = ""
        """The id of the vehicle ahead in the lane, if something on board knows it."""
        self.dropped: Counter[str] = Counter()
        """Dropped odometry and commands, by reason."""
        self.follower: Follower | None = None
        """Only while the vehicle is on its route."""
        self._fix = Fix(-math.inf, 0.0, 0.0, 0.0, 0.0)
        self._used = self._located = self._now = -math.inf
        """The stamps of the last fix that was looked at, of the last on the route, and the time."""
        self._asked = 0.0
        self._reported = -1
        self._left: tuple[float, float, float] | None = None
        """The time, position and speed with which it passed the end of the route."""
        self._through = False
        """Whether it has crossed, and not been seen before the junction since."""

    def locate(self, fix: Fix, now: float) -> None:
        """Take odometry, or count why not."""
        if not (all(abs(value) < 1e3 * FARTHEST for value in fix[1:]) and abs(fix.speed) < FASTEST):
            self.dropped["odometry_value"] += 1
        elif not -_EARLY <= now - fix.stamp <= self._timeout or fix.stamp <= self._fix.stamp:
            self.dropped["odometry_stamp"] += 1
        else:
            self._fix = fix

    def command(self, command: Command, now: float) -> None:
        """Take a command of the agent, or count why not."""
        if self.follower is not None and not self.follower.course.accept(command, now):
            self.dropped += self.follower.course.dropped
            self.follower.course.dropped.clear()

    def braking(self) -> SetPoint:
        """Return the set-point for a vehicle that has no plan to follow."""
        return SetPoint(None, 0.0, -self._driver.deceleration)

    def step(self, now: float) -> tuple[SetPoint | None, State | None]:
        """Return the set-point, if the vehicle is ours to command, and once a period its state."""
        if self.follower is not None and now > self._now:
            self.follower.advance(self._asked, now - self._now)
        self._now = now
        self._measure(now)
        follower = self.follower
        if follower is not None and follower.position >= self._vehicle.route.end:
            self._left = now, follower.position, follower.speed
            self.follower = follower = None
            self._through = True
        if follower is None:
            located = now - self._fix.stamp <= self._timeout
            self.situation = THROUGH if self._through else AWAY if located else UNLOCATED
            return self.braking() if self.situation == UNLOCATED else None, self._farewell(now)
        # Braking when blind would break the promise on which the others rely. Without States the
        # agent commits to nothing new, so the plan ends at rest or beyond the junction.
        self.situation = FOLLOWING if now - self._located <= self._timeout else BLIND
        state = None
        if self.situation == FOLLOWING:
            state = self._state(now, follower.position, follower.speed, follower.course.ends)
        return self._set_point(follower, now), state

    def _measure(self, now: float) -> None:
        fix, route, follower = self._fix, self._vehicle.route, self.follower
        if fix.stamp <= self._used or now - fix.stamp > self._timeout:
            return
        self._used = fix.stamp
        found = project(route, fix.x, fix.y, follower.position if follower else None)
        self._through = self._through and found.position >= self._hold
        aside = abs(found.offset) > 0.5 * self._junction.junction.lane_width
        if aside or abs(found.heading_error(fix.yaw)) > _ASKEW:
            self.dropped["odometry_off_route"] += follower is not None
            return
        age = now - fix.stamp
        speed = max(fix.speed + (self._asked * age if follower else 0.0), 0.0)
        position = found.position + 0.5 * (fix.speed + speed) * age
        self._located = fix.stamp
        if follower is not None:
            follower.measure(position, speed)
        elif route.start <= position < route.end and not self._through:
            self._take_over(position, min(speed, self._driver.model.max_speed), now)

    def _take_over(self, position: float, speed: float, now: float) -> None:
        # The agent derives the same standby trajectory from the first State.
        since = now - self._periods.at(now) * self._periods.dt
        found = replace(self._vehicle, position=position - speed * since, speed=speed)
        first = standby_command(self._junction, found, now, realtime=True)
        course = HeldCommand(first, len(self._driver.model.input_names))
        self.follower = Follower(course, position, speed, self._tuning)
        self._left, self._reported, self._asked = None, -1, 0.0

    def _set_point(self, follower: Follower, now: float) -> SetPoint:
        wanted, moving = follower.acceleration(now, self._step)
        self._asked = deliverable(self._driver.model, follower.speed, wanted)
        position = follower.course.at(now).position
        trim = _SPEED_TRIM * min(max(position - follower.position, -1.0), 1.0)
        return SetPoint(position, max(moving.speed + trim, 0.0) if moving else 0.0, self._asked)

    def _farewell(self, now: float) -> State | None:
        if self._left is None or now - self._left[0] > _FAREWELL:
            return None
        since, position, speed = self._left
        state = self._state(now, position + speed * (now - since), speed, 0.0)
        return state if state and state.position >= self._vehicle.route.end else None

    def _state(self, now: float, position: float, speed: float, until: float) -> State | None:
        """Return the state at the start of this period, unless that has been reported."""
        period = self._periods.at(now)
        if period == self._reported:
            return None
        self._reported, stamp, name = period, period * self._periods.dt, self._vehicle.id
        position -= speed * (now - stamp)
        return State(PROTOCOL, name, name, stamp, position, speed, self.leader, until)
