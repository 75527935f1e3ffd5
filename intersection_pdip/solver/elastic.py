"""Kernels for the coupling constraints, `h + slack - excess = 0`, at the lanes and the center.

The excess costs `PRICE` a metre or second. That is an exact penalty: it leaves every optimum with
smaller multipliers where it is, and lets an infeasible problem converge to a point that shows
which constraint cannot hold. Of `2 n` pairs the first `n` are (slack, multiplier) and the others
(excess, PRICE - multiplier).
"""

from intersection_pdip.arrays import Floats
from intersection_pdip.native.library import independent
from intersection_pdip.solver import measures, pairs
from intersection_pdip.solver.pairs import MULTIPLIER, MULTIPLIER_STEP, SLACK, SLACK_STEP

PRICE = 1e4

# Rows of `system`, which has a column for each constraint
VALUE = 0
VARIANCE = 1
"""How far the constraint gives way to a unit step of its multiplier."""
RIGHT = 2
"""And the next row: the right-hand side, and after the solve the multiplier's step."""
FIELDS = 4


def start(block: Floats, system: Floats, barrier: float, fit: float, unit: float) -> None:
    """Choose slacks and multipliers for the first values, or with `fit` 0 regardless of them."""
    count = system.shape[1]
    for i in independent(count):
        pairs.center(block, i, fit * abs(system[VALUE, i]), barrier, unit)
        block[MULTIPLIER, i] = min(block[MULTIPLIER, i], 0.5 * PRICE)
        block[MULTIPLIER, count + i] = PRICE - block[MULTIPLIER, i]
        block[SLACK, count + i] = barrier / block[MULTIPLIER, count + i]


def linearize(block: Floats, system: Floats, merit: Floats, first: bool) -> None:
    """From the values, fill the merit, the variances and the right-hand side.

    In the `first` iteration the vehicles do not know the multipliers yet. The system is then
    set up to yield each multiplier plus its step.
    """
    count = system.shape[1]
    pairs.measure(block, merit)
    violation = penalty = worst = largest = 0.0
    for i in independent(count):
        slack, multiplier = block[SLACK, i], block[MULTIPLIER, i]
        excess, rest = block[SLACK, count + i], block[MULTIPLIER, count + i]
        inverse, inverse_rest = 1.0 / multiplier, 1.0 / rest
        system[VARIANCE, i] = slack * inverse + excess * inverse_rest
        system[RIGHT, i] = system[VALUE, i] + first * system[VARIANCE, i] * multiplier
        system[RIGHT + 1, i] = inverse - inverse_rest
        residual = abs(system[VALUE, i] + slack - excess)
        violation += residual
        penalty += PRICE * excess
        worst, largest = max(worst, residual), max(largest, multiplier)
    merit[measures.VIOLATION], merit[measures.PENALTY] = violation, penalty
    merit[measures.PRIMAL_RESIDUAL], merit[measures.MULTIPLIER] = worst, largest
    for i in range(count):
        if system[VALUE, i] > merit[measures.EXCESS]:
            merit[measures.EXCESS], merit[measures.EXCESS_ROW] = system[VALUE, i], i


def recover(block: Floats, system: Floats, bound: Floats, first: bool) -> None:
    """From the solved system, fill the pairs' steps and the bound's cost slope."""
    count = system.shape[1]
    for column in range(2):
        slope = 0.0
        for i in independent(count):
            step = system[RIGHT + column, i]
            if first and column == 0:
                step -= block[MULTIPLIER, i]
            for half in range(2):
                j, change = half * count + i, -step if half else step
                target = 1.0 if column else -block[SLACK, j] * block[MULTIPLIER, j]
                block[MULTIPLIER_STEP + column, j] = change
                block[SLACK_STEP + column, j] = (target - block[SLACK, j] * change) / block[
                    MULTIPLIER, j
                ]
            slope += PRICE * block[SLACK_STEP + column, count + i]
        bound[measures.COST_SLOPE + column] = slope
