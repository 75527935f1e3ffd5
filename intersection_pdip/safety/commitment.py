"""A vehicle's safety layer: it decides which trajectory the vehicle is committed to.

Two rules make any mixture of old and new plans safe; docs/safety.md has the argument.

1. A committed trajectory is never behind what the vehicle has promised.
2. It stays within an authority, which is derived from the promises of those who go first, and it
   ends at rest before the junction unless the vehicle was granted the whole crossing.
"""

from collections.abc import Callable, Iterator

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.model.driver import BEYOND, FAR, Driver, Trajectory
from intersection_pdip.protocol.messages import Authority
from intersection_pdip.protocol.periods import TICK, Periods
from intersection_pdip.safety.margins import Margins
from intersection_pdip.safety.promise import beyond, window
from intersection_pdip.scenario.types import Safety

TAIL_DECELERATION = 6.0
"""m/s^2 with which a vehicle would brake when its lease runs out, if it can."""
SEAM = 0.02
"""m and m/s by which a plan's first state may differ from the trajectory that it continues."""
_ROUNDING = 1e-6

OwnPlans = Callable[[Trajectory, int, Authority, bool], Iterator[Trajectory]]
"""Proposes ways to go on from a period, through the junction or not. Each is checked here."""


class Commitment:
    """Holds the committed trajectory, the promise made from it, and the intent behind it."""

    def __init__(
        self, driver: Driver, safety: Safety, margins: Margins, periods: Periods,
        committed: Trajectory, firm: int, own_plans: OwnPlans,
    ) -> None:  # fmt: skip
        self._driver, self._margins, self._periods, self._checks = (
            driver,
            margins,
            periods,
            safety.layer,
        )
        self._own_plans = own_plans
        self._dt, self._beyond = periods.dt, beyond(driver.vehicle.route, margins)
        self._deceleration = min(TAIL_DECELERATION, driver.deceleration)
        self.committed = committed
        self.firm = firm
        """The period after which the committed trajectory leaves the intent, and brakes."""
        self.promise = np.full(2, -FAR)
        """From the committed trajectory's first period on."""
        self.intent = committed
        self.plan = 0
        """The solve that the intent comes from; 0 if it is the vehicle's own."""
        self.mode = "standby"
        self.limited = False
        self._pending: tuple[int, Trajectory] | None = None
        self._asked_floor = self._plan_floor = (-1, self.promise)
        """The period and floor of the last solve, and of the plan that it follows."""
        self._awaited = -1
        """The period at which a solve in progress expects to find the vehicle on its intent."""
        self._commit(committed, firm)
        self._intend_freely()

    @property
    def crossing(self) -> bool:
        """Whether it is committed to the end of its route."""
        return bool(self.promise[-1] >= self._beyond)

    def forget_before(self, step: int) -> None:
        """Drop the periods that have passed."""
        by = step - self.committed.step
        if by > 0:
            self.promise = window(self.promise, by, max(len(self.promise) - by, 2))
            self.committed = self.committed.since(step, self._dt)
            self.intent = self.intent.since(step, self._dt)
            self._lapse(step)

    def _lapse(self, step: int) -> None:
        """Give up the intent if the vehicle leaves it, to brake, before a period."""
        if self.firm < step and not self.crossing:
            self.firm, self.plan, self.mode = step, 0, "standby"
            self._intend_freely()

    def situation(self, step: int) -> tuple[Floats, Floats]:
        """Return the state from which a plan for a period starts, and its floor, [K]."""
        step, steps = max(step, self.committed.step), self._driver.horizon.steps
        self._awaited, skip = step, step + 1 - self.committed.step
        floor = window(self.promise, skip, steps)
        if (
            self._periods.handover and self._checks
        ):  # it will promise this much while the solve runs
            coming = self._driver.brake(
                self.intent, step + self._periods.handover, self._deceleration
            )
            coming_floor = window(coming.states[:, 0], skip, steps) - self._margins.retreat
            floor = np.maximum(floor, np.minimum(coming_floor, self._beyond))
            since, shaped = self._plan_floor
            if self.plan and step >= since:  # taking it away would unsettle the warm start
                floor = np.maximum(floor, window(shaped, step - since, steps))
            self._asked_floor = step, floor
        return self.intent.state(step, self._dt), floor + 1e-3 if self._checks else floor - 1e3

    def offer(self, solve: int, plan: Trajectory) -> None:
        """Keep a converged plan until an authority lets the vehicle follow it."""
        self._pending = solve, plan

    def reanchor(self, position: float, speed: float) -> None:
        """Start this period again from a measured state, under what it was committed to."""
        old = self.committed
        ceiling = old.positions(old.step, len(old.states) + 1, self._dt)
        ceiling = ceiling + max(position - ceiling[0], 0.0)
        if self.crossing:
            ceiling[-1] = FAR
        head = self._driver.at(old.step, position, max(speed, 0.0))
        fresh = self._driver.drive(head, old.step, ceiling)
        self.promise, self.plan, self.mode = np.full(2, -FAR), 0, "local"
        self._commit(fresh, min(self.firm, fresh.last))
        self._intend_freely()

    def obey(self, authority: Authority, now: float) -> None:
        """Commit to as much of the best plan at hand as the authority allows."""
        change = self._periods.changeable(now)
        self._lapse(change)
        if self._pending and self._pending[1].step < change:
            self._pending = None
        if self._pending and (intent := self._continued_by(self._pending[1])):
            if self._follow(intent, max(self._pending[1].step + 1, change), authority, now):
                self.intent, self.plan, self.mode = intent, self._pending[0], "optimal"
                if self._asked_floor[0] == self._pending[1].step:
                    self._plan_floor = self._asked_floor
                self._pending = None
            elif not authority.final:
                self.limited = True
                return
        if self._pending or not self.plan or self.firm < authority.lease:
            if not (self.plan and self._follow(self.intent, change + 1, authority, now)):
                stalled = not self.plan or self.firm <= change
                if stalled and not self.crossing and (authority.final or not self.plan):
                    self._drive_locally(change, authority, now)
        elif not self.crossing and now <= authority.grant_until:
            self._follow(self.intent, authority.lease + 1, authority, now)
        short = self.firm - change < 0.5 * (authority.lease - change)
        self.limited = not self.crossing and (short or now <= authority.grant_until)

    def _continued_by(self, plan: Trajectory) -> Trajectory | None:
        """Return the intent up to a plan and then the plan, if they meet."""
        if np.abs(self.intent.state(plan.step, self._dt)[:2] - plan.states[0, :2]).max() > SEAM:
            return None
        whole = self._driver.splice(self.intent, plan)
        if whole.states[-1, 0] < self._driver.vehicle.route.end + BEYOND:
            return self._driver.drive(whole, whole.last)
        return whole

    def _intend_freely(self) -> None:
        self.intent = (
            self.committed if self.crossing else self._driver.drive(self.committed, self.firm)
        )

    def _drive_locally(self, change: int, authority: Authority, now: float) -> None:
        firm = max(self.firm, change)
        for crossing in (True, False) if now <= authority.grant_until else (False,):
            # A fresh start makes use of new room; going on from `firm` keeps the promise for sure.
            for start in dict.fromkeys((min(max(self._awaited, change), firm), firm)):
                for plan in self._own_plans(self.committed, start, authority, crossing):
                    if self._follow(plan, start + 1, authority, now, whole=crossing):
                        self.plan, self.mode = 0, "local"
                        self._intend_freely()
                        return

    def _follow(
        self, intent: Trajectory, least: int, authority: Authority, now: float, whole: bool = False
    ) -> bool:
        """Commit to all of an intent, or to as long a part as possible, at least until `least`."""
        if not self._checks:
            self._commit(intent, intent.last)
            return True
        through = intent.states[-1, 0] - self._margins.retreat >= self._beyond
        if through and now <= authority.grant_until:
            due = max(self._periods.at(authority.clear_by), intent.step)
            in_time = intent.state(due, self._dt)[0] - self._margins.retreat >= self._beyond
            if in_time and self._within(intent, authority) and self._keeps_promise(intent):
                self._commit(intent, intent.last)
                return True
        if whole or self.crossing:
            return False
        hold = max(authority.hold, self.committed.states[-1, 0] + _ROUNDING)
        best, low, high = None, least, max(authority.lease, self.firm, least)
        until = high
        while low <= high:
            candidate = self._driver.brake(intent, until, self._deceleration)
            stops = candidate.states[-1, 1] == 0.0 and candidate.states[-1, 0] <= hold
            if stops and self._within(candidate, authority):
                best, low = (candidate, until), until + 1
            else:
                high = until - 1
            until = (low + high + 1) // 2
        if best is None or not self._keeps_promise(best[0]):
            return False
        self._commit(*best)
        return True

    def _keeps_promise(self, candidate: Trajectory) -> bool:
        positions = candidate.positions(candidate.step, len(self.promise), self._dt)
        return bool((positions - self.promise).min() >= -_ROUNDING)

    def _within(self, candidate: Trajectory, authority: Authority) -> bool:
        """Say whether a trajectory goes only where it is allowed, or committed to already."""
        step, positions = candidate.step, candidate.states[:, 0]
        held = self.committed.positions(step, len(positions), self._dt)
        allowed = np.maximum(window(authority.ceiling, step - authority.step, len(positions)), held)
        if not (np.minimum(positions, self._beyond) - allowed).max() <= _ROUNDING:
            return False
        for position, time in authority.gates.reshape(-1, 2).tolist():
            at = min(max(time / self._dt - step, 0.0), len(positions) - 1)
            node, share = int(at), at % 1.0
            after = min(node + 1, len(positions) - 1)
            reached = positions[node] + share * (positions[after] - positions[node])
            if reached > max(position, held[node] + share * (held[after] - held[node])) + TICK:
                return False
        return True

    def _commit(self, trajectory: Trajectory, firm: int) -> None:
        self.committed, self.firm = trajectory, firm
        fresh = trajectory.states[:, 0] - self._margins.retreat
        if self._checks:
            count = max(len(fresh), len(self.promise))
            fresh = np.maximum(window(fresh, 0, count), window(self.promise, 0, count))
        fresh = np.maximum.accumulate(fresh)
        last = int(fresh.searchsorted(min(fresh[-1], self._beyond)))
        self.promise = window(fresh[: last + 1], 0, last + 2)
