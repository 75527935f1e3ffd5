"""The intersection center's share of the Newton system."""

from itertools import accumulate

import numpy as np

from intersection_pdip.arrays import Floats, Ints
from intersection_pdip.native.library import Kernels
from intersection_pdip.solver import center_kernels, elastic, measures
from intersection_pdip.solver import pairs as pair_fields
from intersection_pdip.solver.vehicle_work import FORCE_FIELDS


def _split(values: Floats, sizes: list[int]) -> list[Floats]:
    return [values[end - size : end] for end, size in zip(accumulate(sizes), sizes, strict=True)]


class CenterBlock:
    """Holds the side-collision rows: line 4 of Algorithm 1.

    Row r is `times[ends[r, 0]] + lag[r] <= times[ends[r, 1]]`, where the index after the last time
    variable is the time zero. `blocks` gives the first time variable and their number for each
    sender of a D-matrix: the `vehicles` first, then the lanes.
    """

    def __init__(
        self, ends: Ints, lag: Floats, blocks: list[tuple[int, int]], vehicles: int
    ) -> None:
        counts, rows, senders = [count for _, count in blocks], len(lag), len(blocks)
        marks, triangles = sum(counts[:vehicles]), [count * (count + 1) // 2 for count in counts]
        sizes = [senders * measures.MERIT_SIZE, sum(triangles), 2 * sum(counts), marks + 1, marks]
        self.inbox = np.zeros(sum(sizes))
        """The senders' merits, matrices, responses and times, a zero, and their convexities."""
        merits, matrices, responses, times, convexity = _split(self.inbox, sizes)
        self.merits = merits.reshape(senders, measures.MERIT_SIZE)
        self.bounds = np.zeros((senders, measures.BOUND_SIZE))
        self.work = w = center_kernels.CenterArrays(
            settings=np.array([1.0]),
            ends=np.zeros((rows + marks, 2), np.int64),
            lag=np.array(lag, float),
            blocks=np.array(blocks, np.int64).reshape(-1, 2),
            merits=self.merits,
            bounds=self.bounds,
            matrices=matrices,
            responses=responses,
            times=times,
            convexity=convexity,
            pairs=np.zeros((pair_fields.FIELDS, 2 * rows)),
            system=np.zeros((elastic.FIELDS, rows)),
            merit=np.zeros(measures.MERIT_SIZE),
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
        w.ends[:rows] = ends
        self.sizes = [
            (measures.MERIT_SIZE, triangle, 2 * count, *[count if sender < vehicles else 0] * 2)
            for sender, (count, triangle) in enumerate(zip(counts, triangles, strict=True))
        ]
        """Of each sender's merit, matrix, response, times and convexity."""
        self.kernels = Kernels(center_kernels, w)
        self.multipliers = w.pairs[pair_fields.MULTIPLIER, :rows]
        """Set them before `start` for a warm start."""
        self._forces = w.center_forces[:-1].reshape(-1)

    def start(self, barrier: float, fit: float) -> list[float]:
        """Take the vehicles' first times; return the whole problem's merit."""
        self.kernels.start(barrier, fit)
        return self.work.total.tolist()

    def advance(self, barrier: float, primal: float, dual: float) -> list[float]:
        """Move along the step to the vehicles' new times; return the whole problem's merit."""
        self.kernels.advance(barrier, primal, dual)
        return self.work.total.tolist()

    def solve_step(self, barriers: list[float]) -> Floats:
        """Solve (22a); return the center's forces on the marks, flat."""
        self.work.barriers[...] = barriers
        self.kernels.solve()
        return self._forces.copy()

    def bound(self) -> list[float]:
        """Return the whole problem's bound, once the senders' are in `bounds`."""
        self.kernels.add_bounds()
        return self.work.bound.tolist()
