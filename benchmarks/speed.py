"""Cold 12-vehicle solves beside the best of IPOPT, FATROP and SQP, for each rear-end form.

On each draw every setting of every peer runs once. Each solver's fastest settings that reach our
optimum, IPOPT at its defaults and our forms then take turns, in CPU time. In a turn each runs
twice, and the second counts: otherwise a short solve's time depends on who has just emptied the
processor's caches. The best peer of that draw counts, and a ratio is the median over the turns.
Cells give the median and the range over the draws. The peers solve the problem with the curve where
we do. The exit status is 1 if we miss an optimum that a peer finds.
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
from benchmarks.peers import Run
from intersection_pdip import api
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.study import draws
from intersection_pdip.study.variants import with_solver

KNOTS = (0, 33, 66, 100)
FORMS = {"dense": None, "factored": None, "primal": KNOTS, "dual": KNOTS}
FIRST_SEED = 5000
"""Neither our solver nor the peers' settings were tuned on the draws from here on."""
FINALISTS = {"IPOPT": 2, "FATROP": 1, "SQP": 2}
"""How many of a solver's settings take turns."""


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
        api.solve(self.scenario)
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
        cost = ours.solution.objective
        self.lowest = min((run.objective for _, run in tried if run.solved), default=cost)
        if excess_cost(cost, self.lowest) > AGREEMENT:
            # A time that strays far from its interval makes a false optimum; this solve has none.
            checked = ipopt.solve(ours.scenario, settings=ipopt.Settings(knots))
            self.lowest = checked.objective if checked.solved else self.lowest
        tried.sort(key=lambda pair: pair[1].own_seconds)
        reached = [peer for peer, run in tried if run.reaches(cost)]
        self.finalists = [
            (peer, list[Run]())
            for solver, count in FINALISTS.items()
            for peer in [peer for peer in reached if peer.solver == solver][:count]
        ]
        self.defaults: list[Run] = []

    def take_turn(self) -> None:
        """Run each finalist, and IPOPT at its defaults."""
        for peer, runs in [*self.finalists, (self._defaults, self.defaults)]:
            peer.run()
            runs.append(peer.run())


@dataclass(frozen=True)
class Rival:
    """A finalist beside one form. Ratios are its time over ours."""

    solver: str
    setting: str
    iterations: int
    milliseconds: float
    ratio: float
    ratio_on_critical_path: float
    """Of each one's fastest turn, which other work on the machine disturbed least."""


@dataclass(frozen=True)
class Figures:
    """One form on one draw."""

    solution: api.Solution
    milliseconds: float
    rivals: list[Rival]
    """The best first: the one with the least ratio."""
    to_defaults: float | None
    """Evaluations included. None if IPOPT's defaults did not reach the optimum."""
    of_factored: float
    """Our time over that of `factored`."""


def _ratio(above: Sequence[float], below: Sequence[float]) -> float:
    return statistics.median(a / b for a, b in zip(above, below, strict=True))


def _figures(ours: Ours, factored: Ours, others: Field) -> Figures:
    rivals = []
    for peer, runs in others.finalists:
        theirs = [run.own_seconds for run in runs]
        rival = Rival(
            solver=peer.solver,
            setting=f"{peer.setting}, from {peer.start}",
            iterations=runs[0].iterations,
            milliseconds=1e3 * statistics.median(theirs),
            ratio=_ratio(theirs, ours.seconds),
            ratio_on_critical_path=min(theirs) / min(ours.critical_path),
        )
        rivals.append(rival)
    defaults = [run.seconds for run in others.defaults]
    reached = others.defaults[0].reaches(ours.solution.objective)
    return Figures(
        solution=ours.solution,
        milliseconds=1e3 * statistics.median(ours.seconds),
        rivals=sorted(rivals, key=lambda rival: rival.ratio),
        to_defaults=_ratio(defaults, ours.seconds) if reached else None,
        of_factored=_ratio(ours.seconds, factored.seconds),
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
        elif not others.finalists:
            results[form] = "no peer reaches our optimum"
    for _ in range(turns):
        for runner in (*ours.values(), *fields.values()):
            runner.take_turn()
    return {
        form: results.get(form) or _figures(ours[form], ours["factored"], fields[FORMS[form]])
        for form in forms
    }


def _form_row(form: str, figures: list[Figures]) -> list[object]:
    best = [each.rivals[0] for each in figures]
    return [
        form,
        len(figures),
        spread([each.milliseconds for each in figures]),
        spread([rival.milliseconds for rival in best], 0),
        spread([rival.ratio for rival in best]),
        spread([rival.ratio_on_critical_path for rival in best]),
        spread([each.to_defaults for each in figures if each.to_defaults is not None]),
        spread([each.of_factored for each in figures], 2),
        spread([each.solution.iterations for each in figures], 0),
        max((each.solution.floats_vehicle_to_lane for each in figures), default=0),
    ]


def _solver_row(solver: str, figures: list[Figures]) -> list[object]:
    own = ([rival for rival in each.rivals if rival.solver == solver] for each in figures)
    best = [rivals[0] for rivals in own if rivals]
    settings = Counter(rival.setting for rival in best).most_common(1)
    return [
        solver,
        len(best),
        sum(each.rivals[0].solver == solver for each in figures),
        spread([rival.milliseconds for rival in best], 0),
        spread([rival.ratio for rival in best]),
        spread([rival.iterations for rival in best], 0),
        settings[0][0] if settings else "none",
    ]


def report(by_form: dict[str, list[Figures]]) -> None:
    """Print each form beside the best peer, and each solver at its best beside one form."""
    header = ["form", "draws", "ours, ms", "best peer, ms", "ratio", "ratio, critical path"]
    header += ["ratio to IPOPT's defaults", "time over `factored`", "iterations", "floats"]
    print_table(header, [_form_row(form, figures) for form, figures in by_form.items()])
    form = "factored" if "factored" in by_form else next(iter(by_form))
    header = ["solver", "draws", "best on", "ms", f"ratio to `{form}`", "iterations"]
    header += ["its best setting, most often"]
    print_table(header, [_solver_row(solver, by_form[form]) for solver in FINALISTS])


def main() -> int:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=positive, default=8)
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
