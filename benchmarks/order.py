"""How good is the chosen crossing order, and does its search keep the time budget?

The exit status is 1 if an order is worse than first come, first served, if fewer than 90% of the
small cases are within 1% of the best of all orders, or if a search overruns its budget.
"""

import argparse
import itertools
import math
import statistics
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from tqdm import tqdm

from benchmarks.common import positive, print_table, spread
from intersection_pdip import api
from intersection_pdip.model.driver import Driver
from intersection_pdip.ordering.candidates import candidate_orders, summarize
from intersection_pdip.pdip.schedule import Coupling, Member
from intersection_pdip.safety.margins import Margins
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.sim.loop import simulate
from intersection_pdip.study import draws

Draw = Callable[[int], dict[str, Any]]
NOISE = 1e-4
"""Costs that differ by less are the same to the solver."""


def small(seed: int, mixed: bool) -> dict[str, Any]:
    """Draw 4 to 6 vehicles: as in the paper's example, or with trucks and at any speed."""
    random = np.random.default_rng(seed)
    counts = np.bincount(random.permutation(12)[: random.integers(4, 7)] % 4, minlength=4).tolist()
    if mixed:
        return draws.draw(random, counts, (20.0, 100.0), (4.0, 20.0), truck_share=0.15)
    return draws.draw(random, counts, (80.0, 120.0))


def tight(seed: int) -> dict[str, Any]:
    """Draw one vehicle a lane, so near that some can no longer stop."""
    return draws.draw(seed, 1, (12.0, 35.0), (2.0, 22.0), truck_share=0.15)


def turning(seed: int) -> dict[str, Any]:
    """Draw 5 cars, each to a random exit, far enough away to slow for their bends."""
    random = np.random.default_rng(seed)
    document = draws.draw(random, random.permutation([2, 1, 1, 1]).tolist(), (45, 85), (8, 14))
    for vehicle in document["vehicles"]:
        exits = [lane for lane in draws.LANES if lane != vehicle["from"]]
        vehicle.update(to=exits[random.integers(3)], reference_speed=13.89)
    return document


def members_of(scenario: Scenario) -> list[Member]:
    """Return the vehicles as the center knows them at the start, nearest first."""
    members = []
    for vehicle in sorted(scenario.vehicles, key=lambda vehicle: -vehicle.position):
        driver = Driver(vehicle, scenario.horizon)
        head = driver.at(0, vehicle.position, vehicle.speed)
        intent = driver.drive(head, 0, steps=scenario.horizon.steps).states[:, 0].copy()
        summary = summarize(driver, head.states[0])
        members.append(Member(vehicle.id, vehicle.route.lane, vehicle.movement, intent, summary))
    return members


def constraints_of(coupling: Coupling, order: Sequence[Member]) -> frozenset[tuple[str, str]]:
    """Return who goes before whom, of the pairs for which that matters."""
    return frozenset(
        (first.id, second.id)
        for index, first in enumerate(order)
        for second in order[index + 1 :]
        if first.lane == second.lane or coupling.passes(first.movement, second.movement)
    )


def _merges(members: Sequence[Member]) -> Iterator[list[Member]]:
    if not members:
        yield []
    for head in {member.lane: member for member in reversed(members)}.values():
        for rest in _merges([member for member in members if member is not head]):
            yield [head, *rest]


def cost_of(scenario: Scenario, order: str | Sequence[Member]) -> float:
    """Return the optimum under an order or a rule; infinite if there is no plan."""
    named = order if isinstance(order, str) else tuple(member.id for member in order)
    solution = api.solve(replace(scenario, order=named))
    return solution.objective if solution.status == "solved" else math.inf


def best_of_all(scenario: Scenario) -> float:
    """Solve for every order that has constraints of its own."""
    coupling = Coupling(scenario, Margins())
    orders = {constraints_of(coupling, order): order for order in _merges(members_of(scenario))}
    return min(cost_of(scenario, order) for order in orders.values())


def _scenarios(draw: Draw, seeds: range) -> Iterator[Scenario]:
    return (parse_scenario(draw(seed)) for seed in tqdm(seeds, unit="draw", disable=None))


