"""The intersection center's share of the Newton system."""

import numpy as np

from intersection_pdip.arrays import Floats, Ints
from intersection_pdip.native.library import Kernels
from intersection_pdip.solver import center_kernels, chain, elastic, measures
from intersection_pdip.solver import pairs as pair_fields
from intersection_pdip.solver.vehicle_work import FORCE_FIELDS


class CenterBlock:
    """Holds the side-collision rows: line 4 of Algorithm 1.

    Row r is `times[ends[r, 0]] + lag[r] <= times[ends[r, 1]]`, and index `marks` is the time zero.
    `blocks` gives the first time variable and their number for each D-matrix, vehicles first.
    """

    def __init__(self, marks: int, ends: Ints, lag: Floats, blocks: list[tuple[int, int]]) -> None:
        rows = len(lag)
        self.work = w = center_kernels.Work(
            np.ones(1), np.zeros((rows + marks, 2), np.int64), np.array(lag, float),
            np.array(blocks, np.int64).reshape(-1, 2),
            np.zeros(sum(chain.packed(count, 0) for _, count in blocks)),
            np.zeros(sum(2 * count for _, count in blocks)), np.zeros(marks + 1), np.zeros(marks),
            np.zeros((pair_fields.FIELDS, 2 * rows)), np.zeros((elastic.FIELDS, rows)),
            np.zeros((4, 2 * rows)), np.zeros(measures.MERIT_SIZE), np.zeros(measures.CANDIDATES),
            np.zeros(measures.BOUND_SIZE), np.zeros((marks + 1, marks + 1)),
            np.zeros((marks + 1, 2)), np.zeros((rows + marks, rows + marks)),
            np.zeros((3, rows + marks)), np.zeros((marks + 1, FORCE_FIELDS)),
        )  # fmt: skip
        w.ends[:rows] = ends
        self.kernels = Kernels(center_kernels, w)
        self.multipliers = w.pairs[pair_fields.MULTIPLIER, :rows]
        """Set them before `start` for a warm start."""

    def start(self, times: list[Floats], barrier: float, fit: float) -> Floats:
        """Take the vehicles' first times; return the merit."""
        np.concatenate(times, out=self.work.times[:-1])
        self.kernels.start(barrier, fit)
        return self.work.merit

    def advance(self, times: list[Floats], barrier: float, primal: float, dual: float) -> Floats:
        """Move along the step, and take the vehicles' times at that point; return the merit."""
        np.concatenate(times, out=self.work.times[:-1])
        self.kernels.advance(barrier, primal, dual)
        return self.work.merit

    def direct(
        self, matrices: list[Floats], responses: list[Floats], convexity: list[Floats],
        barriers: Floats,
    ) -> tuple[Floats, Floats]:  # fmt: skip
        """Solve (22a); return the forces on the time variables, flat, and the bound."""
        w = self.work
        np.concatenate(matrices, out=w.matrices)
        np.concatenate(responses, out=w.responses)
        np.concatenate(convexity, out=w.convexity)
        w.barriers[:] = barriers
        self.kernels.solve()
        return w.forces[:-1].flatten(), w.bound
