"""How a solve grows: ten times the horizon, and ten times the vehicles beside IPOPT; and a lane.

Memory is the peak that a solve allocates through Python and NumPy, the compiled code's work
arrays included. The exit status is 1 if a solve fails or the optima differ.
"""

import argparse
import math
import sys
import timeit
import tracemalloc

from tqdm import tqdm

from benchmarks import ipopt
from benchmarks.common import AGREEMENT, excess_cost, positive, print_table, time_ours
from intersection_pdip import api
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.solver.status import SolveStatus
from intersection_pdip.study import draws


def _peak_bytes(scenario: Scenario) -> int:
    tracemalloc.start()
    try:
        api.solve(scenario)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def horizon(seed: int, repeat: int) -> bool:
    """Print the cost of an iteration at 100 and 1,000 steps; return whether both were solved."""
    rows, costs, solved = [], [], True
    for steps in tqdm((100, 1000), desc="horizon", leave=False):
        scenario = parse_scenario(draws.paper12(seed, steps))
        ours = time_ours(scenario, repeat)
        iterations = ours.solution.iterations
        costs.append((1e3 * ours.seconds / max(iterations, 1), _peak_bytes(scenario) / 1e6))
        rows.append([steps, ours.solution.status, iterations, *(f"{c:.2f}" for c in costs[-1])])
        solved &= ours.solved
    rows.append(
        ["ratio", "", "", *(f"{long / short:.1f}" for short, long in zip(*costs, strict=True))]
    )
    print_table(["steps", "status", "iterations", "ms an iteration", "memory, MB"], rows)
    return solved


def vehicles(seed: int, repeat: int) -> bool:
    """Print both solvers' times for 12 and 120 vehicles; return whether their optima agree."""
    rows, agreed = [], True
    for per_lane in tqdm((3, 30), desc="vehicles", leave=False):
        scenario = parse_scenario(draws.stream(seed, per_lane))
        ours = time_ours(scenario, repeat)
        solution = ours.solution
        positions = {name: plan.states[:, 0] for name, plan in solution.plans.items()} or None
        theirs = ipopt.solve(scenario, None, ipopt.Settings(timed_runs=repeat), positions)
        both = ours.solved and theirs.solved
        same = both and abs(excess_cost(solution.objective, theirs.objective)) <= AGREEMENT
        agreed &= same
        rows.append(
            [
                len(scenario.vehicles),
                f"{solution.objective:.4f}" if ours.solved else solution.status,
                f"{theirs.objective:.4f}" if theirs.solved else theirs.status,
                f"{ours.seconds:.3f} ({solution.iterations})",
                f"{theirs.seconds:.3f} ({theirs.iterations})",
                f"{theirs.seconds / ours.seconds:.1f}" if same else "",
                f"{theirs.seconds / ours.critical_path_seconds:.1f}" if same else "",
            ]
        )
    header = [
        "vehicles",
        "our cost",
        "IPOPT's cost",
        "ours, s (iterations)",
        "IPOPT, s (iterations)",
    ]
    print_table([*header, "ratio, one core", "ratio, critical path"], rows)
    return agreed


def lane(seed: int, repeat: int) -> bool:
    """Print a lane's time to factorise, and with which power of its vehicles that grows."""
    rows, before, solved = [], 0.0, True
    for count in tqdm((4, 8, 16, 32, 64), desc="lane", leave=False):
        cold = api.ColdSolve(parse_scenario(draws.stream(seed, count)))
        solved &= cold.run().status == SolveStatus.SOLVED
        blocks = [agent.block for agent in cold.lanes.values() if agent.block]
        times = [min(timeit.repeat(each.reduce, number=1, repeat=10 * repeat)) for each in blocks]
        seconds = sum(times) / len(times)
        power = f"{math.log2(seconds / before):.1f}" if before else ""
        rows.append([count, f"{1e6 * seconds:.0f}", power])
        before = seconds
    print_table(["vehicles in a lane", "µs a factorisation", "power"], rows)
    return solved


def main() -> int:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=positive, default=1)
    parser.add_argument("--repeat", type=positive, default=3, help="cold solves of each case")
    parser.add_argument("--only", choices=["horizon", "vehicles", "lane"])
    args = parser.parse_args()
    parts = [part for part in (horizon, vehicles, lane) if args.only in (None, part.__name__)]
    passed = [part(args.seed, args.repeat) for part in parts]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
