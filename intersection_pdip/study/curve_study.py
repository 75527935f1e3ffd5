"""The study of V-C: what the piecewise linear rear-end curve costs, over random scenarios.

Suboptimality is against the exact form at a tolerance of 1e-6, which blurs it by up to about 0.02
percentage points. A fallback or a failure counts against the curve in the shares, and is left out
of the medians. First inputs differ by the largest share of an input's range, over all vehicles.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from intersection_pdip import api
from intersection_pdip.model.compiled import load_model
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.study.draws import study16
from intersection_pdip.study.variants import settle_order, suboptimality, with_solver

SMALL = 1e-3
"""The suboptimality that the paper finds in more than half of its cases."""
FIRST_INPUT = 1.3e-4
"""The share of the input range by which the paper's first inputs differ."""
ROOMS = (0.0, 0.01, float("inf"))
"""m: cases are grouped by `Case.room` between these."""


@dataclass
class Case:
    """One scenario, solved for one order with the exact constraints and with the curve."""

    seed: int
    order: list[str]
    outcome: str
    """`compared`, `fell_back` to an exact form, or `failed` in the exact form itself."""
    status: str
    """How the exact solve ended if that failed, and else the solve with the curve."""
    exact: float | None = None
    room: float | None = None
    """m, by how much the exact optimum's closest pair in a lane exceeds its least gap."""
    curve: float | None = None
    suboptimality: float | None = None
    first_input: float | None = None
    """The largest difference between the two solutions' inputs at k = 0, over their range."""
    speeds: dict[str, list[list[float]]] = field(default_factory=dict)
    """m/s, for each vehicle [2, K + 1]: exact, and with the curve."""


def _room(scenario: Scenario, solution: api.Solution) -> float:
    rooms = [float("inf")]
    for lane in scenario.junction.lanes:
        queue = [vehicle for vehicle in scenario.vehicles if vehicle.route.lane == lane]
        queue.sort(key=lambda vehicle: -vehicle.position)
        for leader, follower in zip(queue, queue[1:], strict=False):
            ahead, behind = (solution.plans[v.id].states[1:, 0] for v in (leader, follower))
            bumpers = (ahead - behind).min() - (leader.type.length + follower.type.length) / 2
            rooms.append(float(bumpers) - scenario.safety.min_gap)
    return max(min(rooms), 0.0)


def compare(scenario: Scenario, seed: int) -> Case:
    """Choose the order with the exact constraints, then solve for it with the primal form."""
    scenario, exact = settle_order(scenario)
    if not exact.plans:
        return Case(seed, exact.order, "failed", str(exact.status))
    cold = api.ColdSolve(with_solver(scenario, rear_end="primal"))
    curve, status = cold.run(), str(cold.attempts.outcomes[0].status)
    case = Case(seed, exact.order, "fell_back", status, exact.objective, _room(scenario, exact))
    if not curve.plans or curve.rear_end != "primal":
        return case
    case.outcome, case.curve = "compared", curve.objective
    case.suboptimality, changes = suboptimality(curve, exact), []
    for vehicle in scenario.vehicles:
        model, plans = load_model(vehicle.type), (exact.plans[vehicle.id], curve.plans[vehicle.id])
        changes.append(np.abs(plans[1].inputs[0] - plans[0].inputs[0]) / (model.high - model.low))
        case.speeds[vehicle.id] = [plan.states[:, 1].tolist() for plan in plans]
    case.first_input = float(np.concatenate(changes).max())
    return case


def _tally(cases: list[Case]) -> dict[str, Any]:
    shares = [case.suboptimality for case in cases if case.suboptimality is not None]
    inputs = [case.first_input for case in cases if case.first_input is not None]
    return {
        "scenarios": len(cases),
        "compared": len(shares),
        "fell_back": dict(Counter(c.status for c in cases if c.outcome == "fell_back")),
        "failed": dict(Counter(c.status for c in cases if c.outcome == "failed")),
        "small_suboptimality": sum(share < SMALL for share in shares),
        "median_suboptimality": float(np.median(shares)) if shares else None,
        "largest_suboptimality": max(shares, default=None),
        "small_first_input": sum(change < FIRST_INPUT for change in inputs),
        "median_first_input": float(np.median(inputs)) if inputs else None,
    }


def summarize(cases: list[Case]) -> dict[str, Any]:
    """Return the study's numbers, for JSON. Only the median case keeps its speeds."""
    compared = [case for case in cases if case.suboptimality is not None]
    compared.sort(key=lambda case: case.suboptimality or 0.0)
    by_room = [
        {"from": low, **_tally([c for c in cases if c.room is not None and low <= c.room < high])}
        for low, high in zip(ROOMS, ROOMS[1:], strict=False)
    ]
    return _tally(cases) | {
        "by_room": by_room,
        "median_case": asdict(compared[(len(compared) - 1) // 2]) if compared else None,
        "cases": [{k: v for k, v in vars(case).items() if k != "speeds"} for case in cases],
    }


def run_study(count: int, advance: Callable[[], object] = lambda: None) -> dict[str, Any]:
    """Compare the forms on the 16-vehicle draws with the seeds 0 to `count` - 1."""
    cases = []
    for seed in range(count):
        scenario = parse_scenario(study16(seed))
        cases.append(compare(scenario, seed))
        advance()
    return summarize(cases) | {"dt": scenario.horizon.dt}
