"""Vehicles that keep arriving: delay, overload, and what a long run holds on to."""

from collections import Counter, deque
from dataclasses import replace
from types import FunctionType, ModuleType

import pytest
from watched import Watched, watch

from benchmarks.traffic import MIXED, four_way
from intersection_pdip.safety import roster
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.sim.folder import TABLES, read_table
from intersection_pdip.sim.loop import simulate

STRAIGHT = {"straight": 1}


def small(rate, duration, turns, **more):
    layout = {"layout": "four_way", "speed_limit": 8, "approach_length": 40, "exit_length": 20}
    return four_way(rate, duration, turns, intersection=layout, horizon={"steps": 25}, **more)


def trips(folder):
    return [
        dict(zip(TABLES["vehicles"], row, strict=True)) for row in read_table(folder, "vehicles")
    ]


def test_600_vehicles_an_hour_a_lane_lose_under_two_seconds():
    result = simulate(four_way(600, 60, STRAIGHT))
    assert result.problems == []
    assert result.summary["cleared"] >= 40
    assert 0 < result.summary["mean_delay"] <= 2.0


def test_waiting_to_enter_counts_as_delay(tmp_path):
    scenario = small(600, 20, STRAIGHT)
    crowd = tuple(replace(scenario.arrivals[0], id=str(n), arrival=1.0) for n in range(4))
    assert simulate(replace(scenario, arrivals=crowd), tmp_path).problems == []
    waits = [float(trip["entered"]) - 1.0 for trip in trips(tmp_path)]
    assert waits[-1] >= 3 * (4.8 + 2.0) / 8
    assert [float(trip["delay"]) for trip in trips(tmp_path)] == pytest.approx(waits, abs=0.1)


def test_an_overload_stands_starts_and_drains():
    # Left alone, even this demand keeps rolling. The queues form while the center is unheard.
    silence = {"time": 2.0, "silence": "intersection_center", "duration": 12.0}
    scenario = small(7200, 2.2, MIXED, faults=[silence])
    stood, left = set(), {}

    def look(watched):
        frame = watched.world.frame()
        stood.update(name for name, v in zip(frame.ids, frame.speed, strict=True) if v < 0.1)
        left.update(dict.fromkeys(frame.ids, frame.stamp))

    summary = watch(scenario, before=look).assert_safe().summary
    assert summary["cleared"] == len(scenario.arrivals) >= 14
    queues = Counter(v.route.lane for v in scenario.arrivals if v.id in stood)
    assert len(queues) == 4 and max(queues.values()) >= 3
    assert summary["max_delay"] > 10
    # No lane is starved: each is served again and again while it has a queue.
    for lane in scenario.junction.lanes:
        times = [14.0, *(left[v.id] for v in scenario.arrivals if v.route.lane == lane)]
        waits = [later - earlier for earlier, later in zip(times, times[1:], strict=False)]
        assert 0 < min(waits) <= max(waits) < 0.6 * (summary["duration"] - 14.0)


def held(root):
    """Count the entries of all containers that an object leads to, by the attribute's name."""
    sizes, seen, todo = Counter(), set(), [("", root)]
    while todo:
        name, item = todo.pop()
        if id(item) in seen or isinstance(item, Scenario | type | ModuleType | FunctionType):
            continue
        seen.add(id(item))
        if isinstance(item, dict | list | set | deque | tuple):
            sizes[name] += len(item)
            todo += [(name, each) for each in (item.values() if isinstance(item, dict) else item)]
        elif type(item).__module__.startswith("intersection_pdip"):
            for key in (*getattr(item, "__dict__", ()), *getattr(item, "__slots__", ())):
                todo.append((f"{type(item).__name__}.{key}", getattr(item, key, None)))
    return sizes


def test_nothing_is_kept_of_vehicles_that_have_passed(monkeypatch):
    monkeypatch.setattr(roster, "REMEMBER_GONE", 10.0)
    scenario = small(600, 60, STRAIGHT)
    lanes = {vehicle.route.lane: vehicle for vehicle in scenario.arrivals}.values()
    # Like waves, so that what depends on the peak load is alike. The last keeps the run going.
    arrivals = tuple(
        replace(vehicle, id=f"{start} {n} {vehicle.id}", arrival=start + 4.0 * n)
        for start, count in ((0, 3), (40, 3), (80, 3), (120, 1))
        for n in range(count)
        for vehicle in lanes
    )
    watched, sizes = Watched(replace(scenario, arrivals=arrivals)), []
    for until, cleared in ((38, 12), (118, 36)):
        while watched.world.time < until:
            watched.run.period()
        assert watched.world.cleared == cleared
        sizes.append(held(watched.run))
    assert any(name.startswith("CenterAgent.") for name in sizes[0])
    del sizes[1]["CycleLog._iterations"]  # a histogram, bounded by `max_iterations`
    assert sizes[1] - sizes[0] == {}
