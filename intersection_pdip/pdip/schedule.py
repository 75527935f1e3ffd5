"""Turns a crossing order into the problem's coupling constraints, (3) and (4)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from intersection_pdip.arrays import NO_FLOATS, Floats, Ints
from intersection_pdip.model.stop_points import StopPoints
from intersection_pdip.safety.clearances import Clearances
from intersection_pdip.safety.margins import Margins
from intersection_pdip.safety.promise import passing_time
from intersection_pdip.scenario.types import Movement, Scenario

INTERPOLATION = 1e-3
"""s by which a passing time may be off when it is interpolated between nodes."""


@dataclass(frozen=True, slots=True)
class Member:
    """What the center knows of a vehicle."""

    id: str
    lane: str
    movement: Movement
    intent: Floats
    """m at each period from the plans' start; its last speed stays."""
    summary: Floats = field(default_factory=lambda: NO_FLOATS)
    fixed: bool = False
    """It takes no part in the solve: the others plan around its intent."""
    crossing: bool = False
    """It is committed to its intent, and can only be asked to hurry."""
    stops: StopPoints | None = None
    """With `sudden_stops`, what it is spaced by."""


class Precedence(NamedTuple):
    """`first` passes its position `leave` before `second` passes its position `enter`."""

    first: str
    leave: float
    second: str
    enter: float
    zone: str


class Coupling(Clearances):
    """The clearances, and the side-collision rows that they give for an order."""

    def __init__(self, scenario: Scenario, margins: Margins) -> None:
        super().__init__(scenario, margins)
        self._precedences = lru_cache(maxsize=8)(self._needed)

    def precedences(self, order: Sequence[Member]) -> list[Precedence]:
        """Return the side-collision constraints that the rear-end ones do not imply."""
        return self._precedences(tuple((m.id, m.lane, m.movement, m.fixed) for m in order))

    def _needed(self, order: tuple[tuple[str, str, Movement, bool], ...]) -> list[Precedence]:
        # Adding the spacings ahead of it to a position makes one ordered scale for a whole lane.
        offsets: list[float] = []
        fronts: dict[str, int] = {}
        kept: dict[tuple[str, str], list[tuple[int, float, float]]] = {}
        needed = []
        for index, (second, lane, movement, fixed) in enumerate(order):
            ahead = fronts.get(lane)
            offsets.append(
                0.0 if ahead is None else offsets[ahead] + self.spacing(order[ahead][2], movement)
            )
            fronts[lane] = index
            for earlier in range(-1 if fixed else index - 1, -1, -1):
                first, first_lane, first_movement, _ = order[earlier]
                rows = kept.setdefault((first_lane, lane), [])
                for leave, enter, zone in self.passes(first_movement, movement) * (
                    first_lane != lane
                ):
                    row = (earlier, leave + offsets[earlier], enter + offsets[index])
                    if not any(
                        a >= row[0] and b >= row[1] and c <= row[2] for a, b, c in reversed(rows)
                    ):
                        rows.append(row)
                        needed.append(
                            Precedence(
                                first=first, leave=leave, second=second, enter=enter, zone=zone
                            )
                        )
        return needed


def _attainable_spacing(coupling: Coupling, leader: Member, follower: Member) -> float:
    """In the closed loop, ask neighbours that are too close already not to get any closer."""
    spacing = coupling.spacing(leader.movement, follower.movement)
    if not coupling.margins.tracking:
        return spacing
    count = min(len(leader.intent), len(follower.intent)) if follower.crossing else 2
    gaps = leader.intent[:count] - follower.intent[:count]
    if headway := coupling.safety.time_headway:
        gaps -= headway * np.gradient(follower.intent, coupling.dt)[:count]
    return max(min(spacing, float(gaps.min())), 1e-3)


def _lag(row: Precedence, first: Member, second: Member, dt: float) -> float:
    """Return a row's constant: a fixed vehicle's time, less what the second cannot yield."""
    if not (first.fixed or second.crossing):
        return 0.0
    leaves = min(passing_time(first.intent, row.leave, dt), 1e3)
    overlap = leaves - passing_time(second.intent, row.enter, dt) if second.crossing else 0.0
    return leaves * first.fixed - (overlap if overlap > INTERPOLATION else 0.0)


class Schedule:
    """One solve's structure. `members` stand lane by lane; `order` is the crossing order."""

    def __init__(self, coupling: Coupling, order: Sequence[Member]) -> None:
        self.order = [member.id for member in order if not member.fixed]
        lanes = coupling.junction.lanes
        self.members = sorted((m for m in order if not m.fixed), key=lambda m: lanes.index(m.lane))
        self.spacing = np.zeros(len(self.members))
        for index, (leader, follower) in enumerate(
            zip(self.members, self.members[1:], strict=False)
        ):
            if leader.lane == follower.lane:
                self.spacing[index + 1] = _attainable_spacing(coupling, leader, follower)
        by_id = {member.id: member for member in order}
        # In the closed loop a mark that is passed within the first period can no longer be moved.
        node = 1 if coupling.margins.tracking else 0
        self.rows = [
            row
            for row in coupling.precedences(order)
            if by_id[row.first].intent[node] < row.leave
            and (not node or by_id[row.second].intent[node] < row.enter)
        ]
        self.entered = next((r for r in self.rows if by_id[r.second].intent[0] >= r.enter), None)
        """A constraint that is broken from the start."""
        marks: dict[str, set[float]] = {member.id: set() for member in order}
        for row in self.rows:
            marks[row.first].add(row.leave)
            marks[row.second].add(row.enter)
        keys = [(member.id, mark) for member in self.members for mark in sorted(marks[member.id])]
        index_of = {key: index for index, key in enumerate(keys)}
        self.mark_counts: Ints = np.array([len(marks[m.id]) for m in self.members], np.int64)
        self.marks = np.array([mark for _, mark in keys], float)
        self.ends: Ints = np.array(
            [(index_of.get(row[:2], len(keys)), index_of[row[2:4]]) for row in self.rows], np.int64
        ).reshape(-1, 2)
        self.lag = np.array(
            [_lag(row, by_id[row.first], by_id[row.second], coupling.dt) for row in self.rows]
        )
        self._by_id, self._dt = by_id, coupling.dt

    def targets(self) -> Floats:
        """Return a position and a time for each member: a first guess that keeps the order."""
        dt, delay = self._dt, dict.fromkeys(self._by_id, 0.0)
        rows: dict[str, list[Precedence]] = {name: [] for name in self.order}
        for row in self.rows:
            rows[row.second].append(row)
        index_of = {member.id: index for index, member in enumerate(self.members)}
        targets = np.zeros((len(self.members), 2))
        for name in self.order:
            index, intent = index_of[name], self._by_id[name].intent
            waits = [(row.first, row.leave, row.enter) for row in rows[name]]
            if self.spacing[index]:
                position = max(targets[index - 1, 0], intent[0])
                waits.append((self.members[index - 1].id, position + self.spacing[index], position))
            for first, leave, enter in waits:
                free = passing_time(self._by_id[first].intent, leave, dt) + delay[first]
                late = free - passing_time(intent, enter, dt)
                delay[name] = max(delay[name], late if math.isfinite(late) else 0.0)
            position = min((enter for _, _, enter in waits), default=0.0)
            targets[index] = position, passing_time(intent, position, dt) + delay[name]
        return np.nan_to_num(targets.ravel(), posinf=1e6)
