"""The Kalman filter that factorises a lane's Schur complement, (23b).

Each rear-end row is a measurement of the vehicles' stacked chains, of variance slack over
multiplier. A time variable joins the filter at its stage, as a state that no longer changes. The
two columns of the right-hand side are carried like such states, and hold the negated means.
A state's row of the covariance is worked out from its own group's columns on; the rest is symmetry.
"""

from intersection_pdip.arrays import Floats
from intersection_pdip.native.vectors import WIDTH, load, spread, store, whole
from intersection_pdip.solver import chain, lane_marks, lane_short
from intersection_pdip.solver.elastic import RIGHT, VARIANCE
from intersection_pdip.solver.lane_marks import mark_column, stage_of
from intersection_pdip.solver.lane_work import (
    COLUMNS_AT_ONCE,
    ROWS_AT_ONCE,
    LaneArrays,
    column,
    sizes,
)

OWN_VECTORS = True
BATCH = 32
"""The time variables' rows take so many innovations together, while those are in the cache."""


def _moved(w: LaneArrays, k: int, v: int, i: int, first: int) -> Floats:
    """Return a vector of the covariance of a vehicle's state i, once interval k has moved it."""
    transition, row = w.transitions[k, i], column(w, v, 0)
    moved = transition[0, v] * load(w.updated[row], first)
    for j in range(1, sizes(w)[2]):
        moved += transition[j, v] * load(w.updated[row + j * WIDTH], first)
    return moved


def _predict(w: LaneArrays, k: int) -> None:
    """Carry the covariance over interval k."""
    vehicles, padded, n = sizes(w)
    half = w.scratch
    for v in range(vehicles):
        row = column(w, v, 0)
        for u in range(v - v % WIDTH, padded, WIDTH):
            for i in range(n):
                for j in range(n):
                    store(half[j], 0, _moved(w, k, v, i, n * u + j * WIDTH))
                for j in range(n):
                    entry = w.noises[k, chain.packed(i, j), v] * load(w.identity[v], u)
                    for a in range(n):
                        entry += load(half[a], 0) * load(w.transitions[k, j, a], u)
                    store(w.predicted[row + i * WIDTH], n * u + j * WIDTH, entry)
        for c in range(n * padded, w.widths[k], WIDTH):
            for i in range(n):
                store(w.predicted[row + i * WIDTH], c, _moved(w, k, v, i, c))


def _mirror(w: LaneArrays) -> None:
    """Complete the rows of the positions and speeds, which the rear-end rows read."""
    vehicles, _, n = sizes(w)
    for u in range(WIDTH, vehicles, WIDTH):
        for c in range(n * u):
            for i in range(2 * WIDTH):
                w.predicted[n * u + i, c] = w.predicted[c, n * u + i]


def _subtract(
    w: LaneArrays,
    old: Floats,
    new: Floats,
    at: int,
    c: int,
    by: Floats,
    i: int,
    rows: tuple[int, int],
) -> None:
    """Take some innovations off the piece of a matrix that starts at row `at` and column c.

    `by` holds, from its column i on, their covariance with the piece's rows.
    """
    d = c + WIDTH
    c0, d0, c1, d1 = load(old[at], c), load(old[at], d), load(old[at + 1], c), load(old[at + 1], d)
    c2, d2 = load(old[at + 2], c), load(old[at + 2], d)
    c3, d3 = load(old[at + 3], c), load(old[at + 3], d)
    for r in range(rows[0], rows[1]):
        left = w.weights[r] * load(w.innovations[r], c)
        right = w.weights[r] * load(w.innovations[r], d)
        c0, d0 = c0 - by[r, i] * left, d0 - by[r, i] * right
        c1, d1 = c1 - by[r, i + 1] * left, d1 - by[r, i + 1] * right
        c2, d2 = c2 - by[r, i + 2] * left, d2 - by[r, i + 2] * right
        c3, d3 = c3 - by[r, i + 3] * left, d3 - by[r, i + 3] * right
    _store_two(new[at], c, c0, d0)
    _store_two(new[at + 1], c, c1, d1)
    _store_two(new[at + 2], c, c2, d2)
    _store_two(new[at + 3], c, c3, d3)


def _store_two(row: Floats, first: int, left: Floats, right: Floats) -> None:
    store(row, first, left)
    store(row, first + WIDTH, right)


def _measure(w: LaneArrays, k: int, pair: int, out: Floats) -> None:
    """Find a rear-end row's covariance with each column, before its stage's rows are taken."""
    ahead, behind, size = column(w, pair, 0), column(w, pair + 1, 0), len(w.predicted)
    near, far, row = w.slopes[pair, 0, k], w.slopes[pair + 1, 1, k], pair * len(w.widths) + k
    for c in range(0, w.widths[k], WIDTH):
        entry = load(w.predicted[behind], c) + far * load(w.predicted[behind + WIDTH], c)
        entry -= load(w.predicted[ahead], c) + near * load(w.predicted[ahead + WIDTH], c)
        store(out, c, entry)
    sides = w.system[RIGHT, row] * load(w.identity[0], 0)
    sides += w.system[RIGHT + 1, row] * load(w.identity[1], 0)
    store(out, size, load(out, size) + sides)


