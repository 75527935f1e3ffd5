"""Turns a crossing order into the problem's coupling constraints, (3) and (4)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from intersection_pdip.arrays import NO_FLOATS, Floats, Ints
from intersection_pdip.model.stop_points import FAR_STOP, NEAR_STOP, POSITION, StopPoints
from intersection_pdip.safety.clearances import Clearances
from intersection_pdip.safety.margins import Margins
from intersection_pdip.safety.promise import passing_time
from intersection_pdip.scenario.types import Movement, Scenario
from intersection_pdip.solver.center_block import CenterBlock

INTERPOLATION = 1e-3
"""s by which a passing time may be off when it is interpolated between nodes."""
RECOVERY = 0.03
"""s of its own speed that a follower which is too close must win back in each solve."""
NEVER = 1e6
"""s, as the target of a vehicle whose intent does not get there."""
SIGNAL = ""
"""In place of an id, for all who go by the signal."""
CENTRES, STOPS = (POSITION, POSITION), (NEAR_STOP, FAR_STOP)
Courses = tuple[Floats, Floats, Floats]


@dataclass(slots=True)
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
    release: float = 0.0
    """s from the plans' start before which it must be able to stop at its line, for the signal."""

    def speeds(self) -> Floats:
        """Return the intent's speeds, by second-order differences, in m a period."""
        intent, speeds = self.intent, np.empty(len(self.intent))
        if len(intent) == 2:
            return np.full(2, max(intent[1] - intent[0], 0.0))
        # `np.gradient` gives the same, but takes several times as long.
        (a, b, c), (x, y, z) = intent[:3].tolist(), intent[-3:].tolist()
        speeds[1:-1] = 0.5 * (intent[2:] - intent[:-2])
        speeds[0], speeds[-1] = -1.5 * a + 2.0 * b - 0.5 * c, 0.5 * x - 2.0 * y + 1.5 * z
        return np.maximum(speeds, 0.0)

    def courses(self, dt: float) -> Courses:
        """Return how far its centre, its near and its far point have got at each period."""
        if self.stops is None:
            return self.intent, self.intent, self.intent
        speeds = self.speeds() / dt
        near, far = self.stops.near(self.intent, speeds), self.stops.far(self.intent, speeds)
        return self.intent, np.maximum.accumulate(near), np.maximum.accumulate(far)


class Precedence(NamedTuple):
    """`first` passes its position `leave` before `second` passes its position `enter`."""

    first: str
    leave: float
    second: str
    enter: float
    zone: str
    kinds: tuple[int, int] = CENTRES
    """Which point of the first passes `leave`, and which of the second passes `enter`."""


