"""A lane's share of the Newton system under the exact rear-end forms."""

from abc import ABC, abstractmethod
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from intersection_pdip.arrays import Floats, Ints
from intersection_pdip.native import vectors
from intersection_pdip.native.library import Kernels
from intersection_pdip.solver import chain, elastic, lane_kernels, measures
from intersection_pdip.solver import pairs as pair_fields
from intersection_pdip.solver.lane_work import LaneArrays, filter_shapes
from intersection_pdip.solver.vehicle_work import FORCE_FIELDS


class LaneShape(NamedTuple):
    """What decides the sizes of a lane's arrays. The tuples run from the lane's front."""

    steps: int
    headway: float
    marks: tuple[int, ...]
    states: tuple[int, ...]
    stops: bool = False
    """Whether the outputs are stop points, whose slopes end each message."""


class LaneBlock(ABC):
    """A lane of two or more vehicles: lines 3 and 5 of Algorithm 1."""

    def __init__(self, shape: LaneShape) -> None:
        self.shape = shape
        self.firsts = list(accumulate(shape.marks, initial=0))

    @abstractmethod
    def start(self, matrices: list[Floats], barrier: float, fit: float) -> None:
        """Take the vehicles' D-matrices at their first guesses."""

    @abstractmethod
    def advance(self, matrices: list[Floats], barrier: float, primal: float, dual: float) -> None:
        """Move along the step, and take the vehicles' D-matrices at that point."""

    @abstractmethod
    def reduce(self) -> tuple[Floats, Floats, Floats]:
        """Return the merit, and the matrix and response to add to the times', (28)."""

    @abstractmethod
    def solve_step(self, center_forces: Floats, barriers: Floats) -> tuple[Floats, Floats]:
        """Solve (22b); return the lane's forces for the vehicles, and the bound."""


class ExactLane(LaneBlock):
    """Holds the rear-end rows' slacks and multipliers."""

    def __init__(self, shape: LaneShape) -> None:
        super().__init__(shape)
        vehicles, steps, m, n = len(shape.marks), shape.steps, sum(shape.marks), max(shape.states)
        rows = (vehicles - 1) * steps
        self.kinds = 2 if shape.headway or shape.stops else 1
        self.work = LaneArrays(
            settings=np.array([1.0]),
            spacing=np.zeros(vehicles - 1),
            outputs=np.zeros((vehicles, self.kinds, 3, steps)),
            slopes=np.zeros((vehicles, 2, steps)),
            pairs=np.zeros((pair_fields.FIELDS, 2 * rows)),
            system=np.zeros((elastic.FIELDS, rows)),
            merit=np.zeros(measures.MERIT_SIZE),
            barriers=np.zeros(measures.CANDIDATES),
            bound=np.zeros(measures.BOUND_SIZE),
            center_forces=np.zeros((m, FORCE_FIELDS)),
            links=np.zeros((vehicles, steps), chain.link_type(n)),
            mark_links=np.zeros(m, chain.mark_link_type(n)),
            owners=np.arange(vehicles, dtype=np.int64).repeat(shape.marks),
            matrix=np.zeros(chain.packed(m, 0)),
            response=np.zeros(2 * m),
            order=np.zeros(m, np.int64),
            widths=np.zeros(steps, np.int64),
            **vectors.zeros(filter_shapes(vehicles, steps, n, m)),
        )
        self.work.identity.flat[:: self.work.identity.shape[1] + 1] = 1.0
        self.work.slopes[:, 1] = shape.headway
        self.kernels = Kernels(lane_kernels, self.work)
        self.multipliers = self.work.pairs[pair_fields.MULTIPLIER, :rows].reshape(-1, steps)
        """[pairs, K]; set them before `start` for a warm start."""
        self.head = 1 + 3 * self.kinds * steps
        self._parts: list[tuple[int, slice, Floats]] = []
        """Which vehicle's message, which part of it, and where that is copied to."""
        for vehicle in range(vehicles):
            self._parts.append((vehicle, slice(1, self.head), self.work.outputs[vehicle].ravel()))
            if shape.stops:
                self._parts.append(
                    (vehicle, slice(-2 * steps, None), self.work.slopes[vehicle].ravel())
                )
        self._steps = self.work.system[elastic.RIGHT :].reshape(2, -1, steps).transpose(1, 0, 2)

    @staticmethod
    @abstractmethod
    def fits(message: Floats, steps: int, kinds: int, marks: int, states: int) -> bool:
        """Say whether a vehicle's message is laid out as this form needs."""

    @abstractmethod
    def _solve(self) -> None:
        """Leave the multipliers' steps in the system's right-hand side."""

    def _receive(self, matrices: list[Floats]) -> None:
        for vehicle, part, place in self._parts:
            place[...] = matrices[vehicle][part]

    def start(self, matrices: list[Floats], barrier: float, fit: float) -> None:
        """Take the vehicles' D-matrices at their first guesses."""
        self._receive(matrices)
        self.work.settings[0] = 1.0
        self.kernels.start(barrier, fit)

    def advance(self, matrices: list[Floats], barrier: float, primal: float, dual: float) -> None:
        """Move along the step, and take the vehicles' D-matrices at that point."""
        self._receive(matrices)
        self.kernels.advance(barrier, primal, dual)

    def solve_step(self, center_forces: Floats, barriers: Floats) -> tuple[Floats, Floats]:
        """Solve (22b); return the lane's forces for the vehicles, and the bound."""
        w = self.work
        w.center_forces[...], w.barriers[...] = center_forces, barriers
        self._solve()
        lane_forces = self._steps
        if w.settings[0]:
            lane_forces = np.concatenate((lane_forces, self.multipliers[:, None]), axis=1)
        self.kernels.bound()
        return lane_forces.flatten(), w.bound.copy()


