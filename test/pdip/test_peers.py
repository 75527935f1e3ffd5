"""The peers of the speed benchmark, and the sweeps: they must solve the problem that they claim."""

from dataclasses import replace

import pytest

from benchmarks import peers, speed, sweeps
from benchmarks.couplings import neighbours, precedences
from intersection_pdip import api
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.study import draws


@pytest.fixture(scope="module")
def scenario():
    """Short enough for the last handovers to fall beyond the horizon."""
    return parse_scenario(draws.draw(3, [2, 2, 1, 1], (60.0, 80.0), steps=22))


def test_every_peer_ends_at_our_optimum_and_its_evaluations_are_free(scenario):
    solution = api.solve(scenario)
    ends = {name: plan.states[-1, 0] for name, plan in solution.plans.items()}
    beyond = {ends[m.vehicle] < m.position for m, _ in precedences(scenario, scenario.order)}
    assert beyond == {True, False}
    defaults, tuned = peers.set_up(scenario, solution, None)
    assert (defaults.setting, defaults.start) == ("defaults", "constant speed")
    assert {peer.solver for peer in tuned} == set(speed.FINALISTS)
    for peer in (defaults, *tuned):
        run = peer.run()
        assert run.reaches(solution.objective), peer
        assert not run.reaches(1.01 * solution.objective)
        assert 0.0 < run.own_seconds < run.seconds


def test_an_optimum_above_the_peers_is_a_miss_and_gets_no_ratio(scenario):
    rough = replace(scenario, solver=replace(scenario.solver, barrier_floor=1e-2))
    assert speed.compare(rough, ["factored"], 1)["factored"].startswith("missed")


def test_a_factor_on_the_cost_scales_the_optimum_and_keeps_the_plans(scenario):
    plain, tenfold = api.solve(scenario), api.solve(sweeps.scaled(scenario, 10.0))
    assert tenfold.objective == pytest.approx(10.0 * plain.objective, rel=1e-4)
    for name, plan in plain.plans.items():
        assert tenfold.plans[name].states == pytest.approx(plan.states, abs=0.05)


def test_a_wider_starting_gap_leaves_the_constraint_as_it_is():
    scenario = parse_scenario(draws.study16(0, gap=20.0))
    at = {vehicle.id: vehicle.position for vehicle in scenario.vehicles}
    for pair in neighbours(scenario):
        assert at[pair.leader] - at[pair.follower] >= 24.8 and pair.distance == pytest.approx(6.8)
