"""A kernel whose answers a compiler changes if it may assume that all numbers are finite."""

import math
from typing import NamedTuple

from intersection_pdip.arrays import Floats


class Work(NamedTuple):
    answers: Floats


def probe(w, x):
    w.answers[0] = x * 0.0
    w.answers[1] = x - x
    w.answers[2] = x != x
    w.answers[3] = not x > 1e-10
    w.answers[4] = abs(x) == math.inf
    w.answers[5] = max(0.5, min(x, 9.0))
    w.answers[6], w.answers[7] = math.frexp(x)
    return 0.0


EXPORTS = (probe,)
