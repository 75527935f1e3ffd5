"""Cold 12-vehicle solves beside IPOPT, for each rear-end form, set-up counted for neither.

Each ratio is IPOPT's time over ours on the same draw. IPOPT is told in which interval each
crossing falls, and solves the problem with the curve where we do. Cells give the median and the
range over the draws. The exit status is 1 if we miss an optimum that IPOPT finds.
"""

import argparse
import sys
from dataclasses import replace

from tqdm import tqdm

from benchmarks import ipopt
from benchmarks.common import (
    AGREEMENT,
    Timing,
    excess_cost,
    positive,
    print_table,
    spread,
    time_ours,
)
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.study import draws

KNOTS = (0, 33, 66, 100)
FORMS = {"dense": None, "factored": None, "primal": KNOTS, "dual": KNOTS}


def _row(form: str, pairs: list[tuple[Timing, ipopt.Result]]) -> list[object]:
    return [
        form,
        len(pairs),
        spread([1e3 * ours.seconds for ours, _ in pairs]),
        spread([1e3 * theirs.seconds for _, theirs in pairs], 0),
        spread([theirs.seconds / ours.seconds for ours, theirs in pairs]),
        spread([theirs.seconds / ours.critical_path_seconds for ours, theirs in pairs]),
        spread([ours.solution.iterations for ours, _ in pairs], 0),
        spread([theirs.iterations for _, theirs in pairs], 0),
        max((ours.solution.floats_vehicle_to_lane for ours, _ in pairs), default=0),
    ]


def main() -> int:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=positive, default=10)
    parser.add_argument("--repeat", type=positive, default=3, help="cold solves of each draw")
    parser.add_argument("--rear-end", nargs="+", choices=list(FORMS), default=list(FORMS))
    args = parser.parse_args()
    pairs: dict[str, list[tuple[Timing, ipopt.Result]]] = {form: [] for form in args.rear_end}
    left_out, missed = [], False
    for seed in tqdm(range(args.draws), unit="draw"):
        scenario = parse_scenario(draws.paper12(seed))
        baselines = {
            knots: ipopt.solve(scenario, settings=ipopt.Settings(knots, timed_runs=args.repeat))
            for knots in {FORMS[form] for form in pairs}
        }
        for form, compared in pairs.items():
            options = replace(scenario.solver, rear_end=form, knots=KNOTS)
            ours = time_ours(replace(scenario, solver=options), args.repeat)
            theirs, cost = baselines[FORMS[form]], ours.solution.objective
            both = ours.solved and theirs.solved
            if both and abs(excess_cost(cost, theirs.objective)) <= AGREEMENT:
                compared.append((ours, theirs))
            else:
                missed |= theirs.solved
                left_out.append(
                    (seed, form, ours.solution.status, cost, theirs.status, theirs.objective)
                )
    header = ["form", "draws", "ours, ms", "IPOPT, ms", "ratio, one core", "ratio, critical path"]
    header += ["our iterations", "IPOPT's iterations", "floats"]
    print_table(header, [_row(form, compared) for form, compared in pairs.items()])
    if left_out:
        print_table(["seed left out", "form", "ours", "cost", "IPOPT", "cost"], left_out)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
