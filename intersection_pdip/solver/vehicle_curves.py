"""A vehicle's block when curves stand in for its neighbours: the primal and dual forms, V-B.

The vehicle keeps behind the curve ahead of it and in front of the one behind, (37). A curve is a
fixed base plus a piecewise linear function of its knots' values, theta. With the vehicle's own
variables eliminated, the gradient of its Lagrangian in theta after a step is

    gradient + hessian d_theta + by_time' d_force.

The primal form sends just that, and the lane makes the sums vanish. The dual form keeps its own
copy of theta, eliminates that too, and the lane finds the multipliers that keep the copies equal.
"""

from functools import lru_cache

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.model.driver import Driver
from intersection_pdip.native import vectors
from intersection_pdip.native.library import Kernels
from intersection_pdip.solver import curve_kernels
from intersection_pdip.solver.curve_work import (
    CurveArrays,
    own_shapes,
)
from intersection_pdip.solver.vehicle_block import Shape, VehicleBlock
from intersection_pdip.solver.vehicle_work import BY_POSITION

MOST_ATTEMPTS = 15


def knot_stages(knots: int | tuple[int, ...], steps: int) -> tuple[int, ...]:
    """Return the knots' stages; evenly spread ones round down, as in V-C."""
    if isinstance(knots, int):
        knots = tuple(sorted({i * steps // (knots - 1) for i in range(knots)}))
    return knots[1:] if knots[1] == 1 else knots  # stage 0 has no row, so that knot would be free


@lru_cache(maxsize=16)
def basis(knots: tuple[int, ...]) -> Floats:
    """Return the matrix, [K + 1, q], that interpolates the knots' values."""
    stages = np.arange(knots[-1] + 1)
    return np.column_stack([np.interp(stages, knots, unit) for unit in np.eye(len(knots))])


@lru_cache(maxsize=16)
def _by_theta(knots: tuple[int, ...], signs: tuple[float, ...]) -> Floats:
    """Return `CurveArrays.by_theta`, which blocks share."""
    curves, q = len(signs), len(knots)
    slopes = vectors.zeros({"": (curves, knots[-1], vectors.whole(curves * q))})[""]
    for curve, sign in enumerate(signs):
        slopes[curve, :, curve * q : (curve + 1) * q] = -sign * basis(knots)[1:]
    return slopes


class CurveBlock(VehicleBlock):
    """A vehicle with at least one neighbour, under the primal or the dual form."""

    def __init__(self, driver: Driver, shape: Shape, knots: tuple[int, ...]) -> None:
        signs = (1.0,) * shape.ahead + (-1.0,) * shape.behind
        self.extra_runs = curves = len(signs)
        self.residual_size = 2 * len(knots)
        super().__init__(driver, shape)
        self.knots, self._dual = knots, float(shape.rear_end == "dual")
        w, steps = self.work, driver.horizon.steps
        size = w.stages.dtype["z"].shape[0]
        self.runs[BY_POSITION, self.own_runs :] = np.array(signs)[:, None]
        self.curves = own = CurveArrays(
            **{name: getattr(w, name) for name in CurveArrays._fields if name in w._fields},
            nodes=np.array(knots, np.int64),
            signs=np.array(signs),
            by_theta=_by_theta(knots, signs),
            halves=self._report[-self.residual_size :].reshape(2, -1),
            **vectors.zeros(own_shapes(curves, len(knots), steps, size, shape.marks)),
        )
        self._curve_kernels = Kernels(curve_kernels, own)
        self._message = own.message
        self.solve_step = self._take_step
        first = float(self.own_runs * steps)
        self._ahead_row = first if shape.ahead else -1.0
        self._behind_row = first + steps * shape.ahead if shape.behind else -1.0

    def set_curves(self, curves: Floats, spacings: Floats) -> None:
        """Take the base, [K + 1], of each side's curve, and the distance between the centres."""
        own = self.curves
        own.bases[...], own.spacings[...], own.knots[...] = curves, spacings, 0.0
        self._curve_kernels.move(0.0, 0.0, 0.0)

    def start(self, barrier: float, fit: float, clips: bool) -> None:
        """Factorise at the first guess."""
        failure = self.kernels.start(barrier, fit, clips) or self._curve_kernels.reduce(self._dual)
        self.failed = bool(failure and self._regularize(failure))

    def advance(self, barrier: float, primal: float, dual: float) -> None:
        """Move along the step, the knots included, and factorise there."""
        curves = self._curve_kernels
        curves.move(barrier, primal, dual)
        failure = self.kernels.advance(barrier, primal, dual) or curves.reduce(self._dual)
        self.failed = bool(failure and self._regularize(failure))

    def _regularize(self, failure: float) -> float:
        """The vehicle must be convex with its knots free too. Return the failure that is left."""
        for attempts in range(1, MOST_ATTEMPTS):
            if failure == curve_kernels.NOT_CONVEX:
                failure = self.kernels.reduce(attempts) or self._curve_kernels.reduce(self._dual)
        return failure

    def _take_step(self, forces: Floats, rows: Floats, barriers: Floats) -> float:
        """Take the steps of the knots or of their multipliers, and solve."""
        verdict = self._curve_kernels.push(self._dual, forces, rows, barriers)
        return verdict or self.kernels.solve_step(self._ahead_row, self._behind_row)
