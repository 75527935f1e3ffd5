"""Kernels that use each part of Python which the translator knows."""

import math
from typing import NamedTuple

import numpy as np

from intersection_pdip.arrays import Floats, Ints, Records, record
from intersection_pdip.native import vectors
from intersection_pdip.native.library import independent

ITEM = record(weight=(), corner=(2, 3))
TABLE = np.array([0.5, -1.5, 4.0])


class Work(NamedTuple):
    grid: Floats
    counts: Ints
    items: Records
    answers: Floats


def fresh(seed, columns):
    draw = np.random.default_rng(seed)
    items = draw.normal(size=4 * 7).view(ITEM).view(np.recarray)
    return Work(draw.normal(size=(3, columns)), draw.integers(-9, 10, 6), items, np.zeros(12))


def whole_numbers(w, x, y):
    a, b = int(10.0 * x), int(y) + 20
    w.answers[0], w.answers[1] = a // b, a % b
    w.answers[2], w.answers[3] = a // -b, a % -b
    w.answers[4], w.answers[5] = a // 4, a % 8
    w.answers[6], w.answers[7] = a / b, abs(a) - min(a, b, 3)
    w.answers[8] = (a < 0 < b) + 2 * (a > 0 or y > 0.0) + 4 * (not a)
    for i in range(len(w.counts) - 1, 0, -2):
        w.counts[i] += w.counts[i - 1] * -a
    return a if a > 0 else 0.5


def _ordered(low, high):
    if low > high:
        return high, low
    return low, high


def control_flow(w, x, y):
    low, high = _ordered(x, y)
    turns = 0
    while True:
        turns += 1
        low, high = high, low + high
        if abs(high) > 50.0 or turns > 40:
            break
    for k in range(w.grid.shape[1]):
        if w.grid[0, k] < 0.0:
            continue
        for i in range(3):
            w.answers[i] += TABLE[i] * w.grid[i, k]
        if w.grid[1, k] > 1.5:
            return high
    return float(turns)


def records(w, x, y):
    local = np.zeros((2, 2))
    for n in range(len(w.items)):
        item = w.items[n]
        row = item.corner[1]
        for i in range(len(row)):
            row[i] = math.atan2(item.corner[0, i], x) + np.sign(y) * math.exp(item.weight)
        item.weight *= math.sqrt(abs(y)) ** 3
        local[n % 2, n // 2] = row[2]
    return local[0, 0] * local[1, 1] - local[0, 1] * local[1, 0]


def side_by_side(w, x, y):
    total, largest = 0.0, -math.inf
    for k in independent(1, w.grid.shape[1]):
        w.grid[2, k] = w.grid[0, k - 1] * x if w.grid[1, k] > 0.0 else y
        total += w.grid[2, k]
        largest = max(largest, w.grid[0, k])
    w.answers[0] = largest
    vector = vectors.spread(x) + vectors.load(w.answers, 3) * y
    vectors.store(w.answers, 2, vector / 3.0)
    return total + vectors.total(vector)


def parts(w, x, y):
    w.answers[0], w.answers[1] = math.frexp(x * 10.0 ** (30.0 * y))
    vectors.store(w.answers, 2, vectors.swap(vectors.load(w.answers, 1)))
    return 0.0


def _dot(w, left: Floats, right: Floats):
    total = 0.0
    for i in range(min(len(left), len(right))):
        total += left[i] * right[i]
    return total


def weigh(w, left: Floats, by: float, right: Floats):
    w.answers[0] = len(left)
    return by * _dot(w, left, right)


OF_NUMBERS = (whole_numbers, control_flow, records, side_by_side, parts)
EXPORTS = (*OF_NUMBERS, weigh)
