"""How a solve grows: ten times the horizon, and ten times the vehicles beside peers; and a lane.

Memory is the peak that a solve allocates through Python and NumPy, the compiled code's work
arrays included. The exit status is 1 if a solve fails or no peer finds our optimum.
"""

import argparse
import math
import statistics
import sys
import timeit
import tracemalloc

from tqdm import tqdm

from benchmarks import peers
from benchmarks.common import positive, print_table, time_ours
from intersection_pdip import api
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.solver.lane_block import FactoredLane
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
    """Print our time for 120 vehicles beside the peers'; return whether the optima agree.

    FATROP is left out: its stages are dense, and hold every vehicle.
    """
    scenario = parse_scenario(draws.stream(seed, 30))
    solution = time_ours(scenario, 1).solution
    if solution.status != SolveStatus.SOLVED:
        print(f"120 vehicles: {solution.status}")
        return False
    defaults, tuned = peers.set_up(scenario, solution, None, fatrop=False)
    tried = [(peer.run(), peer) for peer in tqdm(tuned, desc="settings", leave=False)]
    tried.sort(key=lambda pair: pair[0].own_seconds, reverse=True)
    best = {peer.solver: peer for run, peer in tried if run.reaches(solution.objective)}
    rows = []
    for peer in (defaults, *best.values()):
        turns = [(peer.run(), time_ours(scenario, 1).seconds) for _ in range(repeat)]
        pairs = [(run.seconds if peer is defaults else run.own_seconds, s) for run, s in turns]
        theirs, ours = map(statistics.median, zip(*pairs, strict=True))
        ratio, last = statistics.median(a / b for a, b in pairs), turns[-1][0]
        rows.append(
            [
                f"{peer.solver}: {peer.setting}, from {peer.start}",
                f"{theirs:.2f} ({last.iterations})",
                f"{ours:.3f} ({solution.iterations})",
                f"{ratio:.1f}" if last.reaches(solution.objective) else "another optimum",
            ]
        )
    print_table(["120 vehicles", "its s (iterations)", "ours", "ratio"], rows)
    return bool(best)


def lane(seed: int, repeat: int) -> bool:
    """Print a lane's time to factorise, and with which power of its vehicles that grows."""
    rows, before, solved = [], 0.0, True
    for count in tqdm((4, 8, 16, 32, 64), desc="lane", leave=False):
        cold = api.ColdSolve(parse_scenario(draws.stream(seed, count)))
        solved &= cold.run().status == SolveStatus.SOLVED
        blocks = [agent.block for agent in cold.lanes.values()]
        filters = [block.kernels.factorize for block in blocks if isinstance(block, FactoredLane)]
        times = [min(timeit.repeat(each, number=1, repeat=10 * repeat)) for each in filters]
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
