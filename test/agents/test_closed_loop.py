"""What the closed loop adds to a single solve, on an ideal network."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scripted import car, scenario_of
from solver_cases import OPTIMA, REFERENCE
from watched import Watched, watch

from intersection_pdip.cli.main import main
from intersection_pdip.protocol.messages import Start, StepBound, Trial
from intersection_pdip.safety.standby import starts_safely
from intersection_pdip.scenario import load_scenario, parse_scenario

SHORT = {"horizon": {"steps": 40}}
THREE = (car("w1", "west", -45), car("w2", "west", -56), car("s", "south", -46))
LOSSY = {"loss": 0.3, "delay": 0.02, "jitter": 0.01}


def statuses(watched):
    return watched.summary["cycle_statuses"]


@pytest.mark.parametrize("name", ["paper12_1", "mixed12_0", "slow8_2"])
def test_the_cost_over_the_horizon_is_the_open_loop_optimum(name):
    document = json.loads(load_scenario(REFERENCE / f"{name}.yaml").document)
    document["intersection"]["exit_length"] = 450  # nobody leaves within the horizon
    scenario = parse_scenario(document)
    watched = Watched(scenario)
    bodies, dt = [each.body for each in watched.world.vehicles.values()], scenario.horizon.dt
    watched.finish(until=scenario.horizon.steps * dt).assert_safe(through=False)
    assert watched.summary["cleared"] == 0
    cost = watched.summary["cost"]
    for body in bodies:
        cruise = body.model.cruise(dt, body.vehicle.reference_speed)
        error = body.speed - body.vehicle.reference_speed
        cost += cruise.gradient[1] * error + 0.5 * cruise.hessian[1, 1] * error**2
    optimum = OPTIMA[name]["objective"]
    assert cost == pytest.approx(optimum, rel=0.02)
    assert statuses(watched) == {"solved": scenario.horizon.steps}
    assert watched.summary["iterations_median"] <= 5


@pytest.mark.parametrize("form", ["dense", "factored", "primal", "dual"])
def test_each_rear_end_form_drives_a_queue_that_closes_up(form):
    cars = (*THREE, car("w3", "west", -70, 14.0, reference_speed=14.0))
    watched = watch(scenario_of(*cars, solver={"rear_end": form}, **SHORT)).assert_safe()
    assert statuses(watched).keys() == {"solved"}
    assert {cycle.rear_end for cycle in watched.cycles} == {form}
    assert {mode for modes in watched.modes.values() for mode in modes} == {"optimal"}


def test_vehicles_at_rest_set_off_in_turn():
    cars = (car("w1", "west", -8, 0.0), car("w2", "west", -15, 0.0), car("s", "south", -8, 0.0))
    watched = watch(scenario_of(*cars, **SHORT)).assert_safe()
    assert statuses(watched).keys() == {"solved"}
    assert watched.summary["duration"] < 15


def test_a_crossing_beyond_the_horizon_is_planned_for():
    cars = (car("w", "west", -110), car("s", "south", -110))
    watched = watch(scenario_of(*cars, horizon={"steps": 15})).assert_safe()
    assert statuses(watched).keys() == {"solved"}
    assert watched.summary["stops"] == 0


def test_a_start_slightly_inside_the_least_gap_is_solved():
    length = scenario_of(*THREE).vehicles[0].type.length
    scenario = scenario_of(*THREE, **SHORT)
    first, second, other = scenario.vehicles
    close = replace(second, position=first.position - length - scenario.safety.min_gap + 0.3)
    watched = watch(replace(scenario, vehicles=(first, close, other))).assert_safe()
    assert statuses(watched).keys() == {"solved"}
    assert watched.summary["closest"]["gap"] > 0.5


def test_a_vehicle_that_strays_beyond_its_margin_says_so_and_is_planned_for_again():
    def push(watched):
        if watched.world.period == 5:
            body = watched.world.vehicles["s"].body
            body.state[0] = body.position = body.position - 2.0

    watched = watch(scenario_of(*THREE, **SHORT), before=push)
    assert watched.summary["dropped"]["tracking_margin_exceeded"] == 1
    assert (watched.result.exit_status, watched.modes["s"][8]) == (0, "optimal")
    assert all(line.startswith(("1.00 s: s", "1.20 s: s")) for line in watched.broken)


def _lose_a_trial(message, now):
    return not (type(message) is Trial and 0.99 < now < 1.19)


def _first_failure(watched):
    index = next(i for i, cycle in enumerate(watched.cycles) if cycle.status != "solved")
    return watched.cycles[index - 1 : index + 2]


def _starts(starts, passes=lambda message, now: True):
    def keep(message, now):
        if type(message) is Start:
            starts[message.solve] = message
        return passes(message, now)

    return keep


def test_a_missed_deadline_is_named_and_leaves_the_last_plans_standing():
    starts, scenario = {}, scenario_of(*THREE, **SHORT)
    watched = watch(scenario, passes=_starts(starts, _lose_a_trial)).assert_safe()
    before, missed, after = _first_failure(watched)
    assert (missed.status, after.status) == ("deadline", "solved")
    assert "w1" in missed.detail
    assert starts[after.solve].previous == before.solve
    assert watched.summary["cost"] == pytest.approx(watch(scenario).summary["cost"], rel=0.01)


def test_a_nan_is_named_and_does_not_reach_the_next_warm_start():
    def poison(message, now):
        if type(message) is StepBound and message.sender == "s" and 0.99 < now < 1.19:
            stages = watched.agent("s")._solver.block.work.stages
            for name in stages.dtype.names:
                stages[name] = np.nan
        return True

    starts, scenario = {}, scenario_of(*THREE, **SHORT)
    watched = Watched(scenario, passes=_starts(starts, poison))
    watched.finish().assert_safe()
    before, failed, after = _first_failure(watched)
    assert (failed.status, after.status) == ("not_finite", "solved")
    assert starts[after.solve].previous == before.solve
    assert after.iterations <= 10
    assert watched.summary["cost"] == pytest.approx(watch(scenario).summary["cost"], rel=0.01)


def test_an_infeasible_order_is_named_and_the_vehicles_make_their_own_plans():
    cars = (car("near", "west", -9, 15.0, reference_speed=15.0), car("far", "south", -110))
    starts = {}
    watched = watch(scenario_of(*cars, order=["far", "near"], **SHORT), passes=_starts(starts))
    failed, after = watched.assert_safe().cycles[:2]
    assert (failed.status, after.status) == ("infeasible", "solved")
    assert "near" in failed.detail and "far" in failed.detail
    assert watched.modes["near"][0] == watched.modes["far"][0] == "local"
    assert starts[after.solve].previous == 0


IMPOSSIBLE = {
    "side": (car("a", "west", -8, 18.0), car("b", "south", -11, 18.0)),
    "rear": (car("a", "west", -60, 0.0), car("b", "west", -70, 20.0)),
}


@pytest.mark.parametrize("network", [{}, *({**LOSSY, "seed": seed} for seed in range(3))])
@pytest.mark.parametrize("kind", IMPOSSIBLE)
def test_an_impossible_start_is_reported(kind, network, tmp_path, capsys):
    file = tmp_path / "start.json"
    file.write_text(scenario_of(*IMPOSSIBLE[kind], network=network, **SHORT).document)
    assert main(["simulate", str(file), "--out", str(tmp_path / "run"), "--quiet"]) == 1
    assert "NO SAFE PLAN" in capsys.readouterr().out
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    detail = next(c["detail"] for c in summary["unsolved_cycles"] if c["status"] == "no_safe_plan")
    assert detail.startswith("b cannot stop behind a" if kind == "rear" else "neither")


@pytest.mark.parametrize(("first", "second", "mode"), [(-8, -16, "optimal"), (-10, -16, "local")])
def test_a_start_that_only_a_plan_can_save_gets_through(first, second, mode):
    fast = {"speed": 15.0, "reference_speed": 15.0}
    cars = (car("a", "west", first, **fast), car("b", "south", second, **fast))
    scenario = scenario_of(*cars, **SHORT)
    assert not starts_safely(scenario, realtime=False)
    assert watch(scenario, until=5.0, passes=lambda m, now: not m.radio).summary["collisions"]
    assert watch(scenario).assert_safe().modes["a"][0] == mode


def test_a_plan_that_misses_the_dynamics_is_refused_although_the_center_calls_it_converged():
    scenario = scenario_of(*THREE, **SHORT)

    def first_modes(tolerance):
        loose = replace(scenario, solver=replace(scenario.solver, tolerance=tolerance))
        run = watch(loose).assert_safe()
        assert run.cycles[0].status == "solved"
        return {modes[0] for modes in run.modes.values()}

    assert first_modes(1e-6) == {"optimal"}
    assert "local" in first_modes(1e3)
