"""A best-first search over orders, each priced by a quadratic program in the crossing times."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from intersection_pdip.arrays import NO_FLOATS, Floats, Ints
from intersection_pdip.ordering.arrivals import ArrivalModel
from intersection_pdip.ordering.beam import beam_search

# Work is counted in the seconds that it takes on the machine of docs/algorithm.md, and no
# clock is read, so that a run can be repeated. `python -m benchmarks.order` checks the rates.
_SET_UP = 2e-3
_PER_VEHICLE = 2.5e-4
_PER_BEAM_ENTRY = 3e-8
_PER_PRICING = 4e-4
_PER_PRICED_ROW = 5e-7
_PER_PROGRAM = 1.2e-4
_PER_ITERATION_ROW = 2.5e-8
_USED = 0.7
"""The share of the budget that is planned with; the rest is for a busy machine."""
_BEAM_SHARE = 0.3
_WIDEST = 64
HOPELESS = 2.0
"""The neighbours of an order that costs this many times the best are not looked at."""


@dataclass
class Priced:
    """An order, as indices into the fleet. Its cost is infinite if the model cannot meet it."""

    order: Ints
    times: Floats
    cost: float
    prices: Floats
    """The multiplier of each pair's constraint."""
    expanded: bool = False


def least_work(size: int) -> float:
    """Return the budget, in s, below which a search among so many vehicles cannot be made."""
    return (_SET_UP + _PER_VEHICLE * size + 2 * _PER_PRICING) / _USED


