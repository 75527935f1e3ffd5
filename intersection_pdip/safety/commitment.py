"""A vehicle's safety layer: it decides which trajectory the vehicle is committed to.

Two rules make any mixture of old and new plans safe; docs/safety.md has the argument.

1. The vehicle is never behind what it has promised. With `sudden_stops`, and once it has left its
   plan, it promises only what it cannot avoid: the hardest braking.
2. A committed trajectory stays within an authority, which is derived from the promises of those
   who go first. It passes the holding point only under a grant.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from intersection_pdip.arrays import Floats, greatest, magnitude
from intersection_pdip.model.driver import BEYOND, FAR, Driver, Trajectory
from intersection_pdip.protocol.messages import Authority
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.bounds import ROUNDING, excess
from intersection_pdip.safety.brakes import Brakes
from intersection_pdip.safety.clearances import Clearances
from intersection_pdip.safety.conduct import (
    FALTERED,
    FOLLOWING,
    SLIPPED,
    STALLED,
    TRUSTED,
    WAITING,
    Conduct,
)
from intersection_pdip.safety.promise import window

SEAM = 0.02
"""m and m/s by which a plan's first state may differ from the trajectory that it continues."""
_MOVING = 1.0
"""m/s, unless that is over half of a vehicle's reference speed."""
_NOTHING = np.full(2, -FAR)

OwnPlans = Callable[[Trajectory, int, Authority, bool], Iterator[Trajectory]]
"""Proposes ways to go on from a period, past the holding point or not. Each is checked here."""


