"""The intersection center's share of the Newton system."""

import numpy as np

from intersection_pdip.arrays import Floats, Ints
from intersection_pdip.native.library import Kernels
from intersection_pdip.solver import center_kernels, clipping, elastic, measures
from intersection_pdip.solver import pairs as pair_fields
from intersection_pdip.solver.vehicle_work import FORCE_FIELDS


class CenterBlock:
    """Holds the side-collision rows: line 4 of Algorithm 1.

    `blocks` gives the first time variable and their number for each sender of a D-matrix: the
    `vehicles` first, then the lanes.
    """

    def __init__(
        self, rows: int, blocks: tuple[tuple[int, int], ...], vehicles: int, knots: int
    ) -> None:
        senders, table = len(blocks), list[int]()
        marks = matrices = responses = 0
        for sender, (first, count) in enumerate(blocks):
            times = count if sender < vehicles else 0
            table += first, count, times, matrices, responses
            marks += times
            matrices += count * (count + 1) // 2
            responses += 2 * count
        self.merits = np.zeros((senders + 1, measures.MERIT_SIZE))
        """The senders' and then its own, at the last point that was tried."""
        self.work = w = center_kernels.CenterArrays(
            settings=np.zeros(1),
            ends=np.zeros((rows + marks, 2), np.int64),
            lag=np.zeros(rows),
            blocks=np.array(table, np.int64).reshape(-1, 5),
            merits=self.merits[:-1],
            bounds=np.zeros((senders, measures.BOUND_SIZE)),
            matrices=np.zeros(matrices),
            responses=np.zeros(responses),
            times=np.zeros(marks + 1),
            convexity=np.zeros(marks),
            halves=np.zeros((senders, 2 * knots)),
            pairs=np.zeros((pair_fields.FIELDS, 2 * rows)),
            origin=np.zeros((2, 2 * rows)),
            search=np.zeros(1, clipping.SEARCH),
            system=np.zeros((elastic.FIELDS, rows)),
            merit=self.merits[-1],
            barriers=np.zeros(measures.CANDIDATES),
            bound=np.zeros(measures.BOUND_SIZE),
            total=np.zeros(measures.MERIT_SIZE),
            covariance=np.zeros((marks + 1, marks + 1)),
            response=np.zeros((marks + 1, 2)),
            factor=np.zeros((rows + marks, center_kernels.padded(rows + marks))),
            inverses=np.zeros(rows + marks),
            solution=np.zeros((3, center_kernels.padded(rows + marks))),
            center_forces=np.zeros((marks + 1, FORCE_FIELDS)),
        )
        self.kernels = Kernels(center_kernels, w)
        self.multipliers = w.pairs[pair_fields.MULTIPLIER, :rows]
        self._forces = w.center_forces[:-1].reshape(-1)

    def load(self, ends: Ints, lag: Floats, multipliers: list[float] | float) -> None:
        """Take a solve's rows, and their multipliers, which are 0 where they are not known.

        Row r is `times[ends[r, 0]] + lag[r] <= times[ends[r, 1]]`, where the index after the last
        time variable is the time zero.
        """
        w = self.work
        w.ends[: len(lag)], w.lag[...], self.multipliers[...] = ends, lag, multipliers
        w.halves.fill(0.0)

    def start(self, barrier: float, fit: float, unit: float, clips: bool) -> list[float]:
        """Take the vehicles' first times; return the whole problem's merit."""
        self.kernels.start(barrier, fit, unit, clips)
        return self.work.total.tolist()

    def advance(self, barrier: float, primal: float, dual: float) -> list[float]:
        """Move along the step to the vehicles' new times; return the whole problem's merit."""
        self.kernels.advance(barrier, primal, dual)
        return self.work.total.tolist()

    def solve_step(self, barriers: Floats) -> Floats | None:
        """Solve (22a); return the center's forces on the marks, flat, if they are finite."""
        return None if self.kernels.solve(barriers) else self._forces.copy()

    def bound(self) -> list[float]:
        """Return the whole problem's bound, once the senders' are taken."""
        self.kernels.add_bounds()
        return self.work.bound.tolist()