def exhaustive(seeds: range) -> bool:
    """Compare with the best of all orders."""
    rows, met = [], True
    for name, draw in {
        "4 to 6 cars": partial(small, mixed=False),
        "4 to 6 mixed": partial(small, mixed=True),
        "4 tight": tight,
        "5 turning": turning,
    }.items():
        costs = np.array([
            (best_of_all(scenario), cost_of(scenario, "optimize"), cost_of(scenario, "fcfs"))
            for scenario in _scenarios(draw, seeds)
        ])  # fmt: skip
        best, ours, fcfs = costs[costs[:, 0] < math.inf].T
        close = [int((cost <= 1.01 * best + NOISE).sum()) for cost in (ours, fcfs)]
        worst = ((ours - best - NOISE) / (best + NOISE)).max(initial=0.0)
        rows.append((name, len(best), *close, f"{worst:.1%}", *np.isinf([fcfs, ours]).sum(axis=1)))
        met &= close[0] >= 0.9 * len(best)
    header = ["draws", "feasible", "within 1%", "FCFS within 1%", "worst"]
    print_table([*header, "no plan: FCFS", "no plan: ours"], rows)
    return met


def _lanes_alone_feasible(scenario: Scenario) -> bool:
    """No order helps a vehicle that cannot avoid the one ahead of it."""
    lanes = (
        tuple(vehicle for vehicle in scenario.vehicles if vehicle.route.lane == lane)
        for lane in scenario.junction.lanes
    )
    return all(cost_of(replace(scenario, vehicles=lane), "fcfs") < math.inf for lane in lanes)


def gains(seeds: range) -> bool:
    """Compare with first come, first served."""
    rows, met = [], True
    for draw in (draws.paper12, draws.study16, draws.robustness):
        scenarios = (s for s in _scenarios(draw, seeds) if _lanes_alone_feasible(s))
        ours, fcfs = np.array([(cost_of(s, "optimize"), cost_of(s, "fcfs")) for s in scenarios]).T
        both, worse = np.isfinite(ours + fcfs), int((ours > fcfs + NOISE).sum())
        saved = spread((100.0 * (1.0 - ours[both] / fcfs[both])).tolist())
        rows.append((draw.__name__, len(ours), saved, worse, *np.isinf([fcfs, ours]).sum(axis=1)))
        met &= not worse
    header = ["draws", "lanes feasible", "cost saved, %", "worse"]
    print_table([*header, "no plan: FCFS", "no plan: ours"], rows)
    return met


def _processor_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return statistics.median(times)


def timing(seeds: range) -> bool:
    """Time the search and the summary, and solve under the one order of real time."""
    rows, met = [], True
    streams = (partial(draws.stream, per_lane=count) for count in (8, 30))
    for draw in (draws.paper12, draws.study16, *streams):
        shares, saved = [], []
        for scenario in _scenarios(draw, seeds[:5]):
            coupling, budget = Coupling(scenario, Margins()), scenario.solver.order_budget
            search = partial(candidate_orders, coupling, members_of(scenario), 0, budget, 1)
            ours, fcfs = cost_of(scenario, search()[0]), cost_of(scenario, "fcfs")
            shares.append(_processor_seconds(search) / budget)
            if fcfs < math.inf:
                saved.append(100.0 * (1.0 - ours / fcfs))
        rows.append((len(scenario.vehicles), spread(shares, 2), spread(saved)))
        met &= max(shares) <= 1.0
    print_table(["vehicles", "share of the budget", "cost saved by one order, %"], rows)
    driver = Driver(scenario.vehicles[0], scenario.horizon)
    state = driver.model.cruise_state(-150.0, 10.0)
    seconds = _processor_seconds(lambda: [summarize(driver, state) for _ in range(1000)])
    print(f"A summary has {len(summarize(driver, state))} floats and takes {1e3 * seconds:.0f} us.")
    return met


def traffic(seeds: range) -> bool:
    """Run 20 s of Poisson arrivals in the closed loop, under both rules."""
    rows = []
    demands = {
        "1800, straight": {"rate": 1800, "turns": {"straight": 1}},
        "900, turning": {"rate": 900},
    }
    for name, order in itertools.product(demands, ("fcfs", "optimize")):
        scenario = parse_scenario({
            "version": 1, "order": order,
            "intersection": {"layout": "four_way", "approach_length": 80, "exit_length": 30},
            "demand": {"duration": 20, "seed": seeds[0], **demands[name]},
        })  # fmt: skip
        summary = simulate(scenario).summary
        cleared = f"{summary['cleared']} of {len(scenario.arrivals)}"
        delays = (f"{summary[key]:.2f}" for key in ("mean_delay", "max_delay"))
        rows.append((name, order, cleared, *delays, summary["collisions"]))
    header = ["vehicles/h a lane", "order", "through", "mean delay, s", "longest, s", "collisions"]
    print_table(header, rows)
    return not any(row[-1] for row in rows)


def main() -> int:
    """Run the benchmark."""
    parts = {part.__name__: part for part in (exhaustive, gains, timing, traffic)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=positive, default=40)
    parser.add_argument("--first-seed", type=positive, default=1000)
    parser.add_argument("--only", choices=parts)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.draws)
    met = [part(seeds) for name, part in parts.items() if args.only in (None, name)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