def _entries(small: np.dtype, large: np.dtype, count: int) -> Ints:
    """Return where the floats of some records go in larger ones, whose further states stay zero."""
    places = np.arange(count * large.itemsize // 8, dtype=float).view(large)
    chosen = np.zeros(count, small)
    for name in small.names or ():
        chosen[name] = places[name][(slice(None), *map(slice, small[name].shape))]
    return chosen.view(float).astype(np.int64)


class FactoredLane(ExactLane):
    """Receives Riccati factors, and solves by a Kalman recursion: linear in the horizon."""

    def __init__(self, shape: LaneShape) -> None:
        super().__init__(shape)
        links, mark_links = self.work.links, self.work.mark_links
        self._smaller: list[tuple[int, slice, Floats, Ints]] = []
        """As `_parts`, with the entries to fill, where a vehicle has fewer states than another."""
        self._forms: list[tuple[int, slice]] = []
        """Each vehicle's message's length, and where its marks' stages stand."""
        most = max(shape.states)
        for vehicle, n in enumerate(shape.states):
            first, own = self.head, slice(*self.firsts[vehicle : vehicle + 2])
            for records, kind in (
                (links[vehicle], chain.link_type),
                (mark_links[own], chain.mark_link_type),
            ):
                part = slice(first, first := first + len(records) * kind(n).itemsize // 8)
                if n == most:
                    self._parts.append((vehicle, part, records.view(float)))
                else:
                    entries = _entries(kind(n), kind(most), len(records))
                    self._smaller.append((vehicle, part, records.view(float), entries))
            length = first + 2 * shape.steps * shape.stops
            self._forms.append((length, slice(part.start, part.stop, 1 + 2 * n)))

    @staticmethod
    def fits(message: Floats, steps: int, kinds: int, marks: int, states: int) -> bool:
        """Say whether a message has this form's size, and stages that the kernels may index."""
        links_end = 1 + steps * (3 * kinds + states * (3 * states + 1) // 2)
        for stage in message[links_end :: 1 + 2 * states].tolist():
            if not 0 <= stage <= steps:
                return False
        return len(message) == links_end + marks * (1 + 2 * states)

    def fits_again(self, message: Floats, vehicle: int) -> bool:
        """Say the same, more quickly, of a later message of one of its vehicles."""
        length, stages = self._forms[vehicle]
        if len(message) != length or message.item(0) != self.shape.states[vehicle]:
            return False
        found = message[stages].tolist()
        return not found or (min(found) >= 0 and max(found) <= self.shape.steps)

    def _receive(self, matrices: list[Floats]) -> None:
        super()._receive(matrices)
        for vehicle, part, place, entries in self._smaller:
            place[entries] = matrices[vehicle][part]

    def reduce(self) -> tuple[Floats, Floats, Floats]:
        """Return the merit, and the matrix and response to add to the times', (28)."""
        self.kernels.factorize()
        return self.work.merit.copy(), self.work.matrix.copy(), self.work.response.copy()

    def _solve(self) -> None:
        self.kernels.solve()
