"""The Kalman filter that factorises a lane's Schur complement, (23b), and the smoother for it.

Each rear-end row is a measurement of the vehicles' stacked chains, of variance slack over
multiplier. A time variable joins the filter at its stage, as a state that no longer changes. The
two columns of the right-hand side are carried like such states, and hold the negated means.
"""

from intersection_pdip.arrays import Floats
from intersection_pdip.native.vectors import WIDTH, load, spread, store, total, whole
from intersection_pdip.solver import chain
from intersection_pdip.solver.elastic import RIGHT, VARIANCE
from intersection_pdip.solver.lane_work import COLUMNS_AT_ONCE, ROWS_AT_ONCE, LaneArrays

BATCH = 32
"""The reduction takes the innovations once there are about so many, while they are in the cache."""


def _sizes(w: LaneArrays) -> tuple[int, int, int]:
    """Return the number of vehicles, that with the padding, and the states of each."""
    return len(w.links), w.identity.shape[1], w.links[0, 0].transition.shape[0]


def _stage(w: LaneArrays, place: int) -> int:
    """Return the stage of a time variable by its place in the order, and -1 for none."""
    return int(w.mark_links[w.order[place]].stage) if 0 <= place < len(w.order) else -1


def _clear(matrix: Floats) -> None:
    for i in range(len(matrix)):
        for c in range(0, matrix.shape[1], WIDTH):
            store(matrix[i], c, spread(0.0))


def _prepare(w: LaneArrays) -> None:
    """Sort the time variables, and put the vehicles' transitions side by side."""
    vehicles, _, n = _sizes(w)
    for m in range(len(w.order)):
        place = m
        while _stage(w, place - 1) > w.mark_links[m].stage:
            w.order[place] = w.order[place - 1]
            place -= 1
        w.order[place] = m
    for k in range(len(w.widths)):
        for v in range(vehicles):
            for i in range(n):
                for j in range(n):
                    w.transitions[k, i, j, v] = w.links[v, k].transition[i, j]
    _clear(w.updated)
    _clear(w.reduction)


def _start_reduction(w: LaneArrays, v: int) -> None:
    """Take off the covariance that a vehicle's time variables have without the lane."""
    links, n, last = w.links[v], w.links[0, 0].transition.shape[0], 0
    for m in range(len(w.owners)):
        if w.owners[m] == v:
            last = max(last, int(w.mark_links[m].stage))
    chain.propagate(links, w.covariance, last)
    for place in range(len(w.order)):
        if w.owners[w.order[place]] != v:
            continue
        mark, stage = w.mark_links[w.order[place]], _stage(w, place)
        for i in range(n):
            w.carried[0, i] = 0.0
            for j in range(n):
                w.carried[0, i] += w.covariance[stage, i, j] * mark.read[j]
        reached = stage
        for later in range(place, len(w.order)):
            if w.owners[w.order[later]] != v:
                continue
            for k in range(reached, _stage(w, later)):
                for i in range(n):
                    w.carried[1, i] = mark.kick[i] if k == stage else 0.0
                    for j in range(n):
                        w.carried[1, i] += links[k].transition[i, j] * w.carried[0, j]
                for i in range(n):
                    w.carried[0, i] = w.carried[1, i]
            reached, read = _stage(w, later), w.mark_links[w.order[later]].read
            for i in range(n):
                w.reduction[2 + later, 2 + place] -= read[i] * w.carried[0, i]


def _join(w: LaneArrays, place: int) -> None:
    """Give a time variable its column, at its stage."""
    vehicles, padded, n = _sizes(w)
    read, owner, size = w.mark_links[w.order[place]].read, w.owners[w.order[place]], n * padded
    for i in range(n):
        for row in range(i * padded, i * padded + vehicles):
            entry = 0.0
            for j in range(n):
                entry += w.updated[row, j * padded + owner] * read[j]
            w.updated[row, size + 2 + place] = entry
    for c in range(3 + place):
        for j in range(n):
            w.reduction[2 + place, c] += read[j] * w.updated[j * padded + owner, size + c]


def _moved(w: LaneArrays, k: int, v: int, i: int, first: int) -> Floats:
    """Return a vector of the covariance of a vehicle's state i, once interval k has moved it."""
    _, padded, n = _sizes(w)
    transition = w.links[v, k].transition
    moved = transition[i, 0] * load(w.updated[v], first)
    for j in range(1, n):
        moved += transition[i, j] * load(w.updated[j * padded + v], first)
    return moved


def _predict(w: LaneArrays, k: int) -> None:
    """Carry the covariance over interval k."""
    vehicles, padded, n = _sizes(w)
    half = w.scratch[0]
    for v in range(vehicles):
        for u in range(0, padded, WIDTH):
            for i in range(n):
                for j in range(n):
                    store(half[j], 0, _moved(w, k, v, i, j * padded + u))
                for j in range(n):
                    entry = w.links[v, k].noise[chain.packed(i, j)] * load(w.identity[v], u)
                    for a in range(n):
                        entry += load(half[a], 0) * load(w.transitions[k, j, a], u)
                    store(w.predicted[i * padded + v], j * padded + u, entry)
        for c in range(n * padded, w.widths[k], WIDTH):
            for i in range(n):
                store(w.predicted[i * padded + v], c, _moved(w, k, v, i, c))


