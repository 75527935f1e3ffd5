"""Kernels that bring a lane's time variables into its filter, each at its own stage.

A time variable's `place` is its rank by stage, which also says where its column is.
"""

from intersection_pdip.native.vectors import WIDTH, load, store
from intersection_pdip.solver import chain
from intersection_pdip.solver.lane_work import LaneArrays, column, sizes

OWN_VECTORS = True


def stage_of(w: LaneArrays, place: int) -> int:
    """Return a time variable's stage, or -1 if there is none in that place."""
    return int(w.mark_links[w.order[place]].stage) if 0 <= place < len(w.order) else -1


def mark_column(w: LaneArrays, place: int) -> int:
    """Return a time variable's column."""
    return len(w.predicted) + 2 + place


def sort(w: LaneArrays) -> None:
    """Fill `order`."""
    for m in range(len(w.order)):
        place = m
        while stage_of(w, place - 1) > w.mark_links[m].stage:
            w.order[place] = w.order[place - 1]
            place -= 1
        w.order[place] = m


def _propagate(w: LaneArrays, k: int, u: int) -> None:
    """Carry the covariances of the group from vehicle u on over interval k, without the lane."""
    n, half, transition = sizes(w)[2], w.scratch, w.transitions[k]
    for i in range(n):
        for j in range(n):
            entry = load(transition[i, 0], u) * load(w.covariance[k, 0, j], u)
            for a in range(1, n):
                entry += load(transition[i, a], u) * load(w.covariance[k, a, j], u)
            store(half[j], 0, entry)
        for j in range(i + 1):
            entry = load(w.noises[k, chain.packed(i, j)], u)
            for a in range(n):
                entry += load(half[a], 0) * load(transition[j, a], u)
            store(w.covariance[k + 1, i, j], u, entry)
            store(w.covariance[k + 1, j, i], u, entry)


def _take_off(w: LaneArrays, place: int) -> None:
    """Take off a time variable's covariance with itself and its vehicle's later ones."""
    n, carried, moved = sizes(w)[2], w.carried[0].state, w.carried[1].state
    mark, owner, stage = w.mark_links[w.order[place]], w.owners[w.order[place]], stage_of(w, place)
    for i in range(n):
        carried[i] = 0.0
        for j in range(n):
            carried[i] += w.covariance[stage, i, j, owner] * mark.read[j]
    reached = stage
    for later in range(place, len(w.order)):
        if w.owners[w.order[later]] != owner:
            continue
        for k in range(reached, stage_of(w, later)):
            for i in range(n):
                moved[i] = mark.kick[i] if k == stage else 0.0
                for j in range(n):
                    moved[i] += w.transitions[k, i, j, owner] * carried[j]
            for i in range(n):
                carried[i] = moved[i]
        reached, read = stage_of(w, later), w.mark_links[w.order[later]].read
        for i in range(n):
            w.updated[mark_column(w, later), mark_column(w, place)] -= read[i] * carried[i]


def take_off_own(w: LaneArrays) -> None:
    """Take off the covariance that the time variables have without the lane.

    The vehicles send that to the center themselves, and `join` brings it in.
    """
    for k in range(stage_of(w, len(w.order) - 1)):
        for u in range(0, sizes(w)[1], WIDTH):
            _propagate(w, k, u)
    for place in range(len(w.order)):
        _take_off(w, place)


def join(w: LaneArrays, place: int) -> None:
    """Fill a time variable's column and row, once the filter is at its stage."""
    vehicles, padded, n = sizes(w)
    read, owner = w.mark_links[w.order[place]].read, w.owners[w.order[place]]
    own = mark_column(w, place)
    for v in range(vehicles):
        for i in range(n):
            row, entry = column(w, v, i), 0.0
            for j in range(n):
                other = column(w, owner, j)
                entry += w.updated[min(row, other), max(row, other)] * read[j]
            w.updated[row, own] = entry
    for c in range(n * padded, own + 1):
        for j in range(n):
            w.updated[own, c] += read[j] * w.updated[column(w, owner, j), c]


def kick(w: LaneArrays, place: int) -> None:
    """Add what a time variable shares with the noise of its interval."""
    m = w.order[place]
    for i in range(sizes(w)[2]):
        w.predicted[column(w, w.owners[m], i), mark_column(w, place)] += w.mark_links[m].kick[i]
