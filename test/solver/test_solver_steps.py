"""Each distributed Newton step against a central sparse solve of the whole KKT system."""

from functools import cache

import numpy as np
import pytest
from central_kkt import at_each_step, compare
from solver_cases import crowd, junction

from intersection_pdip.pdip.rounds import CURVE_FORMS, REAR_END_FORMS
from intersection_pdip.solver.vehicle_block import VehicleBlock

EQUAL = 1e-6
"""The largest error in each kind of unknown and column, over that part's largest entry."""
EQUAL_ON_A_STIFF_CURVE = 1e-3
"""A vehicle's Hessian in the knots is a difference of terms as large as multiplier over slack,
so rounding grows with that ratio once the vehicle touches a curve."""
STIFF = 1e5

CASES = {
    "trucks": {"second": "truck"},
    "mixed_lanes": {"second": "shuttle", "third": "thrifty"},
    "headway": {"headway": 0.5},
    "mixed_lanes_with_headway": {"first": "shuttle", "headway": 0.5, "knots": [0, 4, 11, 19, 30]},
    "short_horizon": {"steps": 18},
    "guarded": {"strategy": "guarded"},
    "paper": {"strategy": "paper"},
}


@cache
def compared(case, rear_end):
    return at_each_step(crowd(rear_end=rear_end, **CASES[case]), compare)


@pytest.mark.parametrize("rear_end", REAR_END_FORMS)
@pytest.mark.parametrize("case", CASES)
def test_every_step_equals_the_central_one(case, rear_end):
    solution, iterations = compared(case, rear_end)
    assert (solution.status, solution.rear_end) == ("solved", rear_end)
    assert len(iterations) == solution.iterations
    assert iterations[-1].barrier <= 1e-6
    for number, iteration in enumerate(iterations):
        stiff = rear_end in CURVE_FORMS and iteration.curve_stiffness > STIFF
        allowed = EQUAL_ON_A_STIFF_CURVE if stiff else EQUAL
        assert iteration.errors.max() < allowed, f"iteration {number}: {iteration}"


@pytest.mark.parametrize("rear_end", REAR_END_FORMS)
def test_the_cases_reach_what_they_are_there_for(rear_end):
    assert compared("short_horizon", rear_end)[1][-1].beyond_horizon
    # Such a step was compared with that of the exact Hessian, with nothing added.
    assert any(step.convexified and not step.regularised for step in compared("paper", rear_end)[1])


def test_regularised_steps_equal_the_central_ones_with_the_same_curvature_added():
    """Which steps need it depends on the barrier rule, so several scenes are pooled."""
    yielding = ("s1", "car", -60, 6, 6), ("w1", "car", -40, 14, 18), ("n1", "car", -30, 10, 14)
    waiting = ("s1", "truck", -40, 5, 6), ("w1", "car", -6.6, 0, 12)
    errors = []
    for vehicles, strategy in ((yielding, "adaptive"), (waiting, "paper")):
        scenario = junction(*vehicles, steps=60, strategy=strategy, max_iterations=60)
        errors += [step.errors for step in at_each_step(scenario, compare)[1] if step.regularised]
    assert errors, "no step was regularised: find a harder scene"
    assert np.max(errors) < EQUAL


@pytest.mark.parametrize("case", CASES)
def test_factored_takes_the_steps_of_dense(case):
    def steps(assembly, barrier):
        newton = assembly.newton
        kinds = (newton.variables, newton.equal.weights, newton.less.weights, newton.slacks)
        return [kind.steps @ (1.0, barrier) for kind in kinds]

    dense, factored = (
        at_each_step(crowd(rear_end=form, **CASES[case]), steps)[1]
        for form in ("dense", "factored")
    )
    assert len(dense) == len(factored) > 5
    for theirs, ours in zip(dense, factored, strict=True):
        for expected, step in zip(theirs, ours, strict=True):
            # The two runs' iterates differ by rounding, which stays while the steps vanish.
            assert np.abs(step - expected).max() < EQUAL * np.abs(expected).max() + 1e-9


def test_the_comparison_sees_a_slightly_wrong_d_matrix(monkeypatch):
    honest = VehicleBlock.for_center

    def wrong(block):
        merit, matrix, *rest = honest(block)
        return merit, 1.0001 * matrix, *rest

    monkeypatch.setattr(VehicleBlock, "for_center", wrong)
    _, iterations = at_each_step(crowd(), compare)
    assert max(iteration.errors.max() for iteration in iterations) > 10 * EQUAL
