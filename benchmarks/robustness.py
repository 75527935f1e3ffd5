"""Of the random scenarios that IPOPT solves, how many do we solve, and to the same optimum?

Ours counts as solved only if its inputs, replayed alone, violate nothing. The exit status is 1
if the share is below 99%.
"""

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from benchmarks.common import (
    AGREEMENT,
    MAX_VIOLATION,
    excess_cost,
    positive,
    print_table,
    spread,
    whole,
)
from benchmarks.replay import replay
from benchmarks.verdicts import Verdicts
from intersection_pdip import api
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.study import draws

TARGET = 0.99


@dataclass(frozen=True)
class Case:
    """Both solvers' outcomes on one draw."""

    seed: int
    status: str
    objective: float
    iterations: int
    theirs: dict[str, Any]

    @property
    def solved(self) -> bool:
        """Whether we have a plan that passed the replay."""
        return self.status == "solved"

    @property
    def excess(self) -> float:
        """How much higher our optimum is, where both have one."""
        return excess_cost(self.objective, self.theirs["objective"])


def run_case(seed: int, verdicts: Verdicts, rear_end: str | None) -> Case:
    """Solve one draw with both solvers."""
    document = draws.robustness(seed)
    if rear_end is not None:
        document["solver"] = {"rear_end": rear_end}
    scenario = parse_scenario(document)
    solution = api.solve(scenario)
    status = str(solution.status)
    if solution.status == "solved":
        inputs = {name: plan.inputs for name, plan in solution.plans.items()}
        violations = replay(scenario, solution.order, inputs).violations
        kind = max(violations, key=lambda name: violations[name])
        if violations[kind] > MAX_VIOLATION:
            status = f"violates {kind} by {violations[kind]:.1e}"
    return Case(seed, status, solution.objective, solution.iterations, verdicts.of(seed))


def report(cases: list[Case]) -> bool:
    """Print the figures and every disagreement; return whether the target is met."""
    solvable = [case for case in cases if case.theirs["solved"]]
    both = [case for case in solvable if case.solved]
    neither = [case for case in cases if not case.solved and not case.theirs["solved"]]
    share = len(both) / max(len(solvable), 1)
    print_table(
        ["figure", "value"],
        [
            ("draws", len(cases)),
            ("IPOPT solves", len(solvable)),
            ("of those, we solve", f"{len(both)} ({share:.1%})"),
            ("only we solve", len(cases) - len(solvable) - len(neither)),
            ("same optimum within 0.1%", sum(abs(case.excess) <= AGREEMENT for case in both)),
            ("our optimum is lower", sum(case.excess < -AGREEMENT for case in both)),
            ("our optimum is higher", sum(case.excess > AGREEMENT for case in both)),
            ("our iterations", spread([case.iterations for case in both], 0)),
            ("IPOPT's iterations", spread([case.theirs["iterations"] for case in both], 0)),
            ("our iterations where neither solves", spread([c.iterations for c in neither], 0)),
        ],
    )
    disagreements = [
        (case.seed, case.status, case.objective, case.theirs["status"], case.theirs["objective"])
        for case in cases
        if case.solved != case.theirs["solved"] or (case.solved and abs(case.excess) > AGREEMENT)
    ]
    if disagreements:
        print_table(["seed", "ours", "cost", "IPOPT", "cost"], disagreements)
    return share >= TARGET


def main() -> int:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=positive, default=200)
    parser.add_argument(
        "--first", type=whole, default=0, help="the first seed; the solver was tuned on 0 to 199"
    )
    parser.add_argument("--rear-end", choices=["dense", "factored"])
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps IPOPT's verdicts")
    args = parser.parse_args()
    try:
        verdicts = Verdicts(args.cache)
    except (OSError, ValueError) as error:
        parser.error(f"cannot use {args.cache}: {error}")
    seeds = tqdm(range(args.first, args.first + args.draws), unit="draw")
    return 0 if report([run_case(seed, verdicts, args.rear_end) for seed in seeds]) else 1


if __name__ == "__main__":
    sys.exit(main())
