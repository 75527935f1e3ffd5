"""A lane center under the primal and dual forms, V-B: see `vehicle_curves`."""

from itertools import accumulate

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.native import vectors
from intersection_pdip.native.library import Kernels
from intersection_pdip.solver import lane_curve_kernels, measures
from intersection_pdip.solver.curve_work import message_size
from intersection_pdip.solver.lane_block import LaneBlock, LaneShape
from intersection_pdip.solver.lane_curve_kernels import CurveLaneArrays, own_shapes
from intersection_pdip.solver.vehicle_curves import basis


def first_curves(
    positions: Floats, speeds: Floats, headway: float, knots: tuple[int, ...], warm: bool
) -> Floats:
    """Return the base of each curve from the vehicles' guesses, [vehicles, K + 1].

    A cold start uses the paper's piecewise linear curve. A warm one adds the knots to the midline
    of the last plans, so that those plans stay feasible whatever their shape.
    """
    midline = 0.5 * (positions[:-1] + positions[1:] + headway * speeds[1:])
    return midline if warm else midline[:, knots] @ basis(knots).T


class CurveLane(LaneBlock):
    """Solves for the knots (primal) or for the multipliers that keep their copies equal (dual)."""

    def __init__(self, shape: LaneShape, knots: int, dual: bool) -> None:
        super().__init__(shape)
        self.knots, self.dual = knots, dual
        vehicles = len(shape.marks)
        sizes = (
            message_size(knots * ((index > 0) + (index + 1 < vehicles)), marks)
            for index, marks in enumerate(shape.marks)
        )
        *starts, end = accumulate(sizes, initial=0)
        self.work = CurveLaneArrays(
            firsts=np.array(self.firsts, np.int64),
            starts=np.array(starts, np.int64),
            inbox=np.zeros(end),
            **vectors.zeros(own_shapes(vehicles, knots, self.firsts[-1])),
        )
        self.kernels = Kernels(lane_curve_kernels, self.work)
        self._merit = np.zeros(measures.MERIT_SIZE)
        self._merit[measures.MINUS_PRODUCT_MIN] = -1e30

    def start(self, matrices: list[Floats], barrier: float, fit: float) -> None:
        """Take the vehicles' D-matrices. The lane keeps no variables of its own."""
        np.concatenate(matrices, out=self.work.inbox)

    def advance(self, matrices: list[Floats], barrier: float, primal: float, dual: float) -> None:
        """Take the vehicles' D-matrices."""
        np.concatenate(matrices, out=self.work.inbox)

    def reduce(self) -> tuple[Floats, Floats, Floats]:
        """Return the merit, and the matrix and response to add to the times', (28)."""
        self.kernels.reduce(self.dual)
        return self._merit.copy(), self.work.matrix.copy(), self.work.response.copy()

    def solve_step(self, center_forces: Floats, barriers: Floats) -> tuple[Floats, Floats]:
        """Solve (22b); return the steps for the vehicles, and a bound that limits nothing."""
        self.work.center_forces[...] = center_forces
        self.kernels.solve_step(self.dual)
        return self.work.steps.flatten(), np.zeros(measures.BOUND_SIZE)
