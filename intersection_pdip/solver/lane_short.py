"""Filters and smooths a lane so short that a vector holds all its positions and speeds.

The covariance then stays in registers from one stage to the next. A vector has the positions in
its first half and the speeds in its second. The arrays are left as `lane_filter` and
`lane_smoother` leave them.
"""

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.native.vectors import WIDTH, load, spread, store, swap, total
from intersection_pdip.solver.elastic import RIGHT, VARIANCE
from intersection_pdip.solver.lane_work import LaneArrays, sizes

OWN_VECTORS = True
HALF = WIDTH // 2
_FIRST_HALF = np.repeat([1.0, 0.0], HALF)
_UNITS = np.eye(WIDTH)


def is_short(w: LaneArrays) -> bool:
    """Say whether a lane is short enough."""
    return sizes(w)[2] == 2 and len(w.outputs) <= HALF


def _both(positions: Floats, speeds: Floats) -> Floats:
    """Return as one the first vectors of two rows, whose second halves are zero."""
    return load(positions, 0) + swap(load(speeds, 0))


def _gather(row: Floats) -> Floats:
    """Return the states' entries of a row that is laid out by `column`."""
    return load(row, 0) * load(_FIRST_HALF, 0) + swap(load(row, WIDTH) * load(_FIRST_HALF, 0))


def _scatter(row: Floats, entries: Floats) -> None:
    """Do the opposite."""
    store(row, 0, entries * load(_FIRST_HALF, 0))
    store(row, WIDTH, swap(entries) * load(_FIRST_HALF, 0))


def _move(w: LaneArrays, k: int, vehicles: int, rows: Floats) -> None:
    """Apply interval k's transitions to the states' rows."""
    transition = w.transitions[k]
    for v in range(vehicles):
        position, speed = load(rows[v], 0), load(rows[HALF + v], 0)
        for i in range(2):
            moved = transition[i, 0, v] * position + transition[i, 1, v] * speed
            store(rows[i * HALF + v], 0, moved)


def _predict(w: LaneArrays, k: int, vehicles: int, square: Floats) -> None:
    transition, noise = w.transitions[k], w.noises[k]
    along = _both(transition[0, 0], transition[1, 1])
    across = _both(transition[0, 1], transition[1, 0])
    _move(w, k, vehicles, square)
    for v in range(vehicles):
        for i in range(2):
            row = load(square[i * HALF + v], 0)
            added = _both(noise[i], noise[i + 1]) * _both(_UNITS[v], _UNITS[v])
            store(square[i * HALF + v], 0, added + along * row + across * swap(row))


def _measure(w: LaneArrays, k: int, pair: int, rows: Floats) -> Floats:
    """Return a rear-end row's combination of the states' rows."""
    far = load(rows[pair + 1], 0) + w.slopes[pair + 1, 1, k] * load(rows[HALF + pair + 1], 0)
    return far - (load(rows[pair], 0) + w.slopes[pair, 0, k] * load(rows[HALF + pair], 0))


def _share(w: LaneArrays, k: int, pair: int, entries: Floats) -> float:
    """Return the same of one vector's entries."""
    far = entries[pair + 1] + w.slopes[pair + 1, 1, k] * entries[HALF + pair + 1]
    return far - (entries[pair] + w.slopes[pair, 0, k] * entries[HALF + pair])


def _subtract(vehicles: int, rows: Floats, gains: Floats, weighted: Floats) -> None:
    for v in range(vehicles):
        for i in range(v, WIDTH, HALF):
            store(rows[i], 0, load(rows[i], 0) - gains[i] * weighted)


def _update(w: LaneArrays, k: int, vehicles: int, square: Floats, gains: Floats) -> None:
    """Take the rows at node k + 1 as measurements, and leave their innovations in `gains`."""
    for pair in range(vehicles - 1):
        r, innovation = k * (vehicles - 1) + pair, _measure(w, k, pair, square)
        store(gains[pair], 0, innovation)
        noise = w.system[VARIANCE, pair * len(w.widths) + k]
        w.weights[r] = weight = 1.0 / (max(_share(w, k, pair, gains[pair]), 0.0) + noise)
        _subtract(vehicles, square, gains[pair], weight * innovation)
        _scatter(w.innovations[r], innovation)
        for later in range(pair + 1, vehicles - 1):
            w.shares[r, later] = _share(w, k, later, gains[pair])


