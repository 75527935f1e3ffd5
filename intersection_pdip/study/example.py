"""The paper's 12-vehicle example: its iterates (IV-G), messages (V-A) and barrier floors (V-D)."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from intersection_pdip import api
from intersection_pdip.protocol.messages import Message, Progress, VehicleMatrix
from intersection_pdip.protocol.wire import wire_size
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.study.airtime import Ledger, air_time
from intersection_pdip.study.kkt_pattern import Pattern, kkt_pattern
from intersection_pdip.study.variants import settle_order, suboptimality, with_solver

STRATEGIES = ("paper", "adaptive")
FORMS = ("dense", "factored", "primal", "dual")
FLOORS = (1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
SOLVES = 1 + len(STRATEGIES) * (1 + len(FLOORS)) + len(FORMS)
"""How often `run_example` reports that it has advanced."""


class ExampleError(RuntimeError):
    """The example has no solution, so there is nothing to compare with."""


@dataclass(frozen=True)
class Example:
    """What Figures 5, 6, 12 and 13 show."""

    numbers: dict[str, Any]
    """Suits JSON. Speeds are in m/s, shares are not in percent."""
    pattern: Pattern


def _ending(solution: api.Solution, best: api.Solution) -> dict[str, Any]:
    return {
        "status": str(solution.status),
        "iterations": solution.iterations,
        "rounds": solution.rounds,
        "objective": solution.objective,
        "suboptimality": suboptimality(solution, best),
    }


def _iterates(
    scenario: Scenario, vehicle: str, best: api.Solution
) -> tuple[dict[str, Any], api.ColdSolve]:
    cold, iterates = api.ColdSolve(scenario), []

    def observe(message: Message) -> None:
        # No vehicle has heard yet that its trial point was accepted, so it still stands there.
        if isinstance(message, Progress) and (block := cold.vehicles[vehicle].block):
            iterate = {
                name: getattr(message, name)
                for name in ("objective", "residual", "barrier", "max_step", "step")
            }
            iterates.append(iterate | {"speed": block.iterate().trajectory.states[:, 1].tolist()})

    return _ending(cold.run(observe), best) | {"iterates": iterates}, cold


def _floored(scenario: Scenario, vehicle: str, best: api.Solution) -> dict[str, Any]:
    solution = api.solve(scenario)
    plan = solution.plans.get(vehicle)
    speed = plan.states[:, 1].tolist() if plan else None
    return {"floor": scenario.solver.barrier_floor, **_ending(solution, best), "speed": speed}


def _traffic(scenario: Scenario, best: api.Solution) -> dict[str, Any]:
    ledger, sizes = Ledger(), [(0, 0)]

    def observe(message: Message) -> None:
        # An exact solve that follows a curve's failure is not this form's traffic.
        if cold.attempts.coordinator.solve == 1:
            ledger.count(message)
            if isinstance(message, VehicleMatrix):
                sizes.append(wire_size(message))

    cold = api.ColdSolve(scenario)
    solution = cold.run(observe)
    floats, size = max(sizes)
    return _ending(solution, best) | {
        "solved_as": solution.rear_end,
        "matrix_floats": floats,
        "matrix_bytes": size,
        "matrix_seconds": air_time(size),
        "bytes": ledger.bytes,
        "parallel_seconds": ledger.parallel_seconds,
        "shared_seconds": ledger.shared_seconds,
        "links": [asdict(link) for link in ledger.links()],
    }


def run_example(scenario: Scenario, advance: Callable[[], object] = lambda: None) -> Example:
    """Choose an order, and solve for it under each strategy, barrier floor and rear-end form."""
    scenario, best = settle_order(scenario)
    if not best.plans:
        raise ExampleError(f"the example ended {best.status}: {best.detail}")
    advance()
    vehicle = max(best.plans, key=lambda name: np.ptp(best.plans[name].states[:, 1]))
    runs, floors, forms = {}, {}, {}
    for strategy in STRATEGIES:
        variant = with_solver(scenario, strategy=strategy, barrier_floor=min(FLOORS))
        runs[strategy], cold = _iterates(variant, vehicle, best)
        advance()
        floors[strategy] = list[dict[str, Any]]()
        for floor in FLOORS:
            floors[strategy].append(
                _floored(with_solver(variant, barrier_floor=floor), vehicle, best)
            )
            advance()
    for form in FORMS:
        forms[form] = _traffic(with_solver(scenario, rear_end=form), best)
        advance()
    pattern = kkt_pattern(cold)
    numbers = {
        "order": best.order,
        "objective": best.objective,
        "dt": scenario.horizon.dt,
        "tolerance": scenario.solver.tolerance,
        "vehicle": vehicle,
        "kkt": {
            "size": pattern.matrix.shape[0],
            "entries": pattern.matrix.nnz,
            "vehicles": pattern.vehicles,
            "lanes": pattern.lanes,
            "center": pattern.center,
        },
        "strategies": runs,
        "floors": floors,
        "forms": forms,
    }
    return Example(numbers, pattern)
