"""`intersection-pdip solve`."""

from __future__ import annotations

import argparse
import json
import statistics
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from intersection_pdip.cli import options

if TYPE_CHECKING:
    from intersection_pdip.api import Solution
    from intersection_pdip.scenario.types import Scenario


def register(subparsers: options.Subparsers) -> None:
    """Add the subcommand."""
    summary = "plan once, from a cold start"
    parser = subparsers.add_parser("solve", help=summary, description=summary)
    options.add_scenario_options(parser)
    parser.add_argument("--json", action="store_true", help="print the result and plans as JSON")
    parser.add_argument(
        "--repeat",
        metavar="N",
        type=options.count,
        default=1,
        help="solve N times, and give the median times",
    )
    parser.set_defaults(handler=_solve)


def _result(scenario: Scenario, solution: Solution, times: Sequence[Sequence[float]]) -> Any:
    from intersection_pdip.model.registry import model_class
    from intersection_pdip.sim.folder import finite

    vehicles = {}
    for vehicle in scenario.vehicles:
        if plan := solution.plans.get(vehicle.id):
            model = model_class(vehicle.type.model)
            names = ("position", "speed", *model.extra_states, *model.inputs)
            columns = plan.states.T.tolist() + plan.inputs.T.tolist()
            vehicles[vehicle.id] = dict(zip(names, columns, strict=True))
    seconds, critical_path = map(statistics.median, zip(*times, strict=True))
    return finite(
        {
            "status": solution.status,
            "detail": solution.detail,
            "objective": solution.objective if solution.status == "solved" else None,
            "iterations": solution.iterations,
            "order": solution.order,
            "seconds": seconds,
            "critical_path_seconds": critical_path,
            "floats_vehicle_to_lane": solution.floats_vehicle_to_lane,
            "vehicles": vehicles,
        }
    )


def _text(result: dict[str, Any]) -> str:
    lines = [f"{result['status']}: {result['detail']}" if result["detail"] else result["status"]]
    if result["objective"] is not None:
        lines.append(f"objective   {result['objective']:.6g}")
    lines += [
        f"iterations  {result['iterations']}",
        f"time        {1e3 * result['seconds']:.1f} ms, "
        f"{1e3 * result['critical_path_seconds']:.1f} ms on the critical path",
    ]
    if floats := result["floats_vehicle_to_lane"]:  # a vehicle alone in its lane sends none
        lines.append(f"message     at most {floats} floats from a vehicle to its lane")
    lines.append(f"order       {' '.join(result['order'])}")
    return "\n".join(lines)


def _solve(args: argparse.Namespace) -> int:
    scenario = options.scenario_from(args)
    if not scenario.vehicles and any(human.arrival is None for human in scenario.humans):
        raise options.UsageError(
            f"{args.file} starts with no connected vehicle to plan for: use `simulate` or `run`"
        )
    if not scenario.vehicles:
        raise options.UsageError(
            f"{args.file} has no `vehicles` to plan for: use `simulate` or `run` for a `demand`"
        )

    from tqdm import trange

    from intersection_pdip.api import solve

    if scenario.signal:
        print(
            "this plan is for the connected vehicles alone: it ignores the signal, human drivers "
            f"({len(scenario.humans)}) and pedestrians ({len(scenario.pedestrians)}); "
            "`simulate` and `run` heed them",
            file=sys.stderr,
        )
    options.prepare(scenario)
    times = []
    for _ in trange(args.repeat, disable=not sys.stderr.isatty(), delay=1.0, leave=False):
        solution = solve(scenario)
        times.append((solution.seconds, solution.critical_path_seconds))
    result = _result(scenario, solution, times)
    print(json.dumps(result, allow_nan=False) if args.json else _text(result))
    return 0 if solution.status == "solved" else 1
