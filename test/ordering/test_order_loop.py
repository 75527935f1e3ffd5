"""The crossing order from one cycle to the next, in `simulate`."""

import itertools
from collections import Counter

import pytest

from intersection_pdip.agents import solves
from intersection_pdip.protocol.messages import Cycle, Status
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.sim.loop import simulate


def busy(order):
    return parse_scenario({
        "version": 1, "intersection": {"layout": "four_way"}, "order": order,
        "horizon": {"steps": 60},
        "demand": {"rate": 1800, "duration": 12, "seed": 3, "turns": {"straight": 1}},
    })  # fmt: skip


class Watch:
    """Counts how often each conflicting pair changes its order, and notes the forbidden changes."""

    def __init__(self, scenario):
        self.coupling = clearances_of(scenario)
        self.vehicles = {vehicle.id: vehicle for vehicle in scenario.arrivals}
        self.first, self.swaps, self.committed, self.wrong = {}, Counter(), set(), []

    def __call__(self, message):
        if isinstance(message, Status):
            if message.promise[-1] >= self.coupling.beyond(self.vehicles[message.sender].route):
                self.committed.add(message.sender)
        elif isinstance(message, Cycle) and message.status == "solved":
            for names in itertools.combinations(message.order, 2):
                self._pair(*(self.vehicles[name] for name in names))

    def _pair(self, first, second):
        if first.route.lane == second.route.lane:
            if first.arrival > second.arrival:
                self.wrong.append((first.id, second.id))
        elif self.coupling.passes(first.movement, second.movement):
            pair = frozenset((first.id, second.id))
            if self.first.setdefault(pair, first.id) != first.id:
                self.first[pair] = first.id
                self.swaps[pair] += 1
                if pair & self.committed:
                    self.wrong.append((first.id, second.id))


@pytest.fixture(scope="module")
def first_come_first_served():
    return simulate(busy("fcfs")).summary


@pytest.mark.parametrize("most", [3, 1], ids=["all_solved", "as_in_real_time"])
def test_the_order_pays_without_flapping_or_moving_the_committed(
    most, monkeypatch, first_come_first_served
):
    choose = solves.candidate_orders
    monkeypatch.setattr(solves, "candidate_orders", lambda *given: choose(*given[:-1], most))
    scenario = busy("optimize")
    watch = Watch(scenario)
    summary = simulate(scenario, listener=watch).summary
    assert (summary["cleared"], summary["collisions"]) == (len(scenario.arrivals), 0)
    assert summary["cost"] < 0.8 * first_come_first_served["cost"]
    assert watch.committed == set(watch.vehicles)
    assert watch.wrong == []
    # A newcomer is a reason to think again, once or twice.
    assert 0 < max(watch.swaps.values()) <= 2
    assert watch.swaps.total() < 0.15 * len(watch.first)
