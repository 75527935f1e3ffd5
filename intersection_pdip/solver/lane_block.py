"""A lane's share of the Newton system under the exact rear-end forms."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from intersection_pdip.arrays import Floats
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
        self.firsts = np.cumsum((0, *shape.marks)).tolist()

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
        rows, sizes = (vehicles - 1) * steps, filter_shapes(vehicles, steps, n, m)
        self.kinds = 2 if shape.headway or shape.stops else 1
        self.work = LaneArrays(
            settings=np.ones(1),
            spacing=np.zeros(vehicles - 1),
            outputs=np.zeros((vehicles, self.kinds, 3, steps)),
            slopes=np.zeros((vehicles, 2, steps)),
            pairs=np.zeros((pair_fields.FIELDS, 2 * rows)),
            system=np.zeros((elastic.FIELDS, rows)),
            relative=np.zeros((4, 2 * rows)),
            merit=np.zeros(measures.MERIT_SIZE),
            barriers=np.zeros(measures.CANDIDATES),
            bound=np.zeros(measures.BOUND_SIZE),
            center_forces=np.zeros((m, FORCE_FIELDS)),
            links=np.zeros((vehicles, steps), chain.link_type(n)),
            mark_links=np.zeros(m, chain.mark_link_type(n)),
            owners=np.repeat(np.arange(vehicles, dtype=np.int64), shape.marks),
            matrix=np.zeros(chain.packed(m, 0)),
            response=np.zeros(2 * m),
            order=np.zeros(m, np.int64),
            widths=np.zeros(steps, np.int64),
            **{name: vectors.zeros(*size) for name, size in sizes.items()},
        )
        np.fill_diagonal(self.work.identity, 1.0)
        self.work.slopes[:, 1] = shape.headway
        self.kernels = Kernels(lane_kernels, self.work)
        self.multipliers = self.work.pairs[pair_fields.MULTIPLIER, :rows].reshape(-1, steps)
        """[pairs, K]; set them before `start` for a warm start."""
        self.head = 1 + 3 * self.kinds * steps
        self._outputs = self.work.outputs.reshape(vehicles, -1)
        self._steps = self.work.system[elastic.RIGHT :].reshape(2, -1, steps).transpose(1, 0, 2)

    @staticmethod
    @abstractmethod
    def fits(message: Floats, steps: int, kinds: int, marks: int, states: int) -> bool:
        """Say whether a vehicle's message is laid out as this form needs."""

    @abstractmethod
    def _take(self, vehicle: int, body: Floats) -> None:
        """Keep what a vehicle's message holds after its outputs."""

    @abstractmethod
    def _solve(self) -> None:
        """Leave the multipliers' steps in the system's right-hand side."""

    def _receive(self, matrices: list[Floats]) -> None:
        for vehicle, matrix in enumerate(matrices):
            self._outputs[vehicle] = matrix[1 : self.head]
            end = len(matrix)
            if self.shape.stops:
                end -= 2 * self.shape.steps
                self.work.slopes[vehicle] = matrix[end:].reshape(2, -1)
            self._take(vehicle, matrix[self.head : end])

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


class FactoredLane(ExactLane):
    """Receives Riccati factors, and solves by a Kalman recursion: linear in the horizon."""

    def __init__(self, shape: LaneShape) -> None:
        super().__init__(shape)
        self._links = self.work.links.view(float)
        self._mark_links = self.work.mark_links.view(float)
        self._states = max(shape.states)

    @staticmethod
    def fits(message: Floats, steps: int, kinds: int, marks: int, states: int) -> bool:
        """Say whether a message has this form's size, and stages that the kernels may index."""
        links_end = 1 + steps * (3 * kinds + states * (3 * states + 1) // 2)
        for stage in message[links_end :: 1 + 2 * states].tolist():
            if not 0 <= stage <= steps:
                return False
        return len(message) == links_end + marks * (1 + 2 * states)

    def _take(self, vehicle: int, body: Floats) -> None:
        n, first, last = self.shape.states[vehicle], self.firsts[vehicle], self.firsts[vehicle + 1]
        split = len(body) - (1 + 2 * n) * (last - first)
        if n == self._states:
            self._links[vehicle] = body[:split]
            self._mark_links[(1 + 2 * n) * first : (1 + 2 * n) * last] = body[split:]
            return
        # A vehicle with fewer states than another in its lane gets states that stay zero.
        links, mark_links = (
            body[:split].view(chain.link_type(n)),
            body[split:].view(chain.mark_link_type(n)),
        )
        self.work.links["transition"][vehicle, :, :n, :n] = links["transition"]
        self.work.links["noise"][vehicle, :, : chain.packed(n, 0)] = links["noise"]
        self.work.mark_links["stage"][first:last] = mark_links["stage"]
        for name in ("read", "kick"):
            self.work.mark_links[name][first:last, :n] = mark_links[name]

    def reduce(self) -> tuple[Floats, Floats, Floats]:
        """Return the merit, and the matrix and response to add to the times', (28)."""
        self.kernels.factorize()
        return self.work.merit.copy(), self.work.matrix.copy(), self.work.response.copy()

    def _solve(self) -> None:
        self.kernels.solve()
