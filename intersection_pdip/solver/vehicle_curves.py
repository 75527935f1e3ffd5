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

from intersection_pdip.arrays import NO_FLOATS, Floats
from intersection_pdip.model.driver import Driver
from intersection_pdip.solver import chain, measures
from intersection_pdip.solver.pairs import MULTIPLIER
from intersection_pdip.solver.vehicle_block import Shape, VehicleBlock
from intersection_pdip.solver.vehicle_work import (
    ACTING,
    BY_POSITION,
    BY_SPEED,
    OFFSET,
    PULL,
    WEIGHT,
    by_node,
)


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


@lru_cache(maxsize=64)
def triangle(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of a packed lower triangle."""
    rows, columns = np.tril_indices(size)
    return rows, columns


def unpack(packed: Floats, size: int) -> Floats:
    """Return the symmetric matrix of a packed lower triangle."""
    matrix, (rows, columns) = np.empty((size, size)), triangle(size)
    matrix[rows, columns] = matrix[columns, rows] = packed
    return matrix


def solve_definite(matrix: Floats, right: Floats) -> Floats:
    """Solve a positive definite system whose diagonal may span many orders of magnitude."""
    scale = 1.0 / np.sqrt(np.abs(matrix.diagonal()))[:, None]
    try:
        return scale * np.linalg.solve(scale * matrix * scale.T, scale * right)
    except np.linalg.LinAlgError:
        return np.full(right.shape, np.nan)


def _definite(matrix: Floats) -> bool:
    try:
        np.linalg.cholesky(matrix + 1e-13 * np.diag(matrix.diagonal()))
    except np.linalg.LinAlgError:
        return False
    return True


class CurveBlock(VehicleBlock):
    """A vehicle with at least one neighbour, under the primal or the dual form."""

    def __init__(self, driver: Driver, shape: Shape, knots: tuple[int, ...]) -> None:
        self.sides = [side for side, there in enumerate((shape.ahead, shape.behind)) if there]
        self.extra_runs = len(self.sides)
        super().__init__(driver, shape)
        self.knots, steps, q = knots, driver.horizon.steps, len(knots)
        self.signs = np.repeat([(1.0, -1.0)[side] for side in self.sides], q)
        self.runs[BY_POSITION, self.own_runs :] = self.signs[::q, None]
        self._rows = self.work.rows[:, self.own_runs * steps :]
        self.by_theta = np.kron(np.eye(len(self.sides)), basis(knots)[1:]) * -self.signs
        """How the curves' rows depend on theta."""
        self.theta, self.consensus = np.zeros((2, len(self.signs)))
        self.theta_step, self.consensus_step = np.zeros((2, len(self.signs), 2))
        self._offset = np.zeros(len(self.by_theta))
        self._column = by_node(self.work, "column")
        self._residual = self._gradient = self._hessian = self._by_time = NO_FLOATS
        """The block condensed onto theta, at the last factorisation."""
        self._inverse = self._cross = self._response = NO_FLOATS
        """The same with theta eliminated, in the dual form."""

    def set_curves(self, curves: list[Floats], spacings: list[float]) -> None:
        """Take the base, [K + 1], of each side's curve, and the distance between the centres."""
        for index, (curve, spacing) in enumerate(zip(curves, spacings, strict=True)):
            sign = (1.0, -1.0)[self.sides[index]]
            self._offset.reshape(len(curves), -1)[index] = 0.5 * spacing - sign * curve[1:]
        self.theta[:] = self.consensus[:] = 0.0
        self._rows[OFFSET] = self._offset

    def start(self, barrier: float, fit: float) -> None:
        """Factorise at the first guess."""
        super().start(barrier, fit)
        self._reduce()

    def advance(self, barrier: float, primal: float, dual: float) -> None:
        """Move along the step, the knots included, and factorise there."""
        self.theta += primal * (self.theta_step @ (1.0, barrier))
        self.consensus += dual * (self.consensus_step @ (1.0, barrier))
        self._rows[OFFSET] = self._offset + self.by_theta @ self.theta
        super().advance(barrier, primal, dual)
        self._reduce()

    def _row_changes(self, steps: Floats) -> Floats:
        """Return what steps, [K + 1, columns, n + inputs], do to the curves' rows."""
        slopes = self._rows[BY_POSITION : BY_SPEED + 1].reshape(2, len(self.sides), -1, 1)
        changes = slopes[0] * steps[1:, :, 0] + slopes[1] * steps[1:, :, 1]
        return changes.reshape(-1, steps.shape[1])

    def _reduce(self) -> None:
        """The vehicle must be convex with its knots free too, which may take more regularising."""
        for attempts in range(1, 16):
            self._condense()
            if self.failed or _definite(self._hessian):
                break
            self.failed = bool(self.kernels.reduce(attempts))
        else:
            self.failed = True
        if self.shape.rear_end == "dual":
            self._eliminate()

    def _condense(self) -> None:
        w, size, weight = self.work, len(self.theta), self._rows[WEIGHT][:, None]
        multipliers = w.pairs[MULTIPLIER, -len(self.by_theta) :]
        self._residual = self.by_theta.T @ multipliers
        response = self._rows[PULL : PULL + 2].T + weight * self._row_changes(self._column)
        self._gradient = self.by_theta.T @ response
        self._gradient[:, 0] += self._residual
        imbalance = by_node(w, "right") + self._column @ by_node(w, "hessian")
        imbalance += w.setup["damping"] * self._column
        # The vehicle's answer to each knot, two at a time
        by_knot = (weight * self.by_theta).reshape(len(self.sides), -1, size)
        slopes = self._rows[BY_POSITION : BY_SPEED + 1].reshape(2, len(self.sides), -1)
        answers = np.zeros((len(self._column), size + size % 2, self._column.shape[2]))
        answers[1:, :size, :2] = np.einsum("esk,skc->kce", slopes, by_knot)
        for first in range(0, size, 2):
            self._column[:] = answers[:, first : first + 2]
            self.kernels.respond(0.0)
            answers[:, first : first + 2] = self._column
        answers = answers[:, :size]
        # This is zero but for the solve's rounding, which the stiff rows magnify; it cancels that.
        self._gradient += np.tensordot(answers, imbalance, ((0, 2), (0, 2)))
        # Summed as squares, the stiff rows' share keeps its digits and the matrix stays definite.
        changes = self.by_theta + self._row_changes(answers)
        rest = by_node(w, "hessian").copy()
        rest[1:, :2, :2] -= np.einsum(
            "esk,fsk,sk->kef", slopes, slopes, weight.reshape(slopes[0].shape)
        )
        rest += w.setup["damping"] * np.eye(rest.shape[1])
        own = np.tensordot(answers @ rest, answers, ((0, 2), (0, 2)))
        self._hessian = changes.T @ (weight * changes) + 0.5 * (own + own.T)
        at_marks = answers[w.marks["stage"].astype(int)]
        self._by_time = np.einsum("mcz,mz->cm", at_marks, w.marks["sensitivity"])

    def _eliminate(self) -> None:
        w, size, m = self.work, len(self.theta), self.shape.marks
        self._gradient[:, 0] += self.signs * self.consensus
        residual = np.abs(self._residual + self.signs * self.consensus).max()
        w.merit[measures.DUAL_RESIDUAL] = max(w.merit[measures.DUAL_RESIDUAL], residual)
        right = np.hstack((np.eye(size), self._by_time, -self._gradient))
        self._inverse, self._cross, self._response = np.split(
            solve_definite(self._hessian, right), [size, size + m], axis=1
        )
        end = chain.packed(m, 0)
        w.times[:end] += (self._by_time.T @ self._cross)[triangle(m)]
        w.times[end : end + 2 * m] += (self._by_time.T @ self._response).ravel()

    def for_lane(self) -> Floats:
        """Return a packed matrix over theta, its block with the times, and two columns."""
        matrix, cross, columns = self._hessian, self._by_time, self._gradient
        if self.shape.rear_end == "dual":
            matrix, cross, columns = self._inverse, self._cross, self._response.copy()
            columns[:, 0] += self.theta
        return np.concatenate((matrix[triangle(len(matrix))], cross.ravel(), columns.ravel()))

    def for_center(self) -> tuple[Floats, ...]:
        """Return the fields of a CenterMatrix, with this vehicle's half of each lane residual."""
        halves = np.zeros((2, len(self.knots)))
        dual = self.shape.rear_end == "dual"
        halves[self.sides] = (self.signs * self.theta if dual else self._residual).reshape(
            len(self.sides), -1
        )
        fields = super().for_center()[:5]
        return (*fields, NO_FLOATS if self.failed else halves.ravel())

    def solve_step(
        self, center_forces: Floats, ahead: Floats | None, behind: Floats | None, barriers: Floats
    ) -> Floats:
        """Take the steps of the knots or of their multipliers, solve, and return the bound."""
        w, steps = self.work, self.driver.horizon.steps
        self._center_forces[...], w.barriers[...] = center_forces, barriers
        given = np.hstack([side for side in (ahead, behind) if side is not None]).T
        if self.shape.rear_end == "dual":
            self.consensus_step = given
            self.theta_step = self._response - self._cross @ w.center_forces[:, ACTING : ACTING + 2]
            self.theta_step -= self._inverse @ (self.signs[:, None] * given)
        else:
            self.theta_step = given
        forces = self._rows[WEIGHT][:, None] * (self.by_theta @ self.theta_step)
        w.lane_forces[self.sides, :2] = forces.reshape(len(self.sides), steps, 2).transpose(0, 2, 1)
        first = self.own_runs * steps
        self.kernels.solve_step(
            first if self.shape.ahead else -1,
            first + steps * self.shape.ahead if self.shape.behind else -1,
        )
        return w.bound.copy()
