"""With sudden stops, each distributed Newton step against a central solve of the KKT system."""

import pytest
from central_kkt import at_each_step, compare
from solver_cases import spread

CASES = [
    ("factored", {"second": "truck"}),
    ("factored", {"first": "shuttle", "headway": 0.2}),
    ("factored", {"steps": 22}),
    ("dense", {"first": "shuttle", "headway": 0.2}),
    ("primal", {"headway": 0.2}),
    ("dual", {"second": "truck"}),
]


@pytest.mark.parametrize(("rear_end", "options"), CASES)
def test_every_step_equals_the_central_one(rear_end, options):
    solution, iterations = at_each_step(spread(rear_end=rear_end, **options), compare)
    assert (solution.status, solution.rear_end) == ("solved", rear_end)
    assert len(iterations) == solution.iterations
    assert iterations[-1].beyond_horizon or "steps" not in options
    assert not iterations[-1].regularised
    for number, iteration in enumerate(iterations):
        allowed = 1e-3 if iteration.curve_stiffness > 1e5 else 1e-6
        assert iteration.errors.max() < allowed, f"iteration {number}: {iteration}"
