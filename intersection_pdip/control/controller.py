"""The vehicle-side controller: odometry and commands in, States and set-points out.

`vehicle_actuator`, the simulator and the CARLA bridge all drive their vehicles through it.
"""

import math
from collections import Counter
from typing import NamedTuple

from intersection_pdip.control.follower import Follower, Tuning
from intersection_pdip.control.passage import Fix, Passage
from intersection_pdip.model.by_wire import Actuators, by_wire
from intersection_pdip.model.driver import Driver
from intersection_pdip.protocol.checks import FARTHEST, FASTEST
from intersection_pdip.protocol.messages import (
    BRAKING,
    IN_VEHICLE,
    LEFT,
    MANUAL,
    ON_SIGHT,
    OWN,
    PLANNED,
    RELEASED,
    Command,
    State,
)
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.approach import STANDING, needed_braking
from intersection_pdip.safety.brakes import Brakes
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.safety.held import HeldCommand
from intersection_pdip.safety.standby import standby_command
from intersection_pdip.scenario.types import Scenario, Vehicle

UNLOCATED = "no odometry, and it may be at the junction: braking"
AWAY = "not on the route"
APPROACHING = "on the route without an authority: the vehicle drives"
STOPPING = "on the route without an authority: stopping"
FOLLOWING = "following the plan"
BLIND = "no odometry on the route: following the committed plan by dead reckoning"
HANDED_BACK = "handed back, and still in the way of others"
THROUGH = "through the junction"
DISENGAGED = "disengaged: the driver drives"

ODOMETRY_TIMEOUT = 0.3
"""s after which odometry is stale, unless another time is set."""
_EARLY = 0.1
"""s by which odometry may be stamped ahead of the clock, and the clock may run backwards."""
_ABSURD = 1e3 * FARTHEST
_SPEED_TRIM = 1.0
"""The speed set-point gains this many m/s per m behind the plan, for up to 1 m."""
_LOOK_AHEAD = 0.25
"""s. The speed set-point of a stop without a plan is the speed that is due so much later."""
_HOPELESS = 2.0
"""m, beyond twice the margin, off a plan at which it is given up unless the agent mends it."""
_HURRIED_FAREWELL = 10.0
"""s after leaving for which the agent is told so each period; then once a second."""


class SetPoint(NamedTuple):
    """What the vehicle should do now. Following either the speed or the acceleration is enough."""

    position: float | None
    """m along the route. None without a plan, or on sight: it must keep its own distance."""
    speed: float
    acceleration: float


