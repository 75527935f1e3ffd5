"""A lane's share of the Newton system under the exact rear-end forms."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import accumulate
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from intersection_pdip.arrays import Floats, record
from intersection_pdip.native import vectors
from intersection_pdip.native.library import Kernels
from intersection_pdip.solver import chain, lane_kernels, measures
from intersection_pdip.solver import pairs as pair_fields
from intersection_pdip.solver.lane_work import LaneArrays, own_shapes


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

    take: Callable[[int, Floats], float]
    """Checks and takes the D-matrix of the vehicle in a place; returns `intake`'s verdict."""
    solve_step: Callable[[Floats, Floats], float]
    """Solves (22b) for the center's forces, flat, and the barriers; returns the verdict."""

    def __init__(self, shape: LaneShape) -> None:
        self.shape = shape
        self.firsts = list(accumulate(shape.marks, initial=0))
        sizes = measures.MERIT_SIZE, chain.packed(self.firsts[-1], 0), 2 * self.firsts[-1]
        edges = list(accumulate(sizes, initial=0))
        self._report = np.zeros(edges[-1])
        self._parts: Callable[[Floats], tuple[Floats, Floats, Floats]]
        self._parts = itemgetter(*map(slice, edges, edges[1:]))

    @abstractmethod
    def start(self, barrier: float, fit: float) -> None:
        """Factorise at the vehicles' first guesses, once their D-matrices are taken."""

    @abstractmethod
    def advance(self, barrier: float, primal: float, dual: float) -> None:
        """Move along the step, and factorise with the D-matrices at that point."""

    def for_center(self) -> tuple[Floats, Floats, Floats]:
        """Return the merit, and the matrix and response to add to the times', (28)."""
        return self._parts(self._report.copy())

    @abstractmethod
    def step(self) -> tuple[Floats, Floats]:
        """After `solve_step`, return the lane's forces for the vehicles, and the bound."""


class ExactLane(LaneBlock):
    """Holds the rear-end rows' slacks and multipliers."""

    def __init__(self, shape: LaneShape) -> None:
        super().__init__(shape)
        vehicles, steps, m, n = len(shape.marks), shape.steps, sum(shape.marks), max(shape.states)
        rows = (vehicles - 1) * steps
        self.kinds = 2 if shape.headway or shape.stops else 1
        merit, matrix, response = self._parts(self._report)
        self.work = w = LaneArrays(
            merit=merit,
            matrix=matrix,
            response=response,
            states=np.array(shape.states, np.int64),
            firsts=np.array(self.firsts, np.int64),
            mark_links=np.zeros(m, chain.mark_link_type(n)),
            owners=np.arange(vehicles, dtype=np.int64).repeat(shape.marks),
            order=np.zeros(m, np.int64),
            widths=np.zeros(steps, np.int64),
            carried=np.zeros(2, record(state=(n,))),
            **vectors.zeros(own_shapes(vehicles, self.kinds, steps, n, m)),
        )
        w.identity.flat[:: w.identity.shape[1] + 1] = 1.0
        w.settings[1], w.slopes[:, 1] = shape.stops, shape.headway
        self.kernels = Kernels(lane_kernels, w)
        self.multipliers = w.pairs[pair_fields.MULTIPLIER, :rows].reshape(-1, steps)
        """[pairs, K]; set them before `start` for a warm start."""
        self._bound, self._forces = w.bound, w.forces
        self._later_forces = w.forces[: 2 * rows]

    @staticmethod
    @abstractmethod
    def size(steps: int, kinds: int, marks: int, states: int) -> int:
        """Return the length of a vehicle's message in this form, without slopes."""

    def step(self) -> tuple[Floats, Floats]:
        """After `solve_step`, return the lane's forces for the vehicles, and the bound."""
        forces, self._forces = self._forces, self._later_forces
        return forces.copy(), self._bound.copy()

    def start(self, barrier: float, fit: float) -> None:
        """Choose slacks and multipliers for the vehicles' first guesses."""
        self._forces = self.work.forces
        self.kernels.start(barrier, fit)


class FactoredLane(ExactLane):
    """Receives Riccati factors, and solves by a Kalman recursion: linear in the horizon."""

    def __init__(self, shape: LaneShape) -> None:
        super().__init__(shape)
        self.take, self.solve_step = self.kernels.take_factors, self.kernels.solve_step

    @staticmethod
    def size(steps: int, kinds: int, marks: int, states: int) -> int:
        """Return the length of a vehicle's message in this form, without slopes."""
        return 1 + steps * (3 * kinds + states * (3 * states + 1) // 2) + marks * (1 + 2 * states)

    def start(self, barrier: float, fit: float) -> None:
        """Factorise at the vehicles' first guesses, once their D-matrices are taken."""
        super().start(barrier, fit)
        self.kernels.factorize()

    def advance(self, barrier: float, primal: float, dual: float) -> None:
        """Move along the step, and factorise with the D-matrices at that point."""
        self.kernels.advance(barrier, primal, dual)
        self.kernels.factorize()