class OrderSearch:
    """All orders share one OSQP problem: an order only says which side of each row is bounded."""

    def __init__(self, fleet: ArrivalModel, release: Floats, budget: float) -> None:
        import osqp  # vehicles import this module too, and should not pay for these two
        from scipy import sparse

        self._fleet, self._release, size = fleet, np.maximum(release, fleet.earliest), fleet.size
        self._left = _USED * budget - _SET_UP - _PER_VEHICLE * size
        self._first, self._second = np.nonzero(np.triu(fleet.crosses | fleet.follows))
        pairs, self._rows = np.arange(len(self._first)), len(self._first) + size
        matrix = np.eye(self._rows, size, -len(pairs))
        matrix[pairs, self._second], matrix[pairs, self._first] = 1.0, -1.0
        self._offsets = matrix @ fleet.preferred
        self._program = osqp.OSQP(algebra="builtin")
        # A fixed interval, because OSQP can otherwise choose it by the clock.
        self._program.setup(
            P=sparse.identity(size, format="csc"),
            q=np.zeros(size),
            A=sparse.csc_matrix(matrix),
            l=-np.ones(self._rows),
            u=np.ones(self._rows),
            verbose=False,
            eps_abs=2e-3,
            eps_rel=1e-4,
            max_iter=400,
            check_termination=10,
            adaptive_rho_interval=30,
            scaling=0,
            check_dualgap=False,
        )
        self._known: dict[bytes, Priced] = {}
        self._both = np.append(self._first, self._second), np.append(self._second, self._first)

    def _sides(self, order: Ints) -> np.ndarray:
        """Return which pairs keep the incumbent's order. Equal sides mean equal constraints."""
        rank = order.argsort()
        return np.asarray(rank[self._first] < rank[self._second])

    def _price(self, orders: Sequence[Ints], around: Floats) -> None:
        """Solve for some orders, with the costs and the gaps as they are at the times `around`."""
        fleet, count = self._fleet, len(self._first)
        delay = np.clip(around, self._release, np.maximum(fleet.latest, self._release))
        delay -= fleet.preferred
        probe = np.where(delay > -0.02, np.maximum(delay, 0.02), delay)
        arrival = fleet.arrive(fleet.preferred + np.array([delay, probe, 0.95 * probe]))
        # The parabola about the preferred time that has the cost's slope at `around`
        weights = np.maximum((arrival.cost[1] - arrival.cost[2]) / (0.04875 * probe**2), 1e-9)
        scale = float(np.exp(np.log(weights).mean()))
        self._program.update(Px=weights / scale)
        gaps = fleet.gaps(arrival, *self._both)[0]
        solved = []
        for order in orders:
            if order is not orders[0] and self._left <= 0.0:
                break
            sides = self._sides(order)
            lower = np.append(np.where(sides, gaps[:count], -np.inf), self._release)
            upper = np.append(np.where(sides, np.inf, -gaps[count:]), fleet.latest)
            upper[count:] = np.maximum(upper[count:], self._release)
            self._program.update(l=lower - self._offsets, u=upper - self._offsets)
            result = self._program.solve(raise_error=False)
            self._left -= _PER_PROGRAM + self._rows * (
                _PER_PRICED_ROW + _PER_ITERATION_ROW * result.info.iter
            )
            priced = Priced(order=order, times=around, cost=math.inf, prices=NO_FLOATS)
            if earlier := self._known.get(sides.tobytes()):
                priced.order, priced.expanded = earlier.order, earlier.expanded
            self._known[sides.tobytes()] = priced
            if "infeasible" in result.info.status or not result.info.prim_res < 0.1:
                self._program.warm_start(x=delay, y=np.zeros(self._rows))
                continue
            priced.times = np.maximum(fleet.preferred + result.x, self._release)
            priced.prices = scale * np.abs(result.y[:count])
            solved.append((priced, sides))
        self._left -= _PER_PRICING + 3 * _PER_PRICED_ROW * self._rows
        if solved:
            self._assess(*zip(*solved, strict=True))

    def _assess(self, batch: Sequence[Priced], sides: Sequence[np.ndarray]) -> None:
        """Set costs to the model's Lagrangian, which corrects for gaps that have changed."""
        times, count = np.array([priced.times for priced in batch]), len(self._first)
        arrival = self._fleet.arrive(times)
        first, second = self._both
        short = self._fleet.gaps(arrival, first, second) - times[:, second] + times[:, first]
        short = np.maximum(np.where(sides, short[:, :count], short[:, count:]), -0.2)
        for priced, costs, missing in zip(batch, arrival.cost, short, strict=True):
            priced.cost = max(float(costs.sum() + priced.prices @ missing), 0.0)

    def _neighbours(self, priced: Priced) -> Iterator[Ints]:
        """Reverse each constraint that binds, dearest first, taking along those that must come."""
        fleet, order = self._fleet, priced.order.tolist()
        linked, before = (fleet.crosses | fleet.follows).tolist(), fleet.before.tolist()
        for row in np.argsort(-priced.prices, kind="stable")[: fleet.size]:
            pair = int(self._first[row]), int(self._second[row])
            if priced.prices[row] <= 1e-6 or before[pair[0]][pair[1]]:
                continue
            start, end = sorted(map(order.index, pair))
            # Either the second moves up, or the first falls back.
            for forward in (True, False):
                span = order[start : end + 1][:: -1 if forward else 1]
                moved, stay = span[:1], list[int]()
                for other in span[1:]:
                    ties = [(other, one) if forward else (one, other) for one in moved]
                    bound = any(before[a][b] for a, b in ties)
                    if other != span[-1] and not forward:
                        bound = bound or any(linked[a][b] for a, b in ties[1:])
                    (moved if bound else stay).append(other)
                middle = (stay + moved)[:: -1 if forward else 1]
                yield np.array(order[:start] + middle + order[end + 1 :])

    def _fresh(self, orders: Iterator[Ints]) -> list[Ints]:
        found = {self._sides(order).tobytes(): order for order in orders}
        return [order for key, order in found.items() if key not in self._known]

    def run(self, most: int) -> tuple[Priced, list[Priced]]:
        """Return the incumbent, and up to `most` other orders, the cheapest first."""
        fleet, size = self._fleet, self._fleet.size
        entries = 4 * (fleet.lanes.max() + 1) * size * size * len(fleet.leave) * _PER_BEAM_ENTRY
        width = int(np.clip(_BEAM_SHARE * self._left / entries, 1, _WIDEST))
        seeds = beam_search(fleet, self._release, width)
        self._left -= width * entries
        incumbent = np.arange(size)
        own = self._sides(incumbent).tobytes()
        self._price([incumbent], seeds[0][1])
        if self._left > 0.0:
            self._price([incumbent], self._known[own].times)
        reserve = 0.5 * self._left
        for order, times in seeds:
            if self._fresh(iter([order])):
                self._price([order], times)
                if self._left < reserve:
                    break
        while self._left > _PER_PRICING:
            best = min(priced.cost for priced in self._known.values())
            waiting = [priced for priced in self._known.values() if not priced.expanded]
            priced = min(waiting, key=lambda priced: priced.cost, default=None)
            if priced is None or not priced.cost < HOPELESS * best:
                break
            priced.expanded = True
            self._price([priced.order, *self._fresh(self._neighbours(priced))], priced.times)
        others = (priced for key, priced in self._known.items() if key != own)
        return self._known[own], sorted(others, key=lambda priced: priced.cost)[:most]
