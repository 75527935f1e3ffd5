"""A solve that fails says why, and yields no plans."""

import math

import pytest
from solver_cases import crowd, junction

from intersection_pdip.api import solve
from intersection_pdip.pdip.rounds import REAR_END_FORMS

PROMPTLY = 100
"""Iterations for each solve: half of the default limit."""


def failed(scenario, status):
    solution = solve(scenario)
    assert solution.status == status, solution.detail
    assert solution.plans == {}
    assert math.isnan(solution.objective)
    return solution


@pytest.mark.parametrize("strategy", ["adaptive", "paper"])
@pytest.mark.parametrize("steps", [30, 100])
def test_an_order_in_which_a_vehicle_cannot_yield_is_infeasible(steps, strategy):
    far, near, bystander = (
        ("s1", "car", -90, 8, 8),
        ("w1", "car", -14, 19, 19),
        ("e1", "car", -190, 8, 8),
    )
    solution = failed(junction(far, near, bystander, steps=steps, strategy=strategy), "infeasible")
    for word in ("side collision", "s1", "w1", "zone se"):
        assert word in solution.detail
    assert "e1" not in solution.detail
    assert solution.iterations < PROMPTLY
    assert solve(junction(near, far, bystander, steps=steps, strategy=strategy)).status == "solved"


@pytest.mark.parametrize("rear_end", REAR_END_FORMS)
def test_a_follower_that_cannot_brake_in_time_is_infeasible(rear_end):
    vehicles = ("w1", "car", -30, 10, 10), ("w2", "truck", -70, 1, 10), ("w3", "car", -86, 22, 22)
    solution = failed(junction(*vehicles, rear_end=rear_end), "infeasible")
    for word in ("rear end", "w2", "w3"):
        assert word in solution.detail
    assert "w1" not in solution.detail
    assert solution.iterations < PROMPTLY * (2 if rear_end in ("primal", "dual") else 1)


def test_a_vehicle_that_is_in_the_zone_before_its_turn_is_infeasible():
    solution = failed(junction(("s1", "car", -50, 10, 10), ("w1", "car", 0, 10, 10)), "infeasible")
    for word in ("s1", "w1", "zone se"):
        assert word in solution.detail


def test_the_iteration_limit_yields_no_plans():
    assert failed(crowd(max_iterations=3), "max_iterations").iterations == 3
