"""Which solves a waiting clock leaves out, and that the plans it keeps are driven."""

from dataclasses import replace

import pytest

from benchmarks.traffic import MIXED, four_way
from intersection_pdip.agents.solves import Solves
from intersection_pdip.protocol.messages import Command, Cycle
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.sim.loop import simulate

LAYOUT = {"layout": "four_way", "speed_limit": 8, "approach_length": 40, "exit_length": 20}


def traffic(steps=60, **more):
    return four_way(700, 8, MIXED, intersection=LAYOUT, horizon={"steps": steps}, **more)


def run(scenario):
    """Return the summary, and the periods in which a solve began."""
    heard = []
    result = simulate(scenario, listener=heard.append)
    assert result.problems == []
    return result.summary, [round(m.started / 0.2) for m in heard if type(m) is Cycle]


@pytest.mark.parametrize("sudden", [False, True])
def test_traffic_costs_the_same_with_far_fewer_solves(monkeypatch, sudden):
    scenario = traffic(safety={"sudden_stops": sudden})
    spared, _ = run(scenario)
    monkeypatch.setattr(Solves, "_unchanged", lambda *_: False)
    every, _ = run(scenario)
    assert spared["cycles"] == spared["cycles_converged"] < 0.5 * every["cycles"]
    assert spared["cost"] == pytest.approx(every["cost"], rel=5e-3)


def test_a_lone_vehicle_is_solved_for_again_only_for_a_reason():
    def alone(**more):
        scenario = traffic(**more)
        return replace(scenario, arrivals=scenario.arrivals[:1])

    scenario = alone()
    (first,) = run(scenario)[1]
    brake = {"time": 0.2 * first + 1.0, "brake": scenario.arrivals[0].id, "duration": 0.6}
    assert run(alone(faults=[brake]))[1][1] > first + 5
    # Its way through the junction takes longer than this horizon.
    assert run(alone(steps=15))[1][:10] == list(range(first, first + 10))
    placed = replace(scenario.arrivals[0], arrival=None)
    assert run(replace(scenario, arrivals=(), vehicles=(placed,)))[1][:30] == list(range(30))


def test_a_quicker_vehicle_that_merges_behind_another_keeps_to_its_plans():
    vehicles = [
        {"id": "slow", "from": "south", "to": "east", "position": -12, "speed": 4},
        {"id": "quick", "from": "west", "position": -55, "speed": 10},
    ]
    for vehicle in vehicles:
        vehicle["reference_speed"] = vehicle["speed"]
    layout = {"layout": "four_way", "approach_length": 60, "exit_length": 25}
    document = {"version": 1, "intersection": layout, "vehicles": vehicles}
    heard = []
    simulate(parse_scenario(document | {"order": ["slow", "quick"]}), listener=heard.append)
    modes = {m.mode for m in heard if type(m) is Command and m.sender == "quick" and m.stamp > 0}
    assert modes == {"optimal"}