class Coupling(Clearances):
    """The clearances, and the side-collision rows that they give for an order."""

    def __init__(self, scenario: Scenario, margins: Margins) -> None:
        super().__init__(scenario, margins)
        self._precedences = lru_cache(maxsize=8)(self._needed)
        self.block = lru_cache(maxsize=8)(CenterBlock)
        """The center's block for such rows. One solve after another uses it."""
        self._rows = lru_cache(maxsize=None)(self._rows_between)

    def precedences(self, order: Sequence[Member]) -> list[Precedence]:
        """Return the side-collision constraints that the rear-end ones do not imply."""
        return self._precedences(tuple((m.id, m.lane, m.movement, m.fixed) for m in order))

    def _rows_between(
        self, first: Movement, second: Movement
    ) -> list[tuple[float, float, str, tuple[int, int]]]:
        passes = self.passes(first, second)
        if not self.safety.sudden_stops:
            return [(*each, CENTRES) for each in passes]
        return [(*each, STOPS) for each in passes] + [(*each, CENTRES) for each in passes[:1]]

    def _needed(self, order: tuple[tuple[str, str, Movement, bool], ...]) -> list[Precedence]:
        # Adding the spacings ahead of it to a position makes one ordered scale for a whole lane.
        offsets: list[float] = []
        fronts: dict[str, int] = {}
        kept: dict[tuple[str, str, tuple[int, int]], list[tuple[int, float, float]]] = {}
        # Of a lane's vehicles that move alike, the rows of the latest imply those of the others.
        latest: dict[tuple[str, Movement], int] = {}
        needed = []
        for index, (second, lane, movement, fixed) in enumerate(order):
            ahead = fronts.get(lane)
            offsets.append(
                0.0 if ahead is None else offsets[ahead] + self.spacing(order[ahead][2], movement)
            )
            fronts[lane] = index
            for earlier in () if fixed else sorted(latest.values(), reverse=True):
                first, first_lane, first_movement, _ = order[earlier]
                if first_lane == lane:
                    continue
                for leave, enter, zone, kinds in self._rows(first_movement, movement):
                    rows = kept.setdefault((first_lane, lane, kinds), [])
                    row = (earlier, leave + offsets[earlier], enter + offsets[index])
                    if not any(
                        a >= row[0] and b >= row[1] and c <= row[2] for a, b, c in reversed(rows)
                    ):
                        rows.append(row)
                        needed.append(
                            Precedence(
                                first=first,
                                leave=leave,
                                second=second,
                                enter=enter,
                                zone=zone,
                                kinds=kinds,
                            )
                        )
            latest[lane, movement] = index
        return needed


def _attainable_spacing(coupling: Coupling, leader: Member, follower: Member) -> float:
    """In the closed loop, ask neighbours that are too close already not to get any closer.

    With stop points they must also win a little back, and the result may be negative.
    """
    spacing = coupling.spacing(leader.movement, follower.movement)
    if not coupling.margins.tracking:
        return spacing
    if leader.stops and follower.stops:
        fast, slow = (member.speeds()[:2] / coupling.dt for member in (leader, follower))
        near = leader.stops.near(leader.intent[:2], fast)
        far = follower.stops.far(follower.intent[:2], slow) + coupling.safety.time_headway * slow
        return min(spacing, float((near - far).min() + RECOVERY * slow.min()))
    count = min(len(leader.intent), len(follower.intent)) if follower.crossing else 2
    gaps = leader.intent[:count] - follower.intent[:count]
    if headway := coupling.safety.time_headway:
        gaps -= headway * np.gradient(follower.intent, coupling.dt)[:count]
    return max(min(spacing, float(gaps.min())), 1e-3)


def _lag(
    row: Precedence, first: Member | None, second: Member, courses: dict[str, Courses], dt: float
) -> float:
    """Return a row's constant: a fixed vehicle's time, less what the second cannot yield."""
    if first is None:
        return second.release
    if not (first.fixed or second.crossing):
        return 0.0
    leaves = min(passing_time(courses[first.id][row.kinds[0]], row.leave, dt), 1e3)
    overlap = leaves - passing_time(second.intent, row.enter, dt) if second.crossing else 0.0
    return leaves * first.fixed - (overlap if overlap > INTERPOLATION else 0.0)


def _stands(member: Member) -> bool:
    """Say whether an intent ends at rest, or nearly, and so tells no time of crossing."""
    return bool(member.intent[-1] - member.intent[-2] < 0.1)


def _going(member: Member, dt: float) -> Member:
    """Return a member that moves off now, briskly enough for any vehicle in a town."""
    speed = member.speeds()[0] / dt
    speeds = np.minimum(speed + 1.5 * dt * (np.arange(50) + 0.5), max(speed, 10.0))
    return replace(member, intent=member.intent[0] + dt * np.append(0.0, speeds.cumsum()))