class Commitment:
    """Holds the committed trajectory, the promise, and the intent behind them."""

    def __init__(
        self,
        driver: Driver,
        brakes: Brakes,
        clearances: Clearances,
        periods: Periods,
        own_plans: OwnPlans,
        start: tuple[Trajectory, int],
        conduct: str,
    ) -> None:
        self._driver, self._brakes, self._periods, self._own_plans = (
            driver,
            brakes,
            periods,
            own_plans,
        )
        self._margins, self._dt, self._checks = (
            clearances.margins,
            periods.dt,
            clearances.safety.layer,
        )
        self._sudden, route = clearances.safety.sudden_stops, driver.vehicle.route
        self._beyond = clearances.beyond(route)
        self._unlimited = math.inf if self._sudden else self._beyond
        self.conduct = Conduct(conduct, min(_MOVING, 0.5 * driver.vehicle.reference_speed))
        self.committed, self.firm = start
        """`firm` is the period after which the trajectory leaves the intent, and brakes."""
        self.intent = self.committed
        self.plan = 0
        """The solve that the intent comes from; 0 if it is the vehicle's own."""
        self.mode = "standby"
        self.limited = False
        self.on_sight = clearances.signal is not None
        """Whether it may be committed to going where someone is whom no authority knew of."""
        self._planned = self._least = _NOTHING
        """The two kinds of promise, from the committed trajectory's first period on."""
        self._overshoot: float | None = None
        """Where it will stop, while it is ahead of its trajectory."""
        self._pending: tuple[int, Trajectory] | None = None
        self._asked_floor = self._plan_floor = (-1, _NOTHING)
        """The period and floor of the last solve, and of the plan that it follows."""
        self._awaited = -1
        """The period at which a solve in progress expects to find the vehicle on its intent."""
        self._commit(*start)
        self._intend_freely()

    @property
    def trusted(self) -> bool:
        """Whether others may count on it to drive its committed trajectory."""
        return not self._sudden and self.conduct.state in TRUSTED

    @property
    def promise(self) -> Floats:
        """m at each period from the committed trajectory's first on. The last value stays."""
        return self._planned if self.trusted else self._least

    @property
    def crossing(self) -> bool:
        """Whether it is committed to the end of its route."""
        states = self.committed.states
        return (
            states.item(-1, 1) > 0.0 and states.item(-1, 0) - self._margins.retreat >= self._beyond
        )

    @property
    def reach(self) -> float:
        """The furthest position that it may get to without another authority."""
        return max(self.committed.states.item(-1, 0), self._overshoot or -FAR)

    # What the vehicle does

    def forget_before(self, step: int) -> None:
        """Drop the periods that have passed."""
        by = step - self.committed.step
        if by > 0:
            self._planned = window(self._planned, by, max(len(self._planned) - by, 2))
            self.committed = self.committed.since(step, self._dt)
            self.intent = self.intent.since(step, self._dt)
            self._lapse(step)

    def observe(self, least: Floats, error: float, speed_error: float, now: float) -> bool:
        """Take a measurement, as its least course and its distance from the trajectory.

        Return whether the vehicle was found off its trajectory.
        """
        self._least, margin = least, self._margins.tracking
        states = self.committed.states
        position, speed = states.item(0, 0) + error, states.item(0, 1) + speed_error
        self._overshoot = None
        if error > margin and speed > self._margins.speed:
            # Starting again from here would carry the excess forwards. The feedback is braking.
            self._overshoot = self._brakes.furthest(position, speed)
            self.conduct.mark(STALLED, now)
        elif abs(error) > margin or speed_error < -1.0 - 2.0 * margin:
            self.conduct.fell_behind(speed, speed_error, now)
            self._start_again(position, speed if speed > self._margins.speed else 0.0)
        else:
            self.conduct.kept_up(speed, now)
            return False
        return True

    def _start_again(self, position: float, speed: float) -> None:
        """Start this period from a measured state, going nowhere that it was not committed to."""
        old, driver = self.committed, self._driver
        step, ceiling = old.step, old.positions(old.step, len(old.states) + 1, self._dt)
        fresh, firm = driver.at(step, position, speed), step
        if self.conduct.state == SLIPPED and self.crossing:
            ceiling[-1] = FAR
            fresh = driver.drive(fresh, step, ceiling)
            firm = fresh.last
        elif speed:
            driven, longest = driver.drive(fresh, step, ceiling), step + self._periods.reaction

            def behind_old(candidate: Trajectory) -> bool:
                positions = candidate.states[:, 0]
                return greatest(positions - window(ceiling, 0, len(positions))) <= ROUNDING

            found = self._longest(driven, step, min(longest, max(self.firm, step)), behind_old)
            fresh, firm = found or (driver.brake(fresh, step, driver.deceleration), step)
        self._retract(fresh, firm)

    def _retract(self, trajectory: Trajectory, firm: int) -> None:
        """Commit to less than was promised. The conduct that goes with it alarms the others."""
        self._planned, self.plan, self.mode = _NOTHING, 0, "local"
        self._asked_floor = self._plan_floor = (-1, _NOTHING)
        self._commit(trajectory, firm)
        self._intend_freely()

    def _lapse(self, step: int) -> None:
        """Give up the intent if the vehicle leaves it, to brake, before a period."""
        if self.firm < step and not self.crossing:
            self.firm, self.plan, self.mode = step, 0, "standby"
            self._intend_freely()

    def _intend_freely(self) -> None:
        self.intent = (
            self.committed if self.crossing else self._driver.drive(self.committed, self.firm)
        )

    # What the optimiser proposes

    def situation(self, step: int) -> tuple[Floats, Floats | None]:
        """Return the state from which a plan for a period starts, and its floor, [K]."""
        step, steps = max(step, self.committed.step), self._driver.horizon.steps
        self._awaited, skip = step, step + 1 - self.committed.step
        state = self.intent.state(step, self._dt)
        if self._sudden:
            return state, None
        floor = window(self._planned, skip, steps)
        if not (self._checks and self.trusted):
            return state, np.full(steps, state[0] - 1e3)
        if self._periods.handover:  # it will promise this much while the solve runs
            until = step + self._periods.handover
            coming = self._driver.brake(self.intent, until, self._brakes.guaranteed)
            coming_floor = window(coming.states[:, 0], skip, steps) - self._margins.retreat
            floor = np.maximum(floor, np.minimum(coming_floor, self._beyond))
            since, shaped = self._plan_floor
            if self.plan and step >= since:  # taking it away would unsettle the warm start
                floor = np.maximum(floor, window(shaped, step - since, steps))
            self._asked_floor = step, floor
        return state, floor + 1e-3

    def outset(self, now: float) -> tuple[int, Floats, Floats | None]:
        """Return the period, the state and the floor, [K], of a plan that is made at once."""
        step = max(self._periods.changeable(now), self.committed.step)
        self._lapse(step)
        state, steps = self.intent.state(step, self._dt), self._driver.horizon.steps
        if self._sudden:
            return step, state, None
        if not (self._checks and self.trusted):
            return step, state, np.full(steps, state[0] - 1e3)
        floor = window(self._planned, step + 1 - self.committed.step, steps)
        # The intent keeps the promise, so some room is left even where it does so only just.
        room = self.intent.positions(step + 1, steps, self._dt) - floor
        return step, state, floor + np.clip(0.5 * room, 0.0, 1e-3)

    def offer(self, solve: int, plan: Trajectory) -> None:
        """Keep a converged plan until an authority lets the vehicle follow it."""
        self._pending = solve, plan

    def _continued_by(self, plan: Trajectory) -> Trajectory | None:
        """Return the intent up to a plan and then the plan, if they meet."""
        if magnitude(self.intent.state(plan.step, self._dt)[:2] - plan.states[0, :2]) > SEAM:
            return None
        whole = self._driver.splice(self.intent, plan)
        if whole.states[-1, 0] < self._driver.vehicle.route.end + BEYOND:
            return self._driver.drive(whole, whole.last)
        return whole

    # What the center allows

    def obey(self, authority: Authority, now: float) -> None:
        """Commit to as much of the best plan at hand as the authority allows."""
        self.on_sight = authority.on_sight or (self.on_sight and not self._fits(authority))
        if self._overshoot is not None:
            return
        change = max(self._periods.changeable(now), self.committed.step)
        if authority.alarm and self._checks and self.conduct.state != WAITING:
            self._give_way(authority, change, now)
        self._lapse(change)
        if self._pending and self._pending[1].step < change:
            self._pending = None
        if self._pending and (intent := self._continued_by(self._pending[1])):
            # A promise must reach into the plan. A trajectory that promises nothing need not.
            least = max(self._pending[1].step + 1, change) if self.trusted else change + 1
            if self._follow(intent, least, authority, now):
                self.intent, self.plan, self.mode = intent, self._pending[0], "optimal"
                if self._asked_floor[0] == self._pending[1].step:
                    self._plan_floor = self._asked_floor
                self._pending = None
            elif not authority.final:
                self.limited = True
                return
        granted = now <= authority.grant_until
        if self._pending or not self.plan or self.firm < authority.lease:
            if not (self.plan and self._follow(self.intent, change + 1, authority, now)):
                stalled = not self.plan or self.firm <= change
                if stalled and not self.crossing and (authority.final or not self.plan):
                    self._drive_locally(change, authority, now)
        elif not self.crossing and granted:
            self._follow(self.intent, authority.lease + 1, authority, now)
        if self._sudden:  # nobody's promise grows before the next measurement
            self.limited = self.firm <= change and not authority.final
        else:
            short = self.firm - change < 0.5 * (authority.lease - change)
            self.limited = not self.crossing and (short or granted)

    def _fits(self, authority: Authority) -> bool:
        return excess(self.committed, authority, _NOTHING, FAR, FAR, self._dt) <= ROUNDING

    def _give_way(self, authority: Authority, change: int, now: float) -> None:
        """Someone who goes first has left its plan: stop, if the commitment would now hit it."""
        old, driver = self.committed, self._driver

        def fits(candidate: Trajectory, cap: float = math.inf) -> bool:
            over = excess(candidate, authority, _NOTHING, cap, self._beyond, self._dt)
            return over <= self._margins.tracking  # the margins absorb as much

        if fits(old):
            return
        latest = max(min(self.firm, change + self._periods.lease), change)
        # Before the junction it is in nobody's way. If nothing fits, braking is still the best.
        fresh, firm = (
            self._longest(old, change, latest, lambda each: fits(each, authority.hold))
            or self._longest(old, change, latest, fits)
            or (driver.brake(old, change, driver.deceleration), change)
        )
        if fresh.states[-1, 0] < old.states[-1, 0] - ROUNDING or self.crossing:
            self.conduct.mark(FALTERED, now)
            self._retract(fresh, firm)

    def _drive_locally(self, change: int, authority: Authority, now: float) -> None:
        firm = max(self.firm, change)
        for passing in (True, False) if now <= authority.grant_until else (False,):
            # A fresh start makes use of new room; going on from `firm` keeps the promise for sure.
            for start in dict.fromkeys((min(max(self._awaited, change), firm), firm)):
                for plan in self._own_plans(self.committed, start, authority, passing):
                    whole = passing and not authority.stepwise
                    if self._follow(plan, start + 1, authority, now, whole):
                        self.plan, self.mode = 0, "local"
                        self._intend_freely()
                        return

    def _follow(
        self, intent: Trajectory, least: int, authority: Authority, now: float, whole: bool = False
    ) -> bool:
        """Commit to all of an intent, or to as long a part as possible, at least until `least`."""
        granted, retreat = now <= authority.grant_until, self._margins.retreat
        if not self._checks:
            return self._take(intent, intent.last)
        if granted and not authority.stepwise and intent.states[-1, 0] - retreat >= self._beyond:
            due = max(self._periods.at(authority.clear_by), intent.step)
            in_time = intent.state(due, self._dt)[0] - retreat >= self._beyond
            if (
                in_time
                and self._within(intent, authority, math.inf)
                and self._keeps_promise(intent)
            ):
                return self._take(intent, intent.last)
        if whole or self.crossing:
            return False
        cap = math.inf if granted and authority.stepwise else authority.hold
        longest = max(authority.lease, self.firm, least)
        best = self._longest(intent, least, longest, lambda c: self._within(c, authority, cap))
        return best is not None and self._keeps_promise(best[0]) and self._take(*best)

    def _longest(
        self, intent: Trajectory, low: int, high: int, fits: Callable[[Trajectory], bool]
    ) -> tuple[Trajectory, int] | None:
        """Return the stop that leaves an intent latest, between two periods, and still fits."""
        best, until = None, high
        while low <= high:
            candidate = self._driver.brake(intent, until, self._brakes.guaranteed)
            if candidate.states[-1, 1] == 0.0 and fits(candidate):
                best, low = (candidate, until), until + 1
            else:
                high = until - 1
            until = (low + high + 1) // 2
        return best

    def _keeps_promise(self, candidate: Trajectory) -> bool:
        if not self.trusted:
            return True
        positions = candidate.positions(candidate.step, len(self._planned), self._dt)
        return greatest(self._planned - positions) <= ROUNDING

    def _within(self, candidate: Trajectory, authority: Authority, cap: float) -> bool:
        # Before the take-over the trajectory is a forecast, which nobody has allowed.
        count = 1 if self.conduct.state == WAITING else len(candidate.states)
        held = self.committed.positions(candidate.step, count, self._dt)
        return excess(candidate, authority, held, cap, self._unlimited, self._dt) <= ROUNDING

    def _take(self, trajectory: Trajectory, firm: int) -> bool:
        self._commit(trajectory, firm)
        if self.conduct.state == WAITING:
            self.conduct.state = FOLLOWING
        return True

    def _commit(self, trajectory: Trajectory, firm: int) -> None:
        self.committed, self.firm = trajectory, firm
        fresh = trajectory.states[:, 0] - self._margins.retreat
        if self._checks and self.trusted:
            count = max(len(fresh), len(self._planned))
            fresh = np.maximum(window(fresh, 0, count), window(self._planned, 0, count))
        fresh = np.maximum.accumulate(fresh)
        last = int(fresh.searchsorted(min(fresh[-1], self._beyond)))
        self._planned = window(fresh[: last + 1], 0, last + 2)
