"""The yardsticks themselves: the random draws, the IPOPT baseline and the replay."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from solver_cases import OPTIMA, REFERENCE

from benchmarks import ipopt
from benchmarks.couplings import neighbours
from benchmarks.replay import replay
from benchmarks.verdicts import Verdicts
from intersection_pdip.scenario import load_scenario, parse_scenario
from intersection_pdip.study import draws

TIGHT = ipopt.Settings(tolerance=1e-8)


@cache
def solved(name):
    scenario = load_scenario(REFERENCE / f"{name}.yaml")
    return scenario, ipopt.solve(scenario, settings=TIGHT)


def cars(*starts, steps=40, **safety):
    """Cars given as (lane, position, speed), which cross in the order given."""
    vehicles = [
        {"id": f"v{n}", "from": lane, "position": at, "speed": speed, "reference_speed": speed}
        for n, (lane, at, speed) in enumerate(starts)
    ]
    return parse_scenario(
        {
            "intersection": {"layout": "four_way"},
            "horizon": {"steps": steps, "dt": 0.2},
            "safety": {"zone_margin": 0.0, **safety},
            "vehicles": vehicles,
            "order": [vehicle["id"] for vehicle in vehicles],
        }
    )


def test_robustness_draws_are_valid_seeded_and_cover_their_ranges():
    scenarios = [parse_scenario(draws.robustness(seed)) for seed in range(40)]
    vehicles = [vehicle for scenario in scenarios for vehicle in scenario.vehicles]
    assert -190 <= min(v.position for v in vehicles) < -180
    assert -30 < max(v.position for v in vehicles) <= -20
    assert 4 <= min(v.speed for v in vehicles) < 5 and 19 < max(v.speed for v in vehicles) <= 20
    assert 0.1 < np.mean([v.type.name == "truck" for v in vehicles]) < 0.2
    assert {sum(v.route.lane == "west" for v in s.vehicles) for s in scenarios} == {1, 2, 3, 4}
    for scenario in scenarios:
        at = {vehicle.id: vehicle.position for vehicle in scenario.vehicles}
        assert [at[name] for name in scenario.order] == sorted(at.values(), reverse=True)
        assert all(at[p.leader] - at[p.follower] >= p.distance for p in neighbours(scenario))
    assert draws.robustness(3) == draws.robustness(3) != draws.robustness(4)


@pytest.mark.parametrize(
    ("document", "count", "near", "far"),
    [
        (draws.paper12(0), 12, 80, 120),
        (draws.study16(0), 16, 50, 150),
        (draws.stream(0, 30), 120, 80, 830),
    ],
)
def test_named_draws(document, count, near, far):
    vehicles = parse_scenario(document).vehicles
    assert len(vehicles) == count
    assert all(near <= -v.position <= far and v.speed == 19.44 for v in vehicles)


def test_a_crowded_draw_is_refused():
    with pytest.raises(ValueError, match="do not fit"):
        draws.draw(0, 10, (50.0, 60.0))


@pytest.mark.parametrize("name", ["short4_0", "slow8_2", "mixed12_0"])
def test_ipopt_reaches_the_reference_optimum_and_the_replay_agrees(name):
    scenario, result = solved(name)
    assert result.solved
    assert result.objective == pytest.approx(OPTIMA[name]["objective"], rel=1e-5)
    replayed = replay(scenario, scenario.order, result.inputs)
    assert replayed.cost == pytest.approx(result.objective, rel=1e-7)
    assert replayed.worst < 1e-4


def test_ipopt_reaches_the_reference_optimum_with_the_curve():
    scenario = load_scenario(REFERENCE / "paper12_0.yaml")
    result = ipopt.solve(scenario, settings=replace(TIGHT, knots=(0, 33, 66, 100)))
    assert result.objective == pytest.approx(OPTIMA["paper12_0"]["objective_4_knots"], rel=1e-5)


def test_a_solve_mends_wrong_intervals():
    scenario, result = solved("short4_0")
    early = {name: states[:, 0] + 8.0 for name, states in result.states.items()}
    mended = ipopt.solve(scenario, settings=TIGHT, positions=early)
    assert mended.solved
    assert mended.objective == pytest.approx(result.objective, rel=1e-6)


def test_crossings_beyond_the_horizon_are_ordered():
    scenario = cars(("west", -100, 15), ("south", -100, 15), steps=10)
    result = ipopt.solve(scenario, settings=TIGHT)
    (first, first_speed), (second, second_speed) = (result.states[v][-1] for v in scenario.order)
    assert (5.9 - first) / first_speed == pytest.approx((-5.9 - second) / second_speed, abs=1e-4)
    assert replay(scenario, scenario.order, result.inputs).worst < 1e-4


def test_the_time_headway_binds():
    scenario = cars(("west", -60, 10), ("west", -90, 16), time_headway=1.0)
    result = ipopt.solve(scenario, settings=TIGHT)
    leader, follower = result.states["v0"], result.states["v1"]
    assert min(leader[:, 0] - follower[:, 0] - follower[:, 1]) == pytest.approx(6.8, abs=1e-4)
    longer = replace(scenario, safety=replace(scenario.safety, time_headway=1.1))
    assert replay(longer, scenario.order, result.inputs).violations["rear_end"] > 1.0


def test_an_infeasible_order_is_not_solved():
    assert not ipopt.solve(cars(("west", -150, 5), ("south", -15, 20))).solved


@pytest.mark.parametrize(
    ("kind", "speed", "inputs", "expected"),
    [
        ("torque", 20, (-275.0, 0.0), 0.1),
        ("brake_force", 20, (0.0, -2e3), 0.2),
        ("brake_force", 20, (0.0, 13e3), 0.3),
        ("power", 20, (200.0, 0.0), 200 * 7.9 / 0.32 * 20 / 80e3 - 1),
        ("speed", 0.5, (0.0, 10e3), 0.2 * (10e3 / 1700 + 0.015 * 9.81) - 0.5),
    ],
)
def test_the_replay_measures_a_broken_limit(kind, speed, inputs, expected):
    scenario = cars(("west", -80, speed))
    scenario = replace(scenario, horizon=replace(scenario.horizon, steps=1))
    violations = replay(scenario, scenario.order, {"v0": np.array([inputs])}).violations
    assert violations.pop(kind) == pytest.approx(expected, abs=1e-4)
    assert not any(violations.values())


def test_the_replay_measures_a_side_collision_and_refuses_nan():
    scenario = cars(("west", -50, 10), ("south", -50, 10))
    cruising = np.tile([(0.6 * 0.736 * 10**2 + 0.015 * 1700 * 9.81) * 0.32 / 7.9, 0.0], (40, 1))
    replayed = replay(scenario, scenario.order, {"v0": cruising, "v1": cruising})
    assert replayed.violations["side"] == pytest.approx((7.0 + 4.8) / 10)
    with pytest.raises(ValueError, match="v1"):
        replay(scenario, scenario.order, {"v0": cruising, "v1": cruising * np.nan})


def test_verdicts_are_reused_only_for_the_same_draw(tmp_path, monkeypatch):
    path = tmp_path / "verdicts.json"
    monkeypatch.setattr(draws, "robustness", lambda seed: draws.draw(seed, 1, (60, 70), steps=30))
    verdict = Verdicts(path).of(0)
    assert verdict["solved"]
    path.write_text(json.dumps({"0": {**verdict, "iterations": -1}}))
    assert Verdicts(path).of(0)["iterations"] == -1
    path.write_text(json.dumps({"0": {**verdict, "iterations": -1, "draw": "another"}}))
    assert Verdicts(path).of(0) == verdict
