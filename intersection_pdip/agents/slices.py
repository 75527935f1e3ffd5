"""The slices that the center owes the vehicles. One that would change nothing is not sent."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.protocol.link_messages import LaneSlices, Slice
from intersection_pdip.protocol.messages import CENTER, PROTOCOL
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.entry import Entry
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.solver.knots import sharing

KNOTS = 0.8
"""s between a slice's knots, unless the horizon would then have more than `MOST_KNOTS`."""
MOST_KNOTS = 40
SAME = 0.05
"""m. A solution that moves a vehicle by less, before the end of its route, is not sent to it."""
NEGLIGIBLE = 1e-3
"""Of the largest force in a lane. The barrier leaves a trace of force on every row."""
ADOPTION = 0.3
"""s within which a Status should show that a slice was taken up."""


@dataclass(slots=True)
class _Given:
    slice: Slice
    step: int
    positions: Floats
    made: float
    sent: float = -math.inf


class Slices:
    """Each vehicle's last slice. It goes with the authorities until the vehicle follows it."""

    def __init__(self, scenario: Scenario, periods: Periods) -> None:
        steps = scenario.horizon.steps
        self._stride = min(max(periods.covering(KNOTS), math.ceil(steps / MOST_KNOTS)), steps)
        self._sharing, self._dt = sharing(steps, self._stride), periods.dt
        self._given: dict[Entry, _Given] = {}
        self.spare = 0.0
        """s by which a poor radio makes the answers later."""

    def keep(self, entries: Mapping[str, Entry]) -> None:
        """Forget the passages that are over."""
        self._given = {e: given for e, given in self._given.items() if entries.get(e.id) is e}

    def take(self, lane: LaneSlices, step: int, members: Mapping[str, Entry], now: float) -> None:
        """Take a lane's share of a solution whose plans start at a period."""
        count, stride = len(lane.vehicles), self._stride
        positions = lane.positions.reshape(count, -1)
        forces = lane.forces.reshape(count, -1) @ self._sharing.T
        forces[np.abs(forces) <= max(NEGLIGIBLE * np.abs(forces).max(), 1e-5)] = 0.0
        for name, own, pushed in zip(lane.vehicles, positions, forces, strict=True):
            entry = members[name]
            on_route = int(own.searchsorted(entry.out)) + 1
            if not self.given_up(entry, now) and self._same(entry, step, own[:on_route]):
                continue
            knots = max(math.ceil(on_route / stride), *(np.flatnonzero(pushed)[-1:] + 1), 1)
            given = Slice(
                protocol=PROTOCOL,
                sender=CENTER,
                channel=name,
                passage=entry.status.passage,
                solve=lane.solve,
                step=step + stride,
                stride=stride,
                forces=pushed[:knots],
                positions=own[stride::stride][:knots].copy(),
            )
            self._given[entry] = _Given(slice=given, step=step, positions=own, made=now)

    def _same(self, entry: Entry, step: int, positions: Floats) -> bool:
        given = self._given.get(entry)
        if given is None or step < given.step:
            return False
        before = given.positions[step - given.step :][: len(positions)]
        if 2 * len(before) <= len(positions):
            return False
        # Both are seen from where they start: the vehicle keeps a little off its slice.
        moved = positions[: len(before)] - before
        return bool(min(np.abs(moved).max(), np.abs(moved - moved[0]).max()) < SAME)

    def solve(self, entry: Entry) -> int:
        """Return the solve of a vehicle's last slice, or 0 if it has had none in this passage."""
        return self._given[entry].slice.solve if entry in self._given else 0

    def given_up(self, entry: Entry, now: float) -> bool:
        """Say whether a vehicle has had time to follow its slice, and does not."""
        given = self._given.get(entry)
        if given is None or entry.status.plan == given.slice.solve:
            return False
        return not given.made <= now < given.made + ADOPTION + self.spare

    def owed(self, entry: Entry, now: float) -> Slice | None:
        """Return the slice to send with an authority, unless the vehicle must have it by now."""
        given = self._given.get(entry)
        if given is None or entry.status.plan == given.slice.solve or self.given_up(entry, now):
            return None
        if entry.answered > given.sent and now - given.sent < 0.5 * self._dt:
            return None
        given.sent = now
        return given.slice
