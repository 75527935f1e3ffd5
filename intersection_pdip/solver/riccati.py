"""Kernels for the Riccati recursion that factorises a vehicle's block, M^v_i.

`s` is the record of `VehicleArrays.stages`, and `steps` the horizon. Only what one stage needs of
the next is done in turn. All else is done for the stages side by side.
"""

import numpy as np

from intersection_pdip.arrays import Records
from intersection_pdip.native.library import independent
from intersection_pdip.solver.chain import packed


def factorize(s: Records, steps: int, damping: float) -> bool:
    """Sweep backwards; return False as soon as an input Hessian is not positive definite."""
    n, size, _ = s.jacobian.shape
    whole, carried = np.zeros((size, size)), np.zeros((n, size))
    for i in range(n):
        for j in range(n):
            whole[i, j] = s.value[i, j, steps] = s.hessian[i, j, steps] + damping * (i == j)
    for k in range(steps - 1, -1, -1):
        for a in range(n):
            carried[a, 0] = whole[a, 0]  # the position acts on nothing but itself
            for j in range(1, size):
                total = 0.0
                for b in range(n):
                    total += whole[a, b] * s.jacobian[b, j, k]
                carried[a, j] = total
        whole[0, 0] = s.hessian[0, 0, k] + damping + carried[0, 0]
        for i in range(1, size):
            for j in range(i + 1):
                total = s.hessian[i, j, k] + damping if i == j else s.hessian[i, j, k]
                for a in range(n):
                    total += s.jacobian[a, i, k] * carried[a, j]
                whole[i, j] = whole[j, i] = total
        # Sweeping the inputs out leaves the value's Hessian, minus the gain, minus the inverse.
        following = 0.0
        for pivot in range(n, size):
            inverse = following if (pivot - n) % 2 else 1.0 / whole[pivot, pivot]
            if not 0.0 < inverse < 1e10:
                return False
            if pivot + 1 < size:  # two divisions at once take no longer than one
                first, between = whole[pivot, pivot], whole[pivot + 1, pivot]
                following = first / (first * whole[pivot + 1, pivot + 1] - between * between)
            for i in range(size):
                for j in range(i + 1):
                    if pivot != i and pivot != j:
                        whole[i, j] -= whole[i, pivot] * whole[j, pivot] * inverse
                        whole[j, i] = whole[i, j]
            for i in range(size):
                whole[i, pivot] = whole[pivot, i] = whole[i, pivot] * inverse
            whole[pivot, pivot] = -inverse
        for i in range(n):
            for j in range(n):
                s.value[i, j, k] = whole[i, j]
        for i in range(size - n):
            for j in range(n):
                s.gain[i, j, k] = -whole[n + i, j]
            for j in range(size - n):
                s.inverse[i, j, k] = -whole[n + i, n + j]
    _close_the_loop(s, steps)
    return True


def _close_the_loop(s: Records, steps: int) -> None:
    """Write the factors as a chain: see `chain`."""
    n, size, _ = s.jacobian.shape
    for k in independent(steps):
        for i in range(n):
            for j in range(n):
                total = s.jacobian[i, j, k]
                for a in range(size - n):
                    total += s.jacobian[i, n + a, k] * s.gain[a, j, k]
                s.transition[i, j, k] = total
            for j in range(i + 1):
                total = 0.0
                for a in range(size - n):
                    for b in range(size - n):
                        weighted = s.inverse[a, b, k] * s.jacobian[j, n + b, k]
                        total += s.jacobian[i, n + a, k] * weighted
                s.noise[packed(i, j), k] = total


def _costates(s: Records, steps: int, with_defects: float) -> None:
    n, size, _ = s.jacobian.shape
    for k in independent(steps):
        for a in range(n):
            carried = 0.0
            for b in range(n):
                carried += s.value[a, b, k + 1] * s.defect[b, k]
            for i in range(size):
                s.column[0, i, k] += with_defects * s.jacobian[a, i, k] * carried
        for c in range(2):
            for i in range(n):
                total = s.column[c, i, k]
                for j in range(size - n):
                    total += s.gain[j, i, k] * s.column[c, n + j, k]
                s.costate[c, i, k] = total
    after, now = np.zeros((2, n)), np.zeros((2, n))
    for c in range(2):
        for i in range(n):
            after[c, i] = s.costate[c, i, steps] = s.column[c, i, steps]
    for k in range(steps - 1, -1, -1):
        for c in range(2):
            for i in range(n):
                now[c, i] = s.costate[c, i, k]
                for a in range(n):
                    now[c, i] += s.transition[a, i, k] * after[c, a]
            for i in range(n):
                after[c, i] = s.costate[c, i, k] = now[c, i]