class Controller:
    """Takes a vehicle over once its agent has an authority, and hands it back after the route.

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
        self._periods, self._clearances = Periods.of(junction, realtime), clearances_of(junction)
        margins = self._clearances.margins
        self._driver = Driver(vehicle, junction.horizon, margins.reserve)
        self._brakes = Brakes(junction, self._driver, margins, self._periods)
        self._tuning = tuning or Tuning.of(junction.disturbance)
        self._actuators = actuators or by_wire(self._driver.model, junction.horizon.dt)
        self.situation = UNLOCATED if vehicle.engaged else DISENGAGED
        self.leader = ""
        """The id of the vehicle ahead in the lane, if something on board knows it."""
        self.dropped: Counter[str] = Counter()
        """Dropped odometry and commands, by reason."""
        self._passage = Passage(self._clearances, vehicle, self._brakes)
        self._follower: Follower | None = None
        """Only while it follows plans."""
        self._fix = Fix(-math.inf, 0.0, 0.0, 0.0, 0.0)
        self._used = self._now = -math.inf
        """The stamp of the last fix that was looked at, and the time."""
        self._asked = 0.0
        self._furthest_off = junction.junction.scale * _HOPELESS + 2.0 * margins.tracking
        self._begin()

    def _begin(self) -> None:
        """Forget what was commanded in another passage."""
        self._held = HeldCommand(len(self._driver.model.input_names), self.dropped)
        self._follower, self._number, self._reported = None, self._passage.number, math.nan
        self._limit = self._clearances.hold(self._vehicle.movement)
        """Where it must be able to stop, until it is taken over."""

    @property
    def commanding(self) -> bool:
        """Whether the vehicle is on its route, and not handed back."""
        return self._passage.driver in (OWN, BRAKING, PLANNED)

    @property
    def engaged(self) -> bool:
        """Whether it may command the vehicle at all."""
        return self._passage.engaged

    def disengage(self) -> None:
        """Leave the vehicle to its driver at once. It is still reported."""
        self._passage.disengage()
        self._follower, self.situation = None, DISENGAGED

    def engage(self, now: float) -> str:
        """Take the vehicle as one that arrives; return why not, if that would not be safe."""
        refusal = self.against_engaging(now)
        self._passage.engaged = not refusal
        return refusal

    def against_engaging(self, now: float) -> str:
        """Return why it would not be engaged now, if that is so."""
        if self.engaged:
            return ""
        if not -_EARLY <= now - self._used <= self._timeout:
            return "there is no valid odometry, so it could be anywhere"
        return self._passage.against_engaging(now)

    @property
    def held(self) -> Command | None:
        """The newest command, while it follows commands."""
        return self._held.last if self._follower else None

    def planned(self, time: float) -> float | None:
        """Return where the commands have the vehicle at a time, while it follows them."""
        return self._held.at(time).position if self._follower else None

    def stage(self, first: Command | None = None) -> None:
        """Take the vehicle over where a scenario has placed it, for a start at time 0."""
        first = first or standby_command(self._junction, self._vehicle, self._periods.realtime)
        self._passage.stage(first.position.item(0), first.speed.item(0))
        self._begin()
        self._held.stage(first)
        self._take_over(0.0)

    def locate(self, fix: Fix, now: float) -> None:
        """Take odometry, or count why not."""
        stamp, x, y, yaw, speed = fix
        if not (
            abs(x) < _ABSURD and abs(y) < _ABSURD and abs(yaw) < _ABSURD and abs(speed) < FASTEST
        ):
            self.dropped["odometry_value"] += 1
        elif not -_EARLY <= now - stamp <= self._timeout:
            self.dropped["odometry_stamp"] += 1
        elif stamp > self._fix.stamp or self._fix.stamp > now + _EARLY:
            self._fix = fix
        else:
            self.dropped["odometry_stamp"] += 1

    def command(self, command: Command, now: float) -> None:
        """Take a command of the agent, or count why not."""
        if not self.commanding:
            return
        if command.passage not in (0, self._number):
            self.dropped["passage"] += 1
        elif self._held.accept(command, now) and self._follower is None:
            if command.mode == OWN:
                self._limit = min(command.limit, self._clearances.hold(self._vehicle.movement))
            else:
                self._take_over(self._now - self._passage.stamp)

    def _take_over(self, age: float) -> None:
        passage = self._passage
        position, passage.driver = passage.position + passage.speed * age, PLANNED
        self._follower = Follower(
            self._held, position, passage.speed, self._tuning, self._actuators.lag
        )

    def braking(self) -> SetPoint:
        """Return the set-point of a full stop."""
        return SetPoint(None, 0.0, self._actuators.deliverable(0.0, -self._brakes.hardest))

    def sense(self, now: float) -> State | None:
        """Work out where the vehicle is; return its State, once a period."""
        passage, follower = self._passage, self._follower
        if now < self._now - _EARLY:  # every time that it holds is wrong now
            self._used = -math.inf
            passage.restart(now)
        elif follower is not None and now > self._now > -math.inf:
            follower.advance(self._asked, now - self._now)
        self._now = now
        self._measure(now)
        fresh = now - passage.stamp <= self._timeout
        if self._follower is not None and self._follower.position >= self._vehicle.route.end:
            passage.hand_back(now)
        if passage.number != self._number:
            self._begin()
        if passage.driver != PLANNED:
            self._follower = None
        self.situation = self._situation(now, fresh)
        # Without States the agent commits to nothing new, so a blind vehicle's plan runs out.
        return self._state(now) if passage.number and (fresh or passage.driver == LEFT) else None

    def _measure(self, now: float) -> None:
        fix, follower = self._fix, self._follower
        if fix.stamp <= self._used or not -_EARLY <= now - fix.stamp <= self._timeout:
            return
        self._used, commanding = fix.stamp, self.commanding
        if not self._passage.locate(fix):
            if commanding:
                self.dropped["odometry_off_route"] += 1
        elif follower is not None:
            age = now - fix.stamp
            speed = max(fix.speed + self._asked * age, 0.0)
            follower.measure(self._passage.position + 0.5 * (fix.speed + speed) * age, speed)

    def _situation(self, now: float, fresh: bool) -> str:
        passage = self._passage
        if not passage.engaged:
            return DISENGAGED
        if passage.driver == PLANNED:
            return FOLLOWING if fresh else BLIND
        if passage.driver == RELEASED:
            return HANDED_BACK
        located = now - self._fix.stamp <= self._timeout
        if passage.driver == LEFT:
            if passage.through:
                return THROUGH
            return UNLOCATED if not located and passage.may_be_near(self._fix, now) else AWAY
        if not fresh:  # a vehicle that turns off by itself is left to it
            return APPROACHING if located else UNLOCATED
        passage.driver = BRAKING if self._stopping(now) else OWN
        return STOPPING if passage.driver == BRAKING else APPROACHING

    def _stopping(self, now: float) -> float:
        passage = self._passage
        position, braking = passage.position_at(now), passage.driver == BRAKING
        return needed_braking(self._brakes, position, passage.speed, self._limit, braking)

    def actuate(self, now: float, step: float | None = None) -> SetPoint | None:
        """Return the set-point for the coming step, if the vehicle is ours to command."""
        follower = self._follower
        if follower is None:
            if self.situation == STOPPING:
                speed = self._passage.speed
                self._asked = self._actuators.deliverable(speed, -self._stopping(now))
                due = speed + _LOOK_AHEAD * self._asked
                return SetPoint(None, due if due > STANDING else 0.0, self._asked)
            self._asked = 0.0
            return self.braking() if self.situation == UNLOCATED else None
        position = self._held.at(now).position
        shown = None if self._held.last.mode == ON_SIGHT else position
        behind = position - follower.position
        if self._hopeless(abs(behind)):
            self._asked = self._actuators.deliverable(follower.speed, -self._brakes.guaranteed)
            return SetPoint(shown, 0.0, self._asked)
        wanted, moving = follower.acceleration(now, step or self._step)
        self._asked = self._actuators.deliverable(follower.speed, wanted)
        trim = _SPEED_TRIM * (behind if abs(behind) < 1.0 else math.copysign(1.0, behind))
        return SetPoint(shown, max(moving.speed + trim, 0.0) if moving else 0.0, self._asked)

    def _hopeless(self, off: float) -> bool:
        """Say whether feedback would take the vehicle through at the wrong time, early or late."""
        return off > self._furthest_off

    def _state(self, now: float) -> State | None:
        """Return the state at the start of this period, unless that has been reported."""
        passage, follower, dt = self._passage, self._follower, self._periods.dt
        period, left = self._periods.at(now), passage.driver == LEFT
        pause = 1.0 if left and now - passage.stamp > _HURRIED_FAREWELL else 0.0
        if period == self._reported or 0 < period - self._reported < pause / dt:
            return None
        self._reported, stamp, name = period, period * dt, self._vehicle.id
        position, speed = passage.position_at(now), passage.speed
        if follower is not None:
            position, speed = follower.position, follower.speed
        position -= speed * (now - stamp)
        if left:  # for those who know only this sign of it
            end = self._vehicle.route.end
            position = min(max(position, end), end + 1e3)
        return State(
            protocol=IN_VEHICLE,
            sender=name,
            channel=name,
            stamp=stamp,
            position=position,
            speed=speed,
            leader="" if left else self.leader,
            moving_until=max(self._held.ends, 0.0) if follower else 0.0,
            passage=passage.number,
            driver=passage.driver if left or passage.engaged else MANUAL,
            age=0.0 if left else max(now - passage.stamp, 0.0),
        )
