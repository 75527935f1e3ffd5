"""A lane center under the primal and dual forms, V-B: see `vehicle_curves`."""

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.solver import chain, measures
from intersection_pdip.solver.lane_block import LaneBlock, LaneShape
from intersection_pdip.solver.vehicle_curves import basis, solve_definite, triangle, unpack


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
        self._matrices: list[Floats] = []
        self._solution = np.zeros((0, 0))

    @staticmethod
    def message_size(knots: int, marks: int, neighbours: int) -> int:
        """Return how many floats a vehicle sends."""
        return chain.packed(neighbours * knots, 0) + neighbours * knots * (marks + 2)

    def start(self, matrices: list[Floats], barrier: float, fit: float) -> None:
        """Take the vehicles' D-matrices. The lane keeps no variables of its own."""
        self._matrices = matrices

    def advance(self, matrices: list[Floats], barrier: float, primal: float, dual: float) -> None:
        """Take the vehicles' D-matrices."""
        self._matrices = matrices

    def reduce(self) -> tuple[Floats, Floats, Floats]:
        """Return the merit, and the matrix and response to add to the times', (28)."""
        q, m, pairs = self.knots, self.firsts[-1], len(self._matrices) - 1
        system, right = np.zeros((pairs * q, pairs * q)), np.zeros((pairs * q, 2 + m))
        for vehicle, message in enumerate(self._matrices):
            own = slice(max(vehicle - 1, 0) * q, min(vehicle + 1, pairs) * q)
            size, (first, last) = own.stop - own.start, self.firsts[vehicle : vehicle + 2]
            signs = np.ones((size, 1))
            if self.dual and vehicle < pairs:
                signs[-q:] = -1.0
            split = chain.packed(size, 0)
            system[own, own] += signs * unpack(message[:split], size) * signs.T
            right[own, 2 + first : 2 + last] = signs * message[split : -2 * size].reshape(size, -1)
            right[own, :2] += signs * message[-2 * size :].reshape(size, 2)
        self._solution = solve_definite(system, right)
        gram = right[:, 2:].T @ self._solution
        matrix = gram[:, 2:][triangle(m)]
        merit = np.zeros(measures.MERIT_SIZE)
        merit[measures.MINUS_PRODUCT_MIN] = -1e30
        # Multipliers stiffen the times; free knots loosen them.
        return merit, -matrix if self.dual else matrix, -gram[:, :2].flatten()

    def solve_step(self, center_forces: Floats, barriers: Floats) -> tuple[Floats, Floats]:
        """Solve (22b); return the steps for the vehicles, and a bound that limits nothing."""
        own, by_force = self._solution[:, :2], self._solution[:, 2:] @ center_forces[:, :2]
        steps = own - by_force if self.dual else -own - by_force
        lane_forces = steps.reshape(-1, self.knots, 2).transpose(0, 2, 1).flatten()
        return lane_forces, np.zeros(measures.BOUND_SIZE)
