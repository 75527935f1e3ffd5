"""Good orders to start from, by a beam search that places one vehicle after the other.

Each vehicle takes the first time that those before it leave. Hurrying pays only through those
behind, so the search runs side by side for several degrees of haste.
"""

import numpy as np

from intersection_pdip.arrays import Floats, Ints
from intersection_pdip.ordering.arrivals import NEVER, ArrivalModel

HASTES = np.array([0.0, 0.2, 0.5, 1.0])
"""Shares of the way from the preferred time to the earliest."""
OVERRUN = 1e4
"""The cost of each second after a vehicle's latest time."""
_EARLY, _LATE, _LONGEST = 24, 128, 150.0


class _Tables:
    """`ArrivalModel.arrive` on a grid that is finest around the preferred time."""

    def __init__(self, fleet: ArrivalModel) -> None:
        self._preferred, self._size = fleet.preferred, fleet.size
        self._haste = np.maximum(fleet.preferred - fleet.earliest, 1e-6)
        early = np.linspace(-1.0, 0.0, _EARLY, endpoint=False)[:, None] * self._haste
        late = _LONGEST * np.linspace(0.0, 1.0, _LATE + 1)[:, None] ** 2 + np.zeros(fleet.size)
        times = fleet.preferred + np.concatenate((early, late))
        cost, self.speed, self.acceleration = (part.ravel() for part in fleet.arrive(times))
        self.cost = cost + OVERRUN * np.maximum(times - fleet.latest, 0.0).ravel()

    def late(self, times: Floats, who: Ints) -> Ints:
        """Return the cells of times, taking an early one for the preferred one."""
        delay = np.minimum(np.maximum(times - self._preferred[who], 0.0), _LONGEST)
        rows = (np.sqrt(delay * (_LATE**2 / _LONGEST)) + (_EARLY + 0.5)).astype(np.int64)
        return np.asarray(rows * self._size + who)

    def cells(self, times: Floats, who: Ints) -> Ints:
        """Return the cells of any reachable times."""
        early = np.maximum(self._preferred[who] - times, 0.0) / self._haste[who]
        return self.late(times, who) - (early * _EARLY + 0.5).astype(np.int64) * self._size


def beam_search(fleet: ArrivalModel, release: Floats, width: int) -> list[tuple[Ints, Floats]]:
    """Return orders with their vehicles' times, the cheapest first.

    No vehicle is at its line before its `release`. `width` beginnings are kept for each haste.
    """
    size, tables, everyone = fleet.size, _Tables(fleet), np.arange(fleet.size)
    usual = fleet.arrive(np.maximum(fleet.preferred, release))
    enters = fleet.enters(fleet.enter, usual.speed, usual.acceleration, everyone) - fleet.extra
    # On this scale one running maximum over all lanes passes delays down each of them.
    by_lane = np.argsort(fleet.lanes, kind="stable")
    headways = np.maximum(fleet.gaps(usual, fleet.leader, everyone), 0.0)
    queue = np.cumsum(np.where(fleet.leader < 0, -10.0 * NEVER, headways)[by_lane])
    bits = 1 << everyone
    needs, lane_count = bits @ fleet.before, int(fleet.lanes.max()) + 1

    haste = np.arange(len(HASTES))
    ready = np.maximum(
        fleet.preferred - np.outer(HASTES, fleet.preferred - fleet.earliest), release
    )
    placed, cost = np.zeros(len(haste), np.int64), np.zeros(len(haste))
    orders, times = np.zeros((len(haste), size), np.int64), np.zeros((len(haste), size))
    for level in range(size):
        parent, who = np.nonzero(placed[:, None] & (needs | bits) == needs)
        time = ready[parent, who]
        cell = tables.cells(time, who)
        speed, acceleration = tables.speed[cell, None], tables.acceleration[cell, None]
        leaves = fleet.leaves(fleet.leave[:, who], speed, acceleration, who[:, None])
        gaps = (leaves - enters[:, who]).max(axis=0)
        placed, haste = placed[parent] | bits[who], haste[parent]
        cost = cost[parent] + tables.cost[cell]
        ready = np.maximum(ready[parent], time[:, None] + gaps)
        ready[placed[:, None] & bits != 0] = -NEVER
        queued = np.maximum.accumulate(ready[:, by_lane] - queue, axis=1) + queue
        score = cost + tables.cost[tables.late(queued, by_lane)].sum(axis=1)

        # Of beginnings with the same vehicles and the same last lane, the cheapest will do.
        ranked = np.lexsort((score, haste))
        if width > 1:
            kinds = ((placed * len(HASTES) + haste) * lane_count + fleet.lanes[who])[ranked]
            ranked = ranked[np.sort(np.unique(kinds, return_index=True)[1])]
        hastes = haste[ranked]
        kept = ranked[np.arange(len(ranked)) - hastes.searchsorted(hastes) < width]
        placed, haste, cost, ready = placed[kept], haste[kept], cost[kept], ready[kept]
        orders, times = orders[parent[kept]], times[parent[kept]]
        orders[:, level] = who[kept]
        times[np.arange(len(kept)), who[kept]] = time[kept]
    return [(orders[index], times[index]) for index in np.argsort(cost, kind="stable")]