def _share(w: LaneArrays, k: int, pair: int, innovation: Floats) -> float:
    """Return an innovation's covariance with a rear-end row of its stage."""
    ahead, behind = column(w, pair, 0), column(w, pair + 1, 0)
    speeds = w.slopes[pair + 1, 1, k] * innovation[behind + WIDTH]
    speeds -= w.slopes[pair, 0, k] * innovation[ahead + WIDTH]
    return innovation[behind] - innovation[ahead] + speeds


def _innovate(w: LaneArrays, k: int) -> None:
    """Find what each row at node k + 1 says that the rows before it have not."""
    pairs, rows = len(w.outputs) - 1, w.innovations
    first = k * pairs
    for block in range(0, pairs, ROWS_AT_ONCE):
        end = min(block + ROWS_AT_ONCE, pairs)
        for pair in range(block, end):
            _measure(w, k, pair, rows[first + pair])
            for r in range(first, first + block):
                w.shares[r, pair] = _share(w, k, pair, rows[r])
        for c in range(0, w.widths[k] if block else 0, COLUMNS_AT_ONCE):
            _subtract(w, rows, rows, first + block, c, w.shares, block, (first, first + block))
        for pair in range(block, end):
            own = rows[first + pair]
            for r in range(first + block, first + pair):
                w.shares[r, pair] = share = _share(w, k, pair, rows[r])
                for c in range(0, w.widths[k], WIDTH):
                    store(own, c, load(own, c) - share * w.weights[r] * load(rows[r], c))
            noise = w.system[VARIANCE, pair * len(w.widths) + k]
            w.weights[first + pair] = 1.0 / (max(_share(w, k, pair, own), 0.0) + noise)


def _update_states(w: LaneArrays, k: int) -> None:
    """Take the rows at node k + 1 as measurements."""
    vehicles, _, n = sizes(w)
    rows = k * (vehicles - 1), (k + 1) * (vehicles - 1)
    for v in range(0, vehicles, ROWS_AT_ONCE):
        group = n * (v - v % WIDTH)
        for c in range(group - group % COLUMNS_AT_ONCE, w.widths[k], COLUMNS_AT_ONCE):
            for i in range(column(w, v, 0), group + n * WIDTH, WIDTH):
                _subtract(w, w.predicted, w.updated, i, c, w.innovations, i, rows)


def _update_marks(w: LaneArrays, rows: tuple[int, int], joined: int) -> None:
    """Take some innovations off the covariance of the time variables that have joined."""
    size = len(w.predicted)
    for i in range(size, mark_column(w, joined) if joined else 0, ROWS_AT_ONCE):
        for c in range(size - size % COLUMNS_AT_ONCE, i + 1, COLUMNS_AT_ONCE):
            _subtract(w, w.updated, w.updated, i, c, w.innovations, i, rows)


def _stage(w: LaneArrays, k: int, joining: tuple[int, int]) -> None:
    """Filter over stage k, at which the time variables of some places have joined."""
    _predict(w, k)
    for place in range(joining[0], joining[1]):
        lane_marks.kick(w, place)
    _mirror(w)
    _innovate(w, k)
    _update_states(w, k)


def _filter(w: LaneArrays) -> None:
    steps, pairs = len(w.widths), len(w.outputs) - 1
    k = joined = taken = 0
    while True:
        if k == steps or stage_of(w, joined) == k or k * pairs >= taken + BATCH:
            _update_marks(w, (taken, k * pairs), joined)
            taken = k * pairs
        earlier = joined
        while stage_of(w, joined) == k:
            lane_marks.join(w, joined)
            joined += 1
        if k == steps:
            break
        w.widths[k] = width = whole(mark_column(w, joined), COLUMNS_AT_ONCE // WIDTH)
        if earlier == joined and lane_short.is_short(w):
            end = stage_of(w, joined) if joined < len(w.order) else steps
            lane_short.filter_stages(w, k, end, width)
            k = end
        else:
            _stage(w, k, (earlier, joined))
            k += 1


def factorize(w: LaneArrays) -> float:
    """Run the filter from states that are known, and fill the D-matrix for the center, (28)."""
    for i in range(len(w.updated)):
        for c in range(0, len(w.updated), WIDTH):
            store(w.updated[i], c, spread(0.0))
    lane_marks.sort(w)
    lane_marks.take_off_own(w)
    _filter(w)
    for place in range(len(w.order)):
        m, row = w.order[place], w.updated[mark_column(w, place)]
        for c in range(2):
            w.response[2 * m + c] = row[len(w.predicted) + c]
        for other in range(place + 1):
            w.matrix[chain.packed(m, w.order[other])] = row[mark_column(w, other)]
    return 0.0