def _measured(w: LaneArrays, k: int, pair: int, row: Floats) -> float:
    """Return what a rear-end row makes of a value for each state."""
    padded, near, far = w.identity.shape[1], w.slopes[pair, 0, k], w.slopes[pair + 1, 1, k]
    return row[pair + 1] - row[pair] + far * row[padded + pair + 1] - near * row[padded + pair]


def _difference(w: LaneArrays, k: int, pair: int, first: int) -> Floats:
    """Return a vector of a rear-end row's covariance, before its stage's rows are taken."""
    padded, near, far = w.identity.shape[1], w.slopes[pair, 0, k], w.slopes[pair + 1, 1, k]
    behind = load(w.predicted[pair + 1], first) + far * load(w.predicted[padded + pair + 1], first)
    return behind - load(w.predicted[pair], first) - near * load(w.predicted[padded + pair], first)


def _innovate(w: LaneArrays, k: int, pair: int) -> None:
    """Find what a row says that the earlier rows of its stage have not."""
    size, row, rows = len(w.predicted), pair * len(w.widths) + k, w.innovations[k]
    for earlier in range(pair):
        w.gains[k, pair, earlier] = _measured(w, k, pair, rows[earlier]) * w.weights[k, earlier]
    for c in range(0, w.widths[k], COLUMNS_AT_ONCE):
        left, right = _difference(w, k, pair, c), _difference(w, k, pair, c + WIDTH)
        for earlier in range(pair):
            left -= w.gains[k, pair, earlier] * load(rows[earlier], c)
            right -= w.gains[k, pair, earlier] * load(rows[earlier], c + WIDTH)
        store(rows[pair], c, left)
        store(rows[pair], c + WIDTH, right)
    sides = w.system[RIGHT, row] * load(w.identity[0], 0)
    sides += w.system[RIGHT + 1, row] * load(w.identity[1], 0)
    store(rows[pair], size, load(rows[pair], size) + sides)
    variance = max(_measured(w, k, pair, rows[pair]), 0.0) + w.system[VARIANCE, row]
    w.weights[k, pair] = 1.0 / variance


def _update(w: LaneArrays, k: int, i: int, c: int) -> None:
    """Take a stage's rows as measurements, in the piece that starts at row i and column c."""
    old, new, d = w.predicted, w.updated, c + WIDTH
    c0, c1, c2, c3 = load(old[i], c), load(old[i + 1], c), load(old[i + 2], c), load(old[i + 3], c)
    d0, d1, d2, d3 = load(old[i], d), load(old[i + 1], d), load(old[i + 2], d), load(old[i + 3], d)
    for pair in range(len(w.links) - 1):
        row, weight = w.innovations[k, pair], w.weights[k, pair]
        left, right = weight * load(row, c), weight * load(row, d)
        c0, d0 = c0 - row[i] * left, d0 - row[i] * right
        c1, d1 = c1 - row[i + 1] * left, d1 - row[i + 1] * right
        c2, d2 = c2 - row[i + 2] * left, d2 - row[i + 2] * right
        c3, d3 = c3 - row[i + 3] * left, d3 - row[i + 3] * right
    _store_two(new[i], c, c0, d0)
    _store_two(new[i + 1], c, c1, d1)
    _store_two(new[i + 2], c, c2, d2)
    _store_two(new[i + 3], c, c3, d3)


def _store_two(row: Floats, first: int, left: Floats, right: Floats) -> None:
    store(row, first, left)
    store(row, first + WIDTH, right)


def _reduce(w: LaneArrays, first: int, end: int, joined: int) -> None:
    """Take some stages' innovations off the covariance of the time variables."""
    size, out = len(w.predicted), w.reduction
    for i in range(0, 2 + joined, ROWS_AT_ONCE):
        for c in range(0, i + 1, WIDTH):
            c0, c1 = load(out[i], c), load(out[i + 1], c)
            c2, c3 = load(out[i + 2], c), load(out[i + 3], c)
            for k in range(first, end):
                for pair in range(len(w.links) - 1):
                    row = w.innovations[k, pair]
                    weighted = w.weights[k, pair] * load(row, size + c)
                    c0, c1 = c0 - row[size + i] * weighted, c1 - row[size + i + 1] * weighted
                    c2, c3 = c2 - row[size + i + 2] * weighted, c3 - row[size + i + 3] * weighted
            store(out[i], c, c0)
            store(out[i + 1], c, c1)
            store(out[i + 2], c, c2)
            store(out[i + 3], c, c3)