class Schedule:
    """One solve's structure. `members` stand lane by lane; `order` is the crossing order."""

    def __init__(self, coupling: Coupling, order: Sequence[Member]) -> None:
        self.coupling = coupling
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
        dt, stops = coupling.dt, coupling.safety.sudden_stops
        self._courses = courses = {member.id: member.courses(dt) for member in order}
        self.rows = [
            row
            for row in coupling.precedences(order)
            if courses[row.first][row.kinds[0]][node] < row.leave
            and (not node or courses[row.second][row.kinds[1]][node] < row.enter)
        ]
        held = {m.id: coupling.line(m.movement) for m in self.members if m.release > 0.0}
        self.rows += [
            Precedence(first=SIGNAL, leave=0.0, second=name, enter=line, zone="line", kinds=STOPS)
            for name, line in held.items()
            if courses[name][FAR_STOP][node] < line
        ]
        self._releases = {name: by_id[name].release for name in held}
        self.entered = next(
            (r for r in self.rows if courses[r.second][r.kinds[1]][0] >= r.enter), None
        )
        """A constraint that is broken from the start."""
        marks: dict[str, set[tuple[float, int]]] = {member.id: set() for member in order}
        for row in self.rows:
            marks.get(row.first, set()).add((row.leave, row.kinds[0]))
            marks[row.second].add((row.enter, row.kinds[1]))
        keys = [(member.id, *mark) for member in self.members for mark in sorted(marks[member.id])]
        index_of = {key: index for index, key in enumerate(keys)}
        self.mark_counts: Ints = np.array([len(marks[m.id]) for m in self.members], np.int64)
        self.marks = np.array([mark for _, mark, _ in keys], float)
        self.mark_kinds: Ints = np.array([kind for *_, kind in keys] if stops else [], np.int64)
        """Empty if only centres pass marks."""
        self.ends: Ints = np.array(
            [
                (
                    index_of.get((row.first, row.leave, row.kinds[0]), len(keys)),
                    index_of[row.second, row.enter, row.kinds[1]],
                )
                for row in self.rows
            ],
            np.int64,
        ).reshape(-1, 2)
        self.lag = np.array(
            [_lag(r, by_id.get(r.first), by_id[r.second], courses, dt) for r in self.rows]
        )
        if stops:
            self.lag += [dt * (row.kinds == CENTRES) for row in self.rows]
        self._dt, self._stops = dt, stops

    def targets(self) -> Floats:
        """Return a position and a time for each member: a first guess that keeps the order.

        With stop points, it is the far one that shall not pass the position before that time,
        and the position is the vehicle's place in its lane's queue.
        """
        dt, courses, delay = self._dt, self._courses, dict.fromkeys(self._courses, 0.0)
        if self._stops:
            courses = courses | {
                m.id: _going(m, dt).courses(dt) for m in self.members if _stands(m)
            }
        rows: dict[str, list[Precedence]] = {name: [] for name in self.order}
        for row in self.rows:
            rows[row.second].append(row)
        index_of = {member.id: index for index, member in enumerate(self.members)}
        spacing = self.spacing.tolist()
        positions, times = [0.0] * len(spacing), [0.0] * len(spacing)
        for name in self.order:
            index, own = index_of[name], courses[name]
            start = float(own[FAR_STOP][0])
            waits = [(row.first, row.leave, row.enter, row.kinds) for row in rows[name]]
            place = math.inf
            if index and (ahead := self.members[index - 1]).lane == self.members[index].lane:
                position = max(positions[index - 1], start)
                waits.append((ahead.id, position + spacing[index], position, STOPS))
                place = positions[index - 1] - spacing[index]
            for first, leave, enter, (leaving, entering) in waits:
                if first == SIGNAL:
                    free = self._releases[name]
                else:
                    free = passing_time(courses[first][leaving], leave, dt) + delay[first]
                late = free - passing_time(own[entering], enter, dt)
                if delay[name] < late < math.inf:
                    delay[name] = late
            position = min([enter for _, _, enter, _ in waits], default=0.0)
            if self._stops:
                position = max(min(position, place), start)
            time = passing_time(own[FAR_STOP], position, dt) + delay[name]
            positions[index], times[index] = position, time if time < math.inf else NEVER
        return np.array([positions, times]).T.ravel()
