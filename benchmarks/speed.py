"""Cold 12-vehicle solves beside the best of IPOPT and FATROP, for each rear-end form.

On each draw every tuned peer runs once. The fastest that reach our optimum, IPOPT at its defaults
and our forms then take turns, in CPU time, and the best peer of that draw counts. A ratio is the
median over those turns. Cells give the median and the range over the draws. The peers solve the
problem with the curve where we do. The exit status is 1 if we miss an optimum that IPOPT finds.
"""

import argparse
import statistics
import sys
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from tqdm import tqdm

from benchmarks import ipopt, peers
from benchmarks.common import AGREEMENT, excess_cost, positive, print_table, spread, whole
from benchmarks.peers import Peer, Run
from intersection_pdip import api
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.study import draws
from intersection_pdip.study.variants import with_solver

KNOTS = (0, 33, 66, 100)
FORMS = {"dense": None, "factored": None, "primal": KNOTS, "dual": KNOTS}
FIRST_SEED = 5000
"""Neither our solver nor the peers' settings were tuned on the draws from here on."""
FINALISTS = 3


@dataclass
class Ours:
    """One form on one draw, with the times of each turn."""

    scenario: Scenario
    solution: api.Solution
    seconds: list[float] = field(default_factory=list)
    critical_path: list[float] = field(default_factory=list)
    """In wall time, which the solver takes itself."""

    def take_turn(self) -> None:
        """Time a cold solve."""
        cold = api.ColdSolve(self.scenario)
        cold.allocate()
        began = time.process_time()
        solution = cold.run()
        self.seconds.append(time.process_time() - began)
        self.critical_path.append(solution.critical_path_seconds)


class Field:
    """The peers on one problem, with the runs of each turn."""

    def __init__(self, ours: Ours, knots: Sequence[int] | None) -> None:
        self._defaults, tuned = peers.set_up(ours.scenario, ours.solution, knots)
        tried = [(peer, peer.run()) for peer in tuned]
        self.lowest = min((run.objective for _, run in tried if run.solved), default=float("inf"))
        self.heats = [(peer, run) for peer, run in tried if run.reaches(ours.solution.objective)]
        self.heats.sort(key=lambda heat: heat[1].own_seconds)
        self._finals = [(peer, list[Run]()) for peer, _ in self.heats[:FINALISTS]]
        self.defaults: list[Run] = []

    def take_turn(self) -> None:
        """Run each finalist, and IPOPT at its defaults."""
        for peer, runs in [*self._finals, (self._defaults, self.defaults)]:
            runs.append(peer.run())

    def best(self) -> tuple[Peer, list[Run]]:
        """Return the fastest finalist."""
        return min(self._finals, key=lambda f: statistics.median(run.own_seconds for run in f[1]))


@dataclass(frozen=True)
class Figures:
    """One form on one draw. Times are in ms, and ratios are the other's time over ours."""

    solution: api.Solution
    ours: float
    peer: float
    peer_name: str
    peer_iterations: int
    to_peer: float
    to_peer_on_critical_path: float
    to_defaults: float | None
    """Evaluations included. None if IPOPT's defaults did not reach the optimum."""
    of_factored: float
    """Our time over that of `factored`."""
    heats: dict[str, Run]
    """Each solver's fastest single run."""


def _ratio(above: Sequence[float], below: Sequence[float]) -> float:
    return statistics.median(a / b for a, b in zip(above, below, strict=True))


def _figures(ours: Ours, factored: Ours, others: Field) -> Figures:
    peer, runs = others.best()
    theirs, defaults = [run.own_seconds for run in runs], [run.seconds for run in others.defaults]
    reached = others.defaults[0].reaches(ours.solution.objective)
    return Figures(
        solution=ours.solution,
        ours=1e3 * statistics.median(ours.seconds),
        peer=1e3 * statistics.median(theirs),
        peer_name=f"{peer.solver}: {peer.setting}, from {peer.start}",
        peer_iterations=runs[0].iterations,
        to_peer=_ratio(theirs, ours.seconds),
        to_peer_on_critical_path=_ratio(theirs, ours.critical_path),
        to_defaults=_ratio(defaults, ours.seconds) if reached else None,
        of_factored=_ratio(ours.seconds, factored.seconds),
        heats={peer.solver: run for peer, run in reversed(others.heats)},
    )