def _states(s: Records, steps: int) -> None:
    """Add what each state's step does to the next one's, which holds the rest already."""
    n = s.jacobian.shape[0]
    before, now = np.zeros((2, n)), np.zeros((2, n))
    for c in range(2):
        for i in range(n):
            s.column[c, i, 0] = 0.0
    for k in range(steps):
        for c in range(2):
            for i in range(n):
                now[c, i] = s.column[c, i, k + 1]
                for j in range(n):
                    now[c, i] += s.transition[i, j, k] * before[c, j]
            for i in range(n):
                before[c, i] = s.column[c, i, k + 1] = now[c, i]


def solve(s: Records, steps: int, with_defects: float) -> None:
    """Turn the two gradients in `column` into steps, and fill their costates.

    The dynamics' defects, times `with_defects`, enter the first column.
    """
    n, size, _ = s.jacobian.shape
    _costates(s, steps, with_defects)
    for k in independent(steps):
        pull, push = np.zeros(size - n), np.zeros(size - n)
        for c in range(2):
            for j in range(size - n):
                pull[j] = s.column[c, n + j, k]
                for a in range(n):
                    pull[j] += s.jacobian[a, n + j, k] * s.costate[c, a, k + 1]
            for i in range(size - n):
                push[i] = 0.0
                for j in range(size - n):
                    push[i] -= s.inverse[i, j, k] * pull[j]
                s.column[c, n + i, k] = push[i]
            for i in range(n):
                total = with_defects * s.defect[i, k] if c == 0 else 0.0
                for j in range(size - n):
                    total += s.jacobian[i, n + j, k] * push[j]
                s.column[c, i, k + 1] = total
    _states(s, steps)
    for k in independent(steps):
        for c in range(2):
            for i in range(size - n):
                for j in range(n):
                    s.column[c, n + i, k] += s.gain[i, j, k] * s.column[c, j, k]


def step_multipliers(s: Records, steps: int, keep: bool) -> None:
    """After `solve`, find the dynamics' multipliers' steps; to `keep` is to add to those there."""
    n = s.jacobian.shape[0]
    for k in independent(steps):
        for c in range(2):
            for i in range(n):
                total = s.costate[c, i, k + 1] + (s.multiplier_step[c, i, k] if keep else 0.0)
                for j in range(n):
                    total += s.value[i, j, k + 1] * s.column[c, j, k + 1]
                s.multiplier_step[c, i, k] = total


def leave_residual(s: Records, steps: int, damping: float) -> None:
    """Swap the solution in `column` for what rounding left of the gradients in `step`."""
    n, size, _ = s.jacobian.shape
    for k in independent(steps):
        for c in range(2):
            for i in range(n):
                s.step[c, i, k + 1] -= s.multiplier_step[c, i, k]
    for k in independent(steps + 1):
        for c in range(2):
            for i in range(size):
                total = s.step[c, i, k] + damping * s.column[c, i, k]
                for j in range(size):
                    total += s.hessian[i, j, k] * s.column[c, j, k]
                for j in range(n):
                    total += s.jacobian[j, i, k] * s.multiplier_step[c, j, k]
                s.step[c, i, k] = total
            for i in range(size):
                s.step[c, i, k], s.column[c, i, k] = s.column[c, i, k], s.step[c, i, k]


def export_links(s: Records, links: Records) -> None:
    """Write the chain into a message."""
    n = s.jacobian.shape[0]
    for k in range(len(links)):
        for i in range(n):
            for j in range(n):
                links[k].transition[i, j] = s.transition[i, j, k]
            for j in range(i + 1):
                links[k].noise[packed(i, j)] = s.noise[packed(i, j), k]
