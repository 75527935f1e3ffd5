"""What the vehicles and the lane centers share in following a solve's rounds.

The messages of every round are made with their fields in order: keywords take twice as long.
"""

from dataclasses import dataclass

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.model.driver import Driver
from intersection_pdip.model.stop_points import FAR_STOP, NEAR_STOP, POSITION
from intersection_pdip.protocol.agent import Rejected, require
from intersection_pdip.protocol.checks import finite
from intersection_pdip.protocol.messages import (
    CENTER,
    PROTOCOL,
    Message,
    Request,
    Start,
    StepBound,
    Trial,
)
from intersection_pdip.scenario.types import CURVE_FORMS, REAR_END_FORMS
from intersection_pdip.solver.guess import warm_guess
from intersection_pdip.solver.vehicle_block import Iterate

REMEMBERED = 12
"""How many solves' results are kept, for the center to adopt or to start from."""


def shifted(values: Floats, by: int, axis: int) -> Floats:
    """Return values over the horizon as they stand `by` periods later; the last one repeats."""
    count = values.shape[axis]
    return values.take(np.arange(by, count + by), axis=axis, mode="clip") if by else values


def shifted_guess(
    driver: Driver, earlier: Iterate | None, step: int, state: Floats
) -> Iterate | None:
    """Return an earlier solution as a first guess for a later period, if it is still of use."""
    if earlier is None or earlier.costates is None or earlier.multipliers is None:
        return None
    by = step - earlier.trajectory.step
    if not 0 <= by < driver.horizon.steps // 2:
        return None
    trajectory = warm_guess(driver, earlier.trajectory, step, state)
    if trajectory is None:
        return None
    return Iterate(
        trajectory=trajectory,
        costates=shifted(earlier.costates, by, 0),
        multipliers=shifted(earlier.multipliers, by, 1),
        marks=earlier.marks,
    )


def check_start(start: Start, steps: int, stops: bool, now: float) -> None:
    """Drop a Start that is not consistent in itself, or with whether there are stop points."""
    require(start.sender == CENTER, "sender")
    # Ids follow the center's clock. One from far ahead would make all later solves look stale.
    require(start.round == 0 and start.solve < 1e4 * now + 1e7, "value")
    count, counts, kinds = len(start.vehicles), start.mark_counts.tolist(), start.mark_kinds
    require(len(start.lanes) == len(start.spacing) == len(counts) == count, "size")
    require(len(start.targets) == 2 * count == 2 * len(set(start.vehicles)), "size")
    require((not count or min(counts) >= 0) and sum(counts) == len(start.marks), "size")
    if stops or len(kinds):
        require(len(kinds) == len(start.marks), "size")
        allowed = {POSITION, NEAR_STOP, FAR_STOP} if stops else {POSITION}
        require(allowed.issuperset(kinds.tolist()), "value")
    require(finite(start.spacing) and finite(start.marks) and finite(start.targets), "not_finite")
    require(start.rear_end in REAR_END_FORMS and 0.0 < start.barrier < 1e9, "value")
    if start.rear_end in CURVE_FORMS:
        knots = start.knots.tolist()
        require(
            knots == sorted(set(knots)) and knots[:1] + knots[-1:] in ([0, steps], [1, steps]),
            "value",
        )


@dataclass(slots=True)
class Place:
    """Where one lane stands in a Start."""

    first: int
    vehicles: list[str]
    mark_counts: list[int]
    first_mark: int

    @classmethod
    def of(cls, start: Start, lane: str) -> "Place":
        """Find a lane's vehicles, which stand together."""
        count = start.lanes.count(lane)
        first = start.lanes.index(lane) if count else 0
        require(start.lanes[first : first + count] == [lane] * count, "value")
        counts = start.mark_counts.tolist()
        own = slice(first, first + count)
        return cls(first, start.vehicles[own], counts[own], sum(counts[:first]))


class Rounds:
    """Takes each round once and in turn, and answers a repeated one from memory."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self._names = names
        self.solve = 0
        self.round = -1
        self.active = False
        self.answer: list[Message] = []
        self._primal = self._dual = 0.0
        """How far it has moved along the step."""

    def open(self, solve: int) -> None:
        """Leave the last solve for a new one."""
        self.solve, self.round, self.active, self.answer = solve, 0, False, []

    def repeat(self, request: Request) -> list[Message] | None:
        """Return the answer to a round that was taken already, or None for the next round."""
        if request.solve == self.solve and request.round == self.round + 1 and request.round:
            return None if self.active else []
        if request.solve > self.solve and isinstance(request, Start):
            return None
        require(request.solve == self.solve, "stale")
        if not self.active:
            return []
        require(request.round == self.round, "stale")
        require(request.waiting, "repeated")
        return self.answer if any(name in request.waiting for name in self._names) else []

    def answer_with_bound(self, sender: str, bound: Floats) -> list[Message]:
        """Take the round in which a new step starts from the current point, and answer it."""
        self.round += 1
        self._primal = self._dual = 0.0
        self.answer = [StepBound(PROTOCOL, sender, "", self.solve, self.round, bound)]
        return self.answer

    def move(self, trial: Trial) -> tuple[float, float, float]:
        """Take a Trial's round; return the barrier, and how far to move from the last point."""
        barrier, primal, dual = trial.barrier, trial.primal_step, trial.dual_step
        if trial.sender != CENTER:
            raise Rejected("sender")
        if not (0.0 <= primal <= 1.0 and 0.0 <= dual <= 1.0 and 0.0 < barrier < 1e12):
            raise Rejected("value")
        move = barrier, primal - self._primal, dual - self._dual
        self.round, self._primal, self._dual = trial.round, primal, dual
        return move
