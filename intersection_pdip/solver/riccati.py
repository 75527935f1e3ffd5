"""Kernels for the Riccati recursion that factorises a vehicle's block, M^v_i."""

from intersection_pdip.arrays import Records
from intersection_pdip.solver.chain import packed


def factorize(stages: Records, damping: float) -> bool:
    """Sweep backwards; return False as soon as an input Hessian is not positive definite."""
    last = len(stages) - 1
    n, size = stages[0].jacobian.shape
    inputs = size - n
    for i in range(n):
        for j in range(n):
            stages[last].value[i, j] = stages[last].hessian[i, j] + damping * (i == j)
    for k in range(last - 1, -1, -1):
        stage, after = stages[k], stages[k + 1]
        for i in range(size):
            for j in range(i + 1):
                total = stage.hessian[i, j] + damping * (i == j)
                for a in range(n):
                    product = 0.0
                    for b in range(n):
                        product += after.value[a, b] * stage.jacobian[b, j]
                    total += stage.jacobian[a, i] * product
                stage.whole[i, j] = stage.whole[j, i] = total
        # Sweeping the inputs out leaves the value's Hessian, minus the gain, minus the inverse.
        for pivot in range(n, size):
            if not stage.whole[pivot, pivot] > 1e-10:
                return False
            inverse = 1.0 / stage.whole[pivot, pivot]
            for i in range(size):
                for j in range(i + 1):
                    if pivot != i and pivot != j:
                        stage.whole[i, j] -= stage.whole[i, pivot] * stage.whole[j, pivot] * inverse
                        stage.whole[j, i] = stage.whole[i, j]
            for i in range(size):
                stage.whole[i, pivot] = stage.whole[pivot, i] = stage.whole[i, pivot] * inverse
            stage.whole[pivot, pivot] = -inverse
        for i in range(n):
            for j in range(n):
                stage.value[i, j] = stage.whole[i, j]
        for i in range(inputs):
            for j in range(n):
                stage.gain[i, j] = -stage.whole[n + i, j]
            for j in range(inputs):
                stage.inverse[i, j] = -stage.whole[n + i, n + j]
    return True


def solve(stages: Records, with_defects: float) -> None:
    """Turn the two gradients in `column` into steps, and fill their costates.

    The dynamics' defects, times `with_defects`, enter the first column.
    """
    last = len(stages) - 1
    n, size = stages[0].jacobian.shape
    inputs = size - n
    for c in range(2):
        for i in range(n):
            stages[last].costate[c, i] = stages[last].column[c, i]
    for k in range(last - 1, -1, -1):
        stage, after = stages[k], stages[k + 1]
        for c in range(2):
            for a in range(n):
                carried = after.costate[c, a]
                if c == 0:
                    for b in range(n):
                        carried += with_defects * after.value[a, b] * stage.defect[b]
                for i in range(size):
                    stage.column[c, i] += stage.jacobian[a, i] * carried
            for i in range(n):
                total = stage.column[c, i]
                for j in range(inputs):
                    total += stage.gain[j, i] * stage.column[c, n + j]
                stage.costate[c, i] = total
            for i in range(inputs):
                total = 0.0
                for j in range(inputs):
                    total -= stage.inverse[i, j] * stage.column[c, n + j]
                stage.feedforward[c, i] = total
    for c in range(2):
        for i in range(n):
            stages[0].column[c, i] = 0.0
    for k in range(last):
        stage, after = stages[k], stages[k + 1]
        for c in range(2):
            for i in range(inputs):
                total = stage.feedforward[c, i]
                for j in range(n):
                    total += stage.gain[i, j] * stage.column[c, j]
                stage.column[c, n + i] = total
            for i in range(n):
                total = with_defects * stage.defect[i] if c == 0 else 0.0
                for j in range(size):
                    total += stage.jacobian[i, j] * stage.column[c, j]
                after.column[c, i] = total


def step_multipliers(stages: Records, keep: float) -> None:
    """After `solve`, add the dynamics' multipliers' steps to `keep` times the ones there."""
    n = stages[0].jacobian.shape[0]
    for k in range(1, len(stages)):
        stage, before = stages[k], stages[k - 1]
        for c in range(2):
            for i in range(n):
                total = stage.costate[c, i] + (before.multiplier_step[c, i] if keep else 0.0)
                for j in range(n):
                    total += stage.value[i, j] * stage.column[c, j]
                before.multiplier_step[c, i] = total


def solve_refined(stages: Records, damping: float) -> None:
    """Solve with the defects, and again for what rounding left; fill the multipliers' steps."""
    n, size = stages[0].jacobian.shape
    for k in range(len(stages)):
        for c in range(2):
            for i in range(size):
                stages[k].step[c, i] = stages[k].column[c, i]
    solve(stages, 1.0)
    step_multipliers(stages, 0.0)
    for k in range(len(stages)):
        stage = stages[k]
        for c in range(2):
            for i in range(size):
                total = stage.step[c, i] + damping * stage.column[c, i]
                for j in range(size):
                    total += stage.hessian[i, j] * stage.column[c, j]
                for j in range(n):
                    total += stage.jacobian[j, i] * stage.multiplier_step[c, j]
                if k > 0 and i < n:
                    total -= stages[k - 1].multiplier_step[c, i]
                stage.step[c, i] = total
            for i in range(size):
                stage.step[c, i], stage.column[c, i] = stage.column[c, i], stage.step[c, i]
    solve(stages, 0.0)
    step_multipliers(stages, 1.0)
    for k in range(len(stages)):
        for c in range(2):
            for i in range(size):
                stages[k].column[c, i] += stages[k].step[c, i]


def export_links(stages: Records, links: Records) -> None:
    """Write the factors as a chain: see `chain`."""
    n, size = stages[0].jacobian.shape
    for k in range(len(links)):
        stage, link = stages[k], links[k]
        for i in range(n):
            for j in range(n):
                total = stage.jacobian[i, j]
                for a in range(size - n):
                    total += stage.jacobian[i, n + a] * stage.gain[a, j]
                link.transition[i, j] = total
            for j in range(i + 1):
                total = 0.0
                for a in range(size - n):
                    for b in range(size - n):
                        total += (
                            stage.jacobian[i, n + a]
                            * stage.inverse[a, b]
                            * stage.jacobian[j, n + b]
                        )
                link.noise[packed(i, j)] = total
