"""Kernels for slack and multiplier pairs, which every block has.

`pairs` is a matrix with the rows named below and one column for each pair.
"""

import math

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.native.library import independent
from intersection_pdip.solver import measures

SLACK = 0
MULTIPLIER = 1
SLACK_STEP = 2
"""And the next row: the step's two columns."""
MULTIPLIER_STEP = 4
FIELDS = 6
_ONE_LOGARITHM = 1000
"""So many fractions between a half and one can be multiplied without underflow."""


def center(pairs: Floats, i: int, room: float, barrier: float, unit: float) -> None:
    """Put pair i on the central path, keeping the difference of `room` and its multiplier.

    A pair that is already there stays, so one rule serves cold and warm starts. Slacks count in
    the `unit`, and multipliers in its inverse.
    """
    difference = room / unit - unit * pairs[MULTIPLIER, i]
    larger = 0.5 * (abs(difference) + math.sqrt(difference * difference + 4.0 * barrier))
    pairs[SLACK, i] = unit * (larger if difference > 0.0 else barrier / larger)
    pairs[MULTIPLIER, i] = barrier / pairs[SLACK, i]


def move(pairs: Floats, barrier: float, primal: float, dual: float) -> None:
    """Move along the step."""
    for i in independent(pairs.shape[1]):
        pairs[SLACK, i] += primal * (pairs[SLACK_STEP, i] + barrier * pairs[SLACK_STEP + 1, i])
        step = pairs[MULTIPLIER_STEP, i] + barrier * pairs[MULTIPLIER_STEP + 1, i]
        pairs[MULTIPLIER, i] += dual * step


def measure(pairs: Floats, merit: Floats) -> None:
    """Start a merit afresh with what the pairs contribute."""
    count = pairs.shape[1]
    total, largest, smallest, logarithm = 0.0, 0.0, 1e30, 0.0
    for first in range(0, count, _ONE_LOGARITHM):
        fractions, powers = 1.0, 0.0
        for i in independent(first, min(first + _ONE_LOGARITHM, count)):
            product = pairs[SLACK, i] * pairs[MULTIPLIER, i]
            total += product
            largest, smallest = max(largest, product), min(smallest, product)
            fraction, power = math.frexp(pairs[SLACK, i])
            fractions, powers = fractions * fraction, powers + power
        logarithm += math.log(fractions) + math.log(2.0) * powers
    for i in range(measures.MERIT_SIZE):
        merit[i] = 0.0
    merit[measures.LOG_SLACK] = logarithm
    merit[measures.PRODUCT_SUM] = total
    merit[measures.PAIRS] = count
    merit[measures.PRODUCT_MAX] = largest
    merit[measures.MINUS_PRODUCT_MIN] = -smallest


def _decrease(
    pairs: Floats, field: int, step: int, first: int, barriers: Floats, bound: Floats, at: int
) -> None:
    """Fill the largest relative decrease of a field from a pair on, for each barrier."""
    least = np.zeros(measures.CANDIDATES)
    for i in independent(first, pairs.shape[1]):
        inverse = 1.0 / pairs[field, i]
        constant, linear = inverse * pairs[step, i], inverse * pairs[step + 1, i]
        for c in range(measures.CANDIDATES):
            least[c] = min(least[c], constant + barriers[c] * linear)
    for c in range(measures.CANDIDATES):
        bound[at + c] = -least[c]


def bound_step(
    pairs: Floats, barriers: Floats, bound: Floats, first_slack: int, first_multiplier: int
) -> None:
    """Fill a bound, but for its cost slope. Values before the first do not limit the step."""
    log0 = log1 = slope0 = slope1 = constant = linear = quadratic = 0.0
    for i in independent(pairs.shape[1]):
        slack0, slack1 = pairs[SLACK_STEP, i], pairs[SLACK_STEP + 1, i]
        multiplier0, multiplier1 = pairs[MULTIPLIER_STEP, i], pairs[MULTIPLIER_STEP + 1, i]
        inverse = 1.0 / pairs[SLACK, i]
        log0 += slack0 * inverse
        log1 += slack1 * inverse
        slope0 += pairs[MULTIPLIER, i] * slack0
        slope1 += pairs[MULTIPLIER, i] * slack1
        constant += slack0 * multiplier0
        linear += slack0 * multiplier1 + slack1 * multiplier0
        quadratic += slack1 * multiplier1
    bound[measures.LOG_SLOPE], bound[measures.LOG_SLOPE + 1] = log0, log1
    bound[measures.PRODUCT_SLOPE], bound[measures.PRODUCT_SLOPE + 1] = slope0, slope1
    bound[measures.PRODUCT_CURVATURE] = constant
    bound[measures.PRODUCT_CURVATURE + 1] = linear
    bound[measures.PRODUCT_CURVATURE + 2] = quadratic
    _decrease(pairs, SLACK, SLACK_STEP, first_slack, barriers, bound, measures.SLACK_DECREASE)
    at = measures.MULTIPLIER_DECREASE
    _decrease(pairs, MULTIPLIER, MULTIPLIER_STEP, first_multiplier, barriers, bound, at)
