"""One scenario under other solver options, so that the problem itself stays the same."""

from dataclasses import replace
from typing import Any

from intersection_pdip import api
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.solver.status import SolveStatus


def with_solver(scenario: Scenario, **options: Any) -> Scenario:
    """Return the scenario with some of its `SolverOptions` changed."""
    return replace(scenario, solver=replace(scenario.solver, **options))


def settle_order(scenario: Scenario) -> tuple[Scenario, api.Solution]:
    """Choose the order once; return the scenario with that order fixed, and its exact solution."""
    exact = with_solver(scenario, rear_end="factored")
    solution = api.solve(replace(exact, order="optimize"))
    return replace(exact, order=tuple(solution.order)), solution


def suboptimality(solution: api.Solution, best: api.Solution) -> float | None:
    """Return by what share a solution costs more than the best; None if either is no solution."""
    if solution.status == best.status == SolveStatus.SOLVED:
        return solution.objective / best.objective - 1.0
    return None
