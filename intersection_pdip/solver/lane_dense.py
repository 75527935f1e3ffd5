"""The paper's lane center: dense D-matrices, and a block tridiagonal Cholesky factorisation."""

from functools import lru_cache

import numpy as np
from scipy.linalg import blas, lapack

from intersection_pdip.arrays import Floats
from intersection_pdip.solver import chain
from intersection_pdip.solver.elastic import RIGHT, VARIANCE
from intersection_pdip.solver.lane_block import ExactLane, LaneShape

_triangle = lru_cache(maxsize=64)(np.tril_indices)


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
        self.take, self.solve_step = self._take, self._solve_step

    @staticmethod
    def size(steps: int, kinds: int, marks: int, states: int) -> int:
        """Return the length of a vehicle's message in this form, without slopes."""
        return 1 + (3 + marks) * kinds * steps + chain.packed(kinds * steps, 0)

    def _take(self, vehicle: int, message: Floats) -> float:
        verdict = self.kernels.take_dense(vehicle, message)
        if not verdict:
            end = -2 * self.shape.steps if self.shape.stops else None
            self._bodies[vehicle] = message[1 + 3 * self.kinds * self.shape.steps : end]
        return verdict

    def start(self, barrier: float, fit: float) -> None:
        """Factorise at the vehicles' first guesses, once their D-matrices are taken."""
        super().start(barrier, fit)
        self._factorize()

    def advance(self, barrier: float, primal: float, dual: float) -> None:
        """Move along the step, and factorise with the D-matrices at that point."""
        self.kernels.advance(barrier, primal, dual)
        self._factorize()

    def _factorize(self) -> None:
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
        self.work.matrix[:] = gram[2:, 2:][_triangle(m)]
        self.work.response[:] = gram[2:, :2].ravel()

    def _solve_step(self, forces: Floats, barriers: Floats) -> float:
        if verdict := self.kernels.take_step(forces, barriers):
            return verdict
        steps, carried = self.shape.steps, 0.0
        for pair, (factor, link, whitened) in reversed(list(enumerate(self._factors))):
            right = whitened[:, :2] - whitened[:, 2:] @ self.work.center_forces[:, :2] - carried
            step = blas.dtrsm(1.0, factor, right, lower=True, trans_a=True)
            self.work.system[RIGHT : RIGHT + 2, pair * steps : (pair + 1) * steps] = step.T
            carried = 0.0 if link is None else link @ step
        return self.kernels.bound()