def _carry(w: LaneArrays, k: int, vehicles: int, first: int, gains: Floats) -> None:
    """Take a vector of the columns after the states' through stage k."""
    rows = np.zeros((WIDTH, WIDTH))
    for v in range(vehicles):
        for i in range(2):
            store(rows[i * HALF + v], 0, load(w.updated[i * WIDTH + v], first))
    _move(w, k, vehicles, rows)
    for pair in range(vehicles - 1):
        r, innovation = k * (vehicles - 1) + pair, _measure(w, k, pair, rows)
        if first == 2 * WIDTH:
            for c in range(2):
                innovation += w.system[RIGHT + c, pair * len(w.widths) + k] * load(_UNITS[c], 0)
        _subtract(vehicles, rows, gains[pair], w.weights[r] * innovation)
        store(w.innovations[r], first, innovation)
    for v in range(vehicles):
        for i in range(2):
            store(w.updated[i * WIDTH + v], first, load(rows[i * HALF + v], 0))


def _filter(w: LaneArrays, vehicles: int, begin: int, end: int, width: int) -> None:
    square, gains = np.zeros((WIDTH, WIDTH)), np.zeros((HALF - 1, WIDTH))
    for v in range(vehicles):
        for i in range(2):
            store(square[i * HALF + v], 0, _gather(w.updated[i * WIDTH + v]))
    for k in range(begin, end):
        w.widths[k] = width
        _predict(w, k, vehicles, square)
        _update(w, k, vehicles, square, gains)
        for first in range(2 * WIDTH, width, WIDTH):
            _carry(w, k, vehicles, first, gains)
    for v in range(vehicles):
        for i in range(2):
            _scatter(w.updated[i * WIDTH + v], load(square[i * HALF + v], 0))


def filter_stages(w: LaneArrays, begin: int, end: int, width: int) -> None:
    """Filter over some stages at which no time variable joins."""
    for vehicles in range(2, HALF + 1):  # written out, so that each has its own code
        if vehicles == len(w.outputs):
            _filter(w, vehicles, begin, end, width)


def _solve_stage(w: LaneArrays, k: int, vehicles: int, c: int, adjoint: Floats) -> Floats:
    """Find one column's steps at node k + 1, and return the adjoint with them added."""
    steps, pushed = np.zeros(HALF), spread(0.0)
    for pair in range(vehicles - 2, -1, -1):
        r, products = k * (vehicles - 1) + pair, spread(0.0)
        for first in range(2 * WIDTH, w.widths[k], WIDTH):
            products += load(w.innovations[r], first) * load(w.adjoint[c], first)
        step = total(products + _gather(w.innovations[r]) * adjoint)
        for later in range(pair + 1, vehicles - 1):
            step += w.shares[r, later] * steps[later]
        steps[pair] = w.system[RIGHT + c, pair * len(w.widths) + k] = -w.weights[r] * step
        pushed += steps[pair] * _measure(w, k, pair, _UNITS)
    return adjoint + pushed


def _smooth(w: LaneArrays, vehicles: int, begin: int, end: int) -> None:
    adjoints = np.zeros((2, WIDTH))
    for c in range(2):
        store(adjoints[c], 0, _gather(w.adjoint[c]))
    for k in range(end - 1, begin - 1, -1):
        transition = w.transitions[k]
        along = _both(transition[0, 0], transition[1, 1])
        across = _both(transition[1, 0], transition[0, 1])
        for c in range(2):
            adjoint = _solve_stage(w, k, vehicles, c, load(adjoints[c], 0))
            store(adjoints[c], 0, along * adjoint + across * swap(adjoint))
    for c in range(2):
        _scatter(w.adjoint[c], load(adjoints[c], 0))


def smooth_stages(w: LaneArrays, begin: int, end: int) -> None:
    """Solve for the steps at some stages, from the last."""
    for vehicles in range(2, HALF + 1):
        if vehicles == len(w.outputs):
            _smooth(w, vehicles, begin, end)
