"""The smoother that solves a lane's system, (22b), with what `lane_filter` has left."""

from intersection_pdip.arrays import Floats
from intersection_pdip.native.vectors import WIDTH, load, prefetch, spread, store, total
from intersection_pdip.solver import lane_short
from intersection_pdip.solver.elastic import RIGHT
from intersection_pdip.solver.lane_marks import mark_column, stage_of
from intersection_pdip.solver.lane_work import COLUMNS_AT_ONCE, LaneArrays, column, sizes

OWN_VECTORS = True
AHEAD = 16
"""Rows by which fetching runs ahead: a long lane's innovations do not stay in the cache."""


def _solve_stage(w: LaneArrays, k: int) -> None:
    """Find the steps of the multipliers at node k + 1."""
    pairs = len(w.outputs) - 1
    for pair in range(pairs - 1, -1, -1):
        r, first, second = k * pairs + pair, spread(0.0), spread(0.0)
        soon = max(r - AHEAD, 0)
        for c in range(pair - pair % WIDTH, pairs, WIDTH):
            prefetch(w.shares[max(r - pairs, 0)], c)
        for c in range(0, w.widths[k], COLUMNS_AT_ONCE):
            prefetch(w.innovations[soon], c)
            prefetch(w.innovations[soon], c + WIDTH)
            left, right = load(w.innovations[r], c), load(w.innovations[r], c + WIDTH)
            first += left * load(w.adjoint[0], c) + right * load(w.adjoint[0], c + WIDTH)
            second += left * load(w.adjoint[1], c) + right * load(w.adjoint[1], c + WIDTH)
        step0, step1 = total(first), total(second)
        for later in range(pairs - 1, pair, -1):
            step0 += w.shares[r, later] * w.steps[0, later + 1]
            step1 += w.shares[r, later] * w.steps[1, later + 1]
        row = pair * len(w.widths) + k
        w.steps[0, pair + 1] = w.system[RIGHT, row] = -w.weights[r] * step0
        w.steps[1, pair + 1] = w.system[RIGHT + 1, row] = -w.weights[r] * step1


def _carry_back(w: LaneArrays, k: int, adjoint: Floats, steps: Floats) -> None:
    """Add the steps at node k + 1 to one column's adjoint, and carry it back to node k."""
    vehicles, padded, n = sizes(w)
    for u in range(0, padded, WIDTH):
        position, speed = load(adjoint, n * u), load(adjoint, n * u + WIDTH)
        for v in range(u, min(u + WIDTH, vehicles)):
            ahead, behind, own = steps[v], steps[v + 1], load(w.identity[v], u)
            position += (ahead - behind) * own
            speed += (w.slopes[v, 1, k] * ahead - w.slopes[v, 0, k] * behind) * own
        for i in range(2, n):
            store(w.scratch[i], 0, load(adjoint, n * u + i * WIDTH))
        for i in range(n):
            entry = load(w.transitions[k, 0, i], u) * position
            entry += load(w.transitions[k, 1, i], u) * speed
            for j in range(2, n):
                entry += load(w.transitions[k, j, i], u) * load(w.scratch[j], 0)
            store(adjoint, n * u + i * WIDTH, entry)


def solve(w: LaneArrays) -> None:
    """Leave the multipliers' steps in the system's right-hand side."""
    for c in range(2):
        for i in range(0, w.adjoint.shape[1], WIDTH):
            store(w.adjoint[c], i, spread(0.0))
        w.adjoint[c, len(w.predicted) + c] = -1.0
        for place in range(len(w.order)):
            w.adjoint[c, mark_column(w, place)] = w.center_forces[w.order[place], c]
    place, end = len(w.order) - 1, len(w.widths)
    while end > 0:
        while stage_of(w, place) >= end:
            m = w.order[place]
            for c in range(2):
                for i in range(sizes(w)[2]):
                    force = w.mark_links[m].read[i] * w.center_forces[m, c]
                    w.adjoint[c, column(w, w.owners[m], i)] += force
            place -= 1
        begin = max(stage_of(w, place), 0)
        if lane_short.is_short(w):
            lane_short.smooth_stages(w, begin, end)
        else:
            for k in range(end - 1, begin - 1, -1):
                _solve_stage(w, k)
                for c in range(2):
                    _carry_back(w, k, w.adjoint[c], w.steps[c])
        end = begin
