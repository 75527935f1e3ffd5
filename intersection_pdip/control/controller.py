"""The vehicle-side controller: odometry and commands in, States and set-points out.

`vehicle_actuator`, the simulator and the CARLA bridge all drive their vehicles through it.
"""

import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from intersection_pdip.control.follower import Follower, Tuning
from intersection_pdip.control.locator import locator
from intersection_pdip.model.by_wire import Actuators, by_wire
from intersection_pdip.model.driver import Driver
from intersection_pdip.protocol.checks import FARTHEST, FASTEST
from intersection_pdip.protocol.messages import PROTOCOL, Command, State
from intersection_pdip.protocol.periods import TICK, Periods
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.safety.held import HeldCommand
from intersection_pdip.safety.standby import standby_command
from intersection_pdip.scenario.types import Scenario, Vehicle

UNLOCATED = "no odometry: braking"
AWAY = "not on the route"
FOLLOWING = "following the plan"
BLIND = "no odometry on the route: following the committed plan by dead reckoning"
THROUGH = "through the junction"

ODOMETRY_TIMEOUT = 0.3
"""s after which odometry is stale, unless another time is set."""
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


class Controller:
    """Takes a vehicle over where its route starts, and hands it back where the route ends.

    Each control step, call `sense` and then `actuate`. `tuning` and `actuators` replace what
    follows from the junction's file and the vehicle's model.
    """

    def __init__(
        self,
        junction: Scenario,
        vehicle: Vehicle,
        step: float,
        realtime: bool = True,
        timeout: float = ODOMETRY_TIMEOUT,
        tuning: Tuning | None = None,
        actuators: Actuators | None = None,
    ) -> None:
        self._junction, self._vehicle, self._step, self._timeout = junction, vehicle, step, timeout
        self._periods = Periods.of(junction, realtime)
        self._driver = Driver(vehicle, junction.horizon)
        self._locator = locator(vehicle.route)
        self._hold = clearances_of(junction).hold(vehicle.movement)
        self._tuning = tuning or Tuning.of(junction.disturbance)
        self._actuators = actuators or by_wire(self._driver.model, junction.horizon.dt)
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

    @property
    def held(self) -> Command | None:
        """The newest command, while it has one."""
        return self.follower.held.last if self.follower else None

    def planned(self, time: float) -> float | None:
        """Return where the commands have the vehicle at a time, while it follows them."""
        return self.follower.held.at(time).position if self.follower else None

    def stage(self, first: Command | None = None) -> None:
        """Take the vehicle over where a scenario has placed it, for a start at time 0."""
        vehicle, realtime = self._vehicle, self._periods.realtime
        first = first or standby_command(self._junction, vehicle, 0.0, realtime)
        self._follow(first, first.position.item(0), first.speed.item(0))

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
        if self.follower is not None and not self.follower.held.accept(command, now):
            self.dropped += self.follower.held.dropped
            self.follower.held.dropped.clear()

    def braking(self) -> SetPoint:
        """Return the set-point for a vehicle that has no plan to follow."""
        return SetPoint(None, 0.0, -self._driver.deceleration)

    def sense(self, now: float) -> State | None:
        """Work out where the vehicle is; return its State, once a period."""
        if self.follower is not None and now > self._now > -math.inf:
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
            return self._farewell(now)
        # Braking when blind would break the promise on which the others rely. Without States the
        # agent commits to nothing new, so the plan ends at rest or beyond the junction.
        self.situation = FOLLOWING if now - self._located <= self._timeout else BLIND
        if self.situation == BLIND:
            return None
        return self._state(now, follower.position, follower.speed, follower.held.ends)

    def actuate(self, now: float, step: float | None = None) -> SetPoint | None:
        """Return the set-point for the coming step, if the vehicle is ours to command."""
        follower = self.follower
        if follower is None:
            return self.braking() if self.situation == UNLOCATED else None
        wanted, moving = follower.acceleration(now, step or self._step)
        self._asked = self._actuators.deliverable(follower.speed, wanted)
        position = follower.held.at(now).position
        trim = _SPEED_TRIM * min(max(position - follower.position, -1.0), 1.0)
        return SetPoint(position, max(moving.speed + trim, 0.0) if moving else 0.0, self._asked)

    def _measure(self, now: float) -> None:
        fix, route, follower = self._fix, self._vehicle.route, self.follower
        if fix.stamp <= self._used or now - fix.stamp > self._timeout:
            return
        self._used = fix.stamp
        found = self._locator.project(fix.x, fix.y, follower.position if follower else None)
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
        elif route.start - TICK <= position < route.end and not self._through:
            self._take_over(position, min(speed, self._driver.model.max_speed), now)

    def _take_over(self, position: float, speed: float, now: float) -> None:
        # The agent derives the same standby trajectory from the first State.
        since = now - self._periods.at(now) * self._periods.dt
        found = replace(self._vehicle, position=position - speed * since, speed=speed)
        first = standby_command(self._junction, found, now, self._periods.realtime)
        self._follow(first, position, speed)

    def _follow(self, first: Command, position: float, speed: float) -> None:
        held = HeldCommand(first, len(self._driver.model.input_names))
        self.follower = Follower(held, position, speed, self._tuning, self._actuators.lag)
        self._left, self._reported, self._asked = None, -1, 0.0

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
        return State(
            protocol=PROTOCOL,
            sender=name,
            channel=name,
            stamp=stamp,
            position=position,
            speed=speed,
            leader=self.leader,
            moving_until=until,
        )
