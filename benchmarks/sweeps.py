"""Do the paper's figures lie in the range that its unprinted quantities span?

`gaps` repeats the 16-vehicle study of V-C with the cars starting ever further apart. `cost` repeats
the 12-vehicle example of IV-G and V-D, under the paper's strategy, with the cost times a factor.
Every row of a sweep uses the same seeds. Cells give the median and the range.
"""

import argparse
import sys
from dataclasses import replace
from typing import ClassVar

from tqdm import tqdm

from benchmarks.common import positive, print_table, spread
from intersection_pdip import api
from intersection_pdip.model.base import Expression
from intersection_pdip.model.builtin import Electric
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.study import curve_study, draws
from intersection_pdip.study.comparison import part, percent
from intersection_pdip.study.variants import settle_order, suboptimality, with_solver

GAPS = (2.0, 5.0, 10.0, 15.0, 20.0, 25.0)
"""m between bumpers. Four cars within 100 m can keep 28.5 at most."""
FACTORS = (0.1, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0)
FLOORS = (1e-6, 1e-2)


class ScaledCost(Electric):
    """The paper's vehicle, with its whole cost times a factor."""

    parameters: ClassVar[dict[str, float]] = {**Electric.parameters, "cost_factor": 1.0}

    def stage_cost(self, x: Expression, u: Expression, reference_speed: Expression) -> Expression:
        """The terminal cost is derived from this one, and so grows alike."""
        return self.p.cost_factor * super().stage_cost(x, u, reference_speed)


def scaled(scenario: Scenario, factor: float) -> Scenario:
    """Return a scenario of `electric` vehicles with its cost times a factor."""
    vehicles = []
    for vehicle in scenario.vehicles:
        parameters = {**vehicle.type.parameters, "cost_factor": factor}
        kind = replace(vehicle.type, model="benchmarks.sweeps:ScaledCost", parameters=parameters)
        vehicles.append(replace(vehicle, type=kind))
    return replace(scenario, vehicles=tuple(vehicles))


def _gap_row(gap: float, count: int) -> list[object]:
    seeds = tqdm(range(count), desc=f"{gap:g} m", leave=False)
    cases = [curve_study.compare(parse_scenario(draws.study16(seed, gap)), seed) for seed in seeds]
    study = curve_study.summarize(cases)
    return [
        f"{gap:g}",
        part(study["compared"], count),
        part(study["by_room"][0]["scenarios"], count),
        part(study["small_suboptimality"], count),
        percent(study["median_suboptimality"]),
        percent((study["median_case"] or {}).get("first_input")),
        part(study["small_first_input"], count),
    ]


def gaps(count: int = 60) -> None:
    """Print what the curve costs, by the least gap at the start."""
    header = ["least starting gap, m", "compared", "a pair closes up", "curve costs under 0.1%"]
    header += [
        "median suboptimality",
        "first inputs, median scenario",
        "first inputs within 0.013%",
    ]
    paper = ["the paper", "500", "", "over 50%", "under 0.1%", "under 0.013%", ""]
    print_table(header, [*(_gap_row(gap, count) for gap in GAPS), paper])


def _cost_row(factor: float, examples: list[Scenario]) -> list[object]:
    solved = []
    for example in tqdm(examples, desc=f"times {factor:g}", leave=False):
        scenario = with_solver(scaled(example, factor), strategy="paper")
        fine, rough = (api.solve(with_solver(scenario, barrier_floor=floor)) for floor in FLOORS)
        if (share := suboptimality(rough, fine)) is not None:
            solved.append((fine, rough, share))
    return [
        f"{factor:g}",
        f"{len(solved)} of {len(examples)}",
        spread([fine.objective for fine, _, _ in solved]),
        spread([fine.iterations for fine, _, _ in solved], 0),
        spread([rough.iterations for _, rough, _ in solved], 0),
        spread([100.0 * share for _, _, share in solved], 2),
    ]


def cost(count: int = 20) -> None:
    """Print the iterations and what the barrier floor costs, by the factor on the cost."""
    examples = [settle_order(parse_scenario(draws.paper12(seed)))[0] for seed in range(count)]
    header = [
        "factor",
        "solved",
        "optimum",
        "iterations",
        "at τ_min = 1e-2",
        "its suboptimality, %",
    ]
    paper = ["the paper", "1", "not given", 33, 23, "under 1"]
    print_table(header, [*(_cost_row(factor, examples) for factor in FACTORS), paper])


def main() -> int:
    """Run a sweep."""
    sweeps = {"gaps": gaps, "cost": cost}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweep", choices=list(sweeps))
    parser.add_argument("--draws", type=positive, help="for each row (default: 60 and 20)")
    args = parser.parse_args()
    sweeps[args.sweep](*([args.draws] if args.draws else []))
    return 0


if __name__ == "__main__":
    sys.exit(main())
