"""The paper's lane center: dense D-matrices, and a block tridiagonal Cholesky factorisation."""

import numpy as np
from scipy.linalg import blas, lapack

from intersection_pdip.arrays import Floats
from intersection_pdip.solver import chain
from intersection_pdip.solver.elastic import RIGHT, VARIANCE
from intersection_pdip.solver.lane_block import ExactLane, LaneShape
from intersection_pdip.solver.vehicle_curves import triangle


def _cholesky(matrix: Floats) -> Floats:
    """Factorise; where rounding has made the matrix indefinite, lift it by about that rounding."""
    lift = 1e-15 * matrix.diagonal().max()
    for _ in range(8):
        factor, failed = lapack.dpotrf(matrix, lower=True)
        if not failed:
            return factor
        matrix = matrix + lift * np.eye(len(matrix))
        lift *= 10.0
    return np.full(matrix.shape, np.nan)


class DenseLane(ExactLane):
    """Solves (23b) as it stands. Each pair of neighbours is one block of K rows."""

    def __init__(self, shape: LaneShape) -> None:
        super().__init__(shape)
        size = np.arange(self.kinds * shape.steps)
        high, low = np.maximum.outer(size, size), np.minimum.outer(size, size)
        self._unpack = high * (high + 1) // 2 + low
        self._bodies = [np.zeros(0)] * len(shape.marks)
        self._factors: list[tuple[Floats, Floats | None, Floats]] = []

    @staticmethod
    def fits(message: Floats, steps: int, kinds: int, marks: int, states: int) -> bool:
        """Say whether a message has this form's size."""
        return len(message) == 1 + (3 + marks) * kinds * steps + chain.packed(kinds * steps, 0)

    def _receive(self, matrices: list[Floats]) -> None:
        super()._receive(matrices)
        end = -2 * self.shape.steps if self.shape.stops else None
        self._bodies = [matrix[self.head : end] for matrix in matrices]

    def reduce(self) -> tuple[Floats, Floats, Floats]:
        """Return the merit, and the matrix and response to add to the times', (28)."""
        steps, m, system = self.shape.steps, self.firsts[-1], self.work.system
        split = chain.packed(self.kinds * steps, 0)
        dense = [body.take(self._unpack) for body in self._bodies]
        cross = [body[split:].reshape(-1, self.kinds * steps).T for body in self._bodies]
        self._factors, gram = [], np.zeros((2 + m, 2 + m))
        for pair in range(len(dense) - 1):
            rows, (first, middle, last) = (
                slice(pair * steps, (pair + 1) * steps),
                self.firsts[pair : pair + 3],
            )
            block = dense[pair][:steps, :steps] + dense[pair + 1][-steps:, -steps:]
            block.flat[:: steps + 1] += system[VARIANCE, rows]
            right = np.zeros((steps, 2 + m))
            right[:, :2] = system[RIGHT : RIGHT + 2, rows].T
            right[:, 2 + first : 2 + middle] = -cross[pair][:steps]
            right[:, 2 + middle : 2 + last] = cross[pair + 1][-steps:]
            link = None
            if pair:
                earlier, _, whitened = self._factors[-1]
                link = blas.dtrsm(-1.0, earlier, dense[pair][-steps:, :steps], lower=True)
                block -= link.T @ link
                right -= link.T @ whitened
            factor = _cholesky(block)
            whitened = blas.dtrsm(1.0, factor, right, lower=True)
            self._factors.append((factor, link, whitened))
            gram -= whitened.T @ whitened
        return self.work.merit.copy(), gram[2:, 2:][triangle(m)], gram[2:, :2].flatten()

    def _solve(self) -> None:
        steps, carried = self.shape.steps, 0.0
        for pair, (factor, link, whitened) in reversed(list(enumerate(self._factors))):
            right = whitened[:, :2] - whitened[:, 2:] @ self.work.center_forces[:, :2] - carried
            step = blas.dtrsm(1.0, factor, right, lower=True, trans_a=True)
            self.work.system[RIGHT : RIGHT + 2, pair * steps : (pair + 1) * steps] = step.T
            carried = 0.0 if link is None else link @ step