def _take_stage(w: LaneArrays, k: int, earlier: int, joined: int) -> None:
    """Move on to node k + 1. The time variables from `earlier` on have joined at node k."""
    vehicles, padded, n = _sizes(w)
    _predict(w, k)
    for place in range(earlier, joined):
        m = w.order[place]
        for i in range(n):
            w.predicted[i * padded + w.owners[m], n * padded + 2 + place] += w.mark_links[m].kick[i]
    for pair in range(vehicles - 1):
        _innovate(w, k, pair)
    for state in range(n):
        for i in range(state * padded, state * padded + vehicles, ROWS_AT_ONCE):
            for c in range(0, w.widths[k], COLUMNS_AT_ONCE):
                _update(w, k, i, c)


def factorize(w: LaneArrays) -> float:
    """Run the filter, and fill the D-matrix for the center, (28)."""
    vehicles, steps = w.links.shape
    _prepare(w)
    for v in range(vehicles):
        _start_reduction(w, v)
    joined = reduced = 0
    for k in range(steps + 1):
        if k == steps or _stage(w, joined) == k or (k - reduced) * (vehicles - 1) >= BATCH:
            _reduce(w, reduced, k, joined)
            reduced = k
        earlier = joined
        while _stage(w, joined) == k:
            _join(w, joined)
            joined += 1
        if k < steps:
            w.widths[k] = whole(len(w.predicted) + 2 + joined, COLUMNS_AT_ONCE // WIDTH)
            _take_stage(w, k, earlier, joined)
    for place in range(len(w.order)):
        m = w.order[place]
        for c in range(2):
            w.response[2 * m + c] = w.reduction[2 + place, c]
        for other in range(place + 1):
            w.matrix[chain.packed(m, w.order[other])] = w.reduction[2 + place, 2 + other]
    return 0.0


def _solve_stage(w: LaneArrays, k: int) -> None:
    """Find the steps of the multipliers at node k + 1."""
    pairs = len(w.links) - 1
    for pair in range(pairs - 1, -1, -1):
        first, second, row = spread(0.0), spread(0.0), w.innovations[k, pair]
        for c in range(0, w.widths[k], COLUMNS_AT_ONCE):
            left, right = load(row, c), load(row, c + WIDTH)
            first += left * load(w.adjoint[0], c) + right * load(w.adjoint[0], c + WIDTH)
            second += left * load(w.adjoint[1], c) + right * load(w.adjoint[1], c + WIDTH)
        step0, step1 = -w.weights[k, pair] * total(first), -w.weights[k, pair] * total(second)
        for later in range(pairs - 1, pair, -1):
            step0 -= w.gains[k, later, pair] * w.steps[0, later + 1]
            step1 -= w.gains[k, later, pair] * w.steps[1, later + 1]
        w.steps[0, pair + 1] = w.system[RIGHT, pair * len(w.widths) + k] = step0
        w.steps[1, pair + 1] = w.system[RIGHT + 1, pair * len(w.widths) + k] = step1


def _carry_back(w: LaneArrays, k: int, adjoint: Floats, steps: Floats) -> None:
    """Add the steps at node k + 1 to one column's adjoint, and carry it back to node k."""
    vehicles, padded, n = _sizes(w)
    after = w.scratch[0]
    for u in range(0, padded, WIDTH):
        position, speed = load(adjoint, u), load(adjoint, padded + u)
        for v in range(u, min(u + WIDTH, vehicles)):
            ahead, behind, own = steps[v], steps[v + 1], load(w.identity[v], u)
            position += (ahead - behind) * own
            speed += (w.slopes[v, 1, k] * ahead - w.slopes[v, 0, k] * behind) * own
        for i in range(2, n):
            store(after[i], 0, load(adjoint, i * padded + u))
        for i in range(n):
            entry = load(w.transitions[k, 0, i], u) * position
            entry += load(w.transitions[k, 1, i], u) * speed
            for j in range(2, n):
                entry += load(w.transitions[k, j, i], u) * load(after[j], 0)
            store(adjoint, i * padded + u, entry)


def solve(w: LaneArrays) -> float:
    """Run the smoother: (22b)."""
    _, padded, n = _sizes(w)
    size, place = n * padded, len(w.order) - 1
    _clear(w.adjoint)
    for c in range(2):
        w.adjoint[c, size + c] = -1.0
        for each in range(len(w.order)):
            w.adjoint[c, size + 2 + each] = w.center_forces[w.order[each], c]
    for k in range(len(w.widths) - 1, -1, -1):
        while _stage(w, place) > k:
            m = w.order[place]
            for c in range(2):
                for i in range(n):
                    force = w.mark_links[m].read[i] * w.center_forces[m, c]
                    w.adjoint[c, i * padded + w.owners[m]] += force
            place -= 1
        _solve_stage(w, k)
        for c in range(2):
            _carry_back(w, k, w.adjoint[c], w.steps[c])
    return 0.0
