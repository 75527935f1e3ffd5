"""The vehicles' last D-matrices at the center, and what a stand-in is told with each."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from intersection_pdip.arrays import NO_FLOATS, Floats
from intersection_pdip.protocol.agent import require
from intersection_pdip.protocol.checks import countable, finite
from intersection_pdip.protocol.link_messages import LaneStart, PlanMatrix
from intersection_pdip.protocol.messages import Start, lane_node
from intersection_pdip.safety.entry import Entry
from intersection_pdip.safety.promise import window
from intersection_pdip.safety.roster import MOST_VEHICLES
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.solver.factors import HEADROOM, Factors, usable_limits, usable_rows

_ROOM = 0.01
"""m, m/s and m/s^2 by which a stand-in's bounds give way to the intent, whose digits are few."""
_OLDEST = 10.0
"""s. A matrix that seems older than the last by more comes from a clock that was set back."""


def _course(entry: Entry, step: int, count: int) -> Floats:
    """Return `count` positions of a vehicle's intent from a period on. Its end speeds hold on."""
    intent = entry.status.intent
    nodes = np.arange(count) + (step - entry.status.step)
    within = nodes.clip(0, len(intent) - 1)
    speeds = np.where(nodes < 0, intent[1] - intent[0], intent[-1] - intent[-2])
    return np.asarray(intent[within] + (nodes - within) * speeds)


class Outset(NamedTuple):
    """One vehicle's part of a LaneStart."""

    route: str
    state: Floats
    floor: Floats
    stops: Floats
    limits: Floats
    rows: Floats


def lane_starts(start: Start, outsets: Mapping[str, Outset]) -> list[LaneStart]:
    """Return a Start for each lane that has members; of a repeat, for those who wait."""
    shared: dict[str, Any] = {field.name: getattr(start, field.name) for field in fields(Start)}
    starts = []
    for lane in dict.fromkeys(start.lanes):
        if start.waiting and lane_node(lane) not in start.waiting:
            continue
        members = zip(start.vehicles, start.lanes, strict=True)
        own, shared["channel"] = [outsets[name] for name, its in members if its == lane], lane
        starts.append(
            LaneStart(
                **shared,
                routes=[each.route for each in own],
                states=np.concatenate([each.state for each in own]),
                floors=np.concatenate([each.floor for each in own]),
                stops=np.concatenate([each.stops for each in own]),
                limits=np.concatenate([each.limits for each in own]),
                factors=np.concatenate([each.rows for each in own]),
            )
        )
    return starts


class Matrices:
    """A matrix may come just before the first Status of its passage."""

    def __init__(self, scenario: Scenario) -> None:
        self._horizon, self._safety = scenario.horizon, scenario.safety
        self._held: dict[str, tuple[PlanMatrix, Factors]] = {}
        self._taken: dict[Entry, int] = {}
        """The sequence of each vehicle's matrix when a solve was last considered."""
        self._entries: Mapping[str, Entry] = {}
        self._strays: set[str] = set()

    def hear(self, matrix: PlanMatrix) -> None:
        """Check a matrix, and keep it."""
        parts = matrix.gain, matrix.offset, matrix.variance, matrix.headroom
        require({*map(len, parts)} == {self._horizon.steps}, "size")
        require(all(map(finite, parts)), "not_finite")
        rows = np.array(parts)
        require(countable(matrix.passage, matrix.sequence - 1, abs(matrix.step)), "value")
        require(usable_rows(rows) and usable_limits(matrix.braking, matrix.top_speed), "value")
        require(matrix.sender in self._held or len(self._held) < 2 * MOST_VEHICLES, "sender")
        known = self._held.get(matrix.sender)
        if known and known[0].passage == matrix.passage:
            new, old = (matrix.step, matrix.sequence), (known[0].step, known[0].sequence)
            require(new != old, "repeated")
            require(new > old or (old[0] - new[0]) * self._horizon.dt > _OLDEST, "stale")
        self._held[matrix.sender] = matrix, Factors(matrix.step, rows)

    def keep(self, entries: Mapping[str, Entry]) -> None:
        """Forget the matrices of vehicles that were unknown at the last call too."""
        unknown = self._held.keys() - entries.keys()
        for name in unknown & self._strays:
            del self._held[name]
        self._entries, self._strays = entries, unknown

    def sequence(self, entry: Entry) -> int:
        """Return that of the matrix that it holds for a passage, or 0."""
        known = self._held.get(entry.id)
        return known[0].sequence if known and known[0].passage == entry.status.passage else 0

    def has(self, entry: Entry) -> bool:
        """Say whether a vehicle can have a stand-in."""
        return self.sequence(entry) > 0

    def changed(self, entry: Entry) -> bool:
        """Say whether a vehicle's matrix is another than when they were last `taken`."""
        return self.sequence(entry) != self._taken.get(entry, 0)

    def first(self, entry: Entry) -> bool:
        """Say whether it had none then, and has one now."""
        return self.has(entry) and not self._taken.get(entry)

    def taken(self) -> None:
        """Note that a solve has been considered with these."""
        self._taken = {entry: self.sequence(entry) for entry in self._entries.values()}

    def outsets(self, members: Iterable[Entry], step: int, spare: float) -> dict[str, Outset]:
        """Return what the stand-ins are told. `spare` is the s to add to each reaction time.

        A solve keeps these to its end, so that all its orders are compared on the same facts.
        """
        outsets = {}
        for entry in members:
            matrix, (state, floor, rows) = self._held[entry.id][0], self._outset(entry, step)
            outsets[entry.id] = Outset(
                route=entry.route.id,
                state=state,
                floor=floor,
                stops=entry.status.stops + np.array([0.0, 0.0, spare]),
                limits=np.array([matrix.braking, matrix.top_speed]),
                rows=rows.ravel(),
            )
        return outsets

    def _outset(self, entry: Entry, step: int) -> tuple[Floats, Floats, Floats]:
        """Return a stand-in's state, floor and rows. It can always go on along the intent."""
        steps, dt = self._horizon.steps, self._horizon.dt
        course = _course(entry, step - 1, steps + 2)
        changes = np.diff(course, 2) / dt**2
        speed = (course[2] - course[0]) / (2.0 * dt)
        state = np.array([course[1], speed if course[2] > course[1] else 0.0])
        rows = self._held[entry.id][1].since(step, steps)
        if self._safety.sudden_stops:
            return state, NO_FLOATS, rows
        if not (self._safety.layer and entry.trusted):
            return state, np.full(steps, state[0] - 1e3), rows
        promise = window(entry.status.promise, step + 1 - entry.step, steps)
        # A difference of positions misses the speed where the acceleration jumps.
        doubt = _ROOM + 0.5 * dt * np.abs(np.diff(changes[:3])).max(initial=0.0)
        rows[HEADROOM] = np.maximum(rows[HEADROOM], changes + _ROOM)
        lowest = course[2:] - _ROOM - doubt * dt * np.arange(1, steps + 1)
        return state, np.minimum(promise, lowest), rows