def compare(scenario: Scenario, forms: Sequence[str], turns: int) -> dict[str, Figures | str]:
    """Return each form's figures, or why there are none: `missed` if that is our fault."""
    ours, fields = {}, {}
    results: dict[str, Figures | str] = {}
    for form in dict.fromkeys(["factored", *forms]):
        variant, knots = with_solver(scenario, rear_end=form, knots=KNOTS), FORMS[form]
        ours[form] = own = Ours(variant, api.solve(variant))
        if not own.solution.plans or own.solution.rear_end != form:
            solvable = ipopt.solve(scenario, settings=ipopt.Settings(knots)).solved
            results[form] = "missed: only IPOPT solves it" if solvable else "neither solves it"
            continue
        if knots not in fields:
            fields[knots] = Field(own, knots)
        cost, others = own.solution.objective, fields[knots]
        if excess_cost(cost, others.lowest) > AGREEMENT:
            results[form] = f"missed: we end at {cost:.4f}, a peer at {others.lowest:.4f}"
        elif not any(run.reaches(cost) for _, run in others.heats):
            results[form] = "no peer reaches our optimum"
    for _ in range(turns):
        for runner in (*ours.values(), *fields.values()):
            runner.take_turn()
    return {
        form: results.get(form) or _figures(ours[form], ours["factored"], fields[FORMS[form]])
        for form in forms
    }


def report(by_form: dict[str, list[Figures]]) -> None:
    """Print the ratios, the iterations, and which peers were best."""
    header = ["form", "draws", "ours, ms", "best peer, ms", "ratio to the best peer"]
    header += ["on the critical path", "to IPOPT's defaults", "time over `factored`"]
    print_table(
        header,
        [
            (
                form,
                len(figures),
                spread([f.ours for f in figures]),
                spread([f.peer for f in figures], 0),
                spread([f.to_peer for f in figures]),
                spread([f.to_peer_on_critical_path for f in figures]),
                spread([f.to_defaults for f in figures if f.to_defaults is not None]),
                spread([f.of_factored for f in figures], 2),
            )
            for form, figures in by_form.items()
        ],
    )
    print_table(
        ["form", "our iterations", "the best peer's", "floats"],
        [
            (
                form,
                spread([f.solution.iterations for f in figures], 0),
                spread([f.peer_iterations for f in figures], 0),
                max((f.solution.floats_vehicle_to_lane for f in figures), default=0),
            )
            for form, figures in by_form.items()
        ],
    )
    form = "factored" if "factored" in by_form else next(iter(by_form))
    figures = by_form[form]
    heats = {
        name: [f.heats[name] for f in figures if name in f.heats] for name in ("IPOPT", "FATROP")
    }
    print_table(
        [f"beside `{form}`", "draws solved", "fastest single run, ms", "iterations"],
        [
            (
                name,
                len(runs),
                spread([1e3 * run.own_seconds for run in runs], 0),
                spread([run.iterations for run in runs], 0),
            )
            for name, runs in heats.items()
        ],
    )
    print_table(["best peer", "draws"], Counter(f.peer_name for f in figures).most_common())


def main() -> int:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=positive, default=10)
    parser.add_argument("--first", type=whole, default=FIRST_SEED, help="the first seed")
    parser.add_argument("--repeat", type=positive, default=3, help="turns on each draw")
    parser.add_argument("--rear-end", nargs="+", choices=list(FORMS), default=list(FORMS))
    args = parser.parse_args()
    by_form: dict[str, list[Figures]] = {form: [] for form in args.rear_end}
    left_out = []
    for seed in tqdm(range(args.first, args.first + args.draws), unit="draw"):
        scenario = parse_scenario(draws.paper12(seed))
        for form, result in compare(scenario, list(by_form), args.repeat).items():
            if isinstance(result, str):
                left_out.append((seed, form, result))
            else:
                by_form[form].append(result)
    report(by_form)
    if left_out:
        print_table(["seed left out", "form", "why"], left_out)
    return int(any(why.startswith("missed") for _, _, why in left_out))


if __name__ == "__main__":
    sys.exit(main())
