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
        starts = list(accumulate(sizes, initial=0))
        merit, matrix, response = self._parts(self._report)
        merit[measures.MINUS_PRODUCT_MIN] = -1e30
        self.work = CurveLaneArrays(
            dual=np.array([float(dual)]),
            firsts=np.array(self.firsts, np.int64),
            starts=np.array(starts, np.int64),
            inbox=np.zeros(starts[-1]),
            matrix=matrix,
            response=response,
            **vectors.zeros(own_shapes(vehicles, knots, self.firsts[-1])),
        )
        self.kernels = Kernels(lane_curve_kernels, self.work)
        self.take, self.solve_step = self.kernels.take, self.kernels.solve_step
        self._steps = self.work.steps.reshape(-1)

    def start(self, barrier: float, fit: float) -> None:
        """Factorise. The lane keeps no variables of its own."""
        self.kernels.reduce()

    def advance(self, barrier: float, primal: float, dual: float) -> None:
        """Factorise."""
        self.kernels.reduce()

    def step(self) -> tuple[Floats, Floats]:
        """Return the steps for the vehicles, and a bound that limits nothing."""
        return self._steps.copy(), np.zeros(measures.BOUND_SIZE)
