"""The fault campaign: seeded closed-loop runs on the deployed path, in which much goes wrong.

`python -m benchmarks.campaign --runs 2000` counts overlapping footprints under `sudden_stops`.
`--kind` chooses other traffic, `--unsafe` switches the safety layer off, `--without` one rule of
it, and `--loss-sweep` tabulates delay against loss. The exit status is 1 after an overlap, or with
`--unsafe` if there was none.
"""

import argparse
import math
import multiprocessing
import statistics
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from functools import partial
from typing import Any

from tqdm import tqdm

from benchmarks.campaign_draws import KINDS, VILLAGE, draw
from benchmarks.common import positive
from benchmarks.rules import RULES
from intersection_pdip import api
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.scenario.types import KINDS as ROAD_USERS
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.sim.loop import Simulation
from intersection_pdip.sim.results import RunLog

AFTER_DEATH = 25.0
"""s for which a run goes on after its last fault began, if a node stays dead."""


def _dead(scenario: Scenario) -> bool:
    return any(f.kind == "crash" and f.duration == math.inf for f in scenario.faults)


def _features(scenario: Scenario) -> set[str]:
    """Return what a draw contains, to show what the campaign has covered."""
    models = {vehicle.type.name for vehicle in (*scenario.vehicles, *scenario.arrivals)}
    found = {fault.kind for fault in scenario.faults} | models
    found |= {scenario.network.radio} if scenario.network.radio else set()
    found |= {"pedestrians"} if scenario.pedestrians else set()
    found |= {"no stand-ins"} if scenario.solver.stand_ins is False else set()
    return found | ({"laps"} if scenario.visitors else set()) | {scenario.junction.name}


def run(seed: int, without: str = "", **options: Any) -> dict[str, Any]:
    """Simulate one draw; return its summary, with what the tables need of the draw."""
    scenario = draw(seed, **options)
    clearances, features = clearances_of(scenario), _features(scenario)
    last = max((fault.time for fault in scenario.faults), default=0.0)
    until = last + AFTER_DEATH if _dead(scenario) else math.inf
    with RULES[without].off() if without else nullcontext():
        simulation = Simulation(scenario, RunLog(scenario, None, sumo=bool(scenario.signal)), None)
        world = simulation.world
        while world.ending is None and world.time < until:
            simulation.period()
            for body in (world.vehicles[name].body for name in world.in_scene):
                movement = body.vehicle.movement
                inside = (
                    clearances.threshold(movement) < body.position < clearances.way_out(movement)
                )
                if inside and not body.speed:
                    features.add("standing in the junction")
    return simulation.finish().summary | {
        "seed": seed,
        "loss": scenario.network.loss,
        "dead": _dead(scenario),
        "margin": clearances.margins.tracking,
        "features": features,
    }


def _run_all(
    work: Callable[[int], dict[str, Any]], seeds: Iterable[int], jobs: int, first: bool = False
) -> list[dict[str, Any]]:
    """Return the runs in the order of their seeds; with `first`, up to the first overlap."""
    seeds, runs = list(seeds), []
    with multiprocessing.Pool(jobs) as pool:
        for result in tqdm(pool.imap(work, seeds), total=len(seeds), disable=None):
            runs.append(result)
            if result["collisions"] and first:
                break
    return runs


def _report(runs: list[dict[str, Any]]) -> None:
    alive = [r for r in runs if not r["dead"]]
    stuck = [r for r in alive if r["cleared"] + r["withdrawn"] < r["vehicles"] or r["left_over"]]
    closest = min(((r["closest"]["gap"], r["seed"]) for r in runs if r["closest"]), default=None)
    hit = [r["seed"] for r in runs if r["collisions"]]
    print(f"runs: {len(runs)}, vehicles: {sum(r['vehicles'] for r in runs)}")
    print("runs with an overlap:", len(hit), hit[:20])
    if judged := [r for r in runs if "sumo_collisions" in r]:
        hit = [r["seed"] for r in judged if r["sumo_collisions"]]
        print("runs in which SUMO finds a collision:", len(hit), hit[:20])
        print("road users:", {k: sum(r["kinds"][k]["count"] for r in judged) for k in ROAD_USERS})
    if closest:
        print(f"smallest gap between footprints: {closest[0]:.2f} m, seed {closest[1]}")
    if kept := [r for r in runs if not r["features"] & {"brake", "clock", "stray", "disengage"}]:
        strayed = max(r["tracking_error"] / r["margin"] for r in kept)
        print(f"largest tracking error: {strayed:.0%} of the margin")
    print(f"runs in which every node lives or returns: {len(alive)}")
    print("  of these, with vehicles left over:", len(stuck), [r["seed"] for r in stuck][:20])
    alarmed = [r["seed"] for r in runs if "no_safe_plan" in r["cycle_statuses"]]
    print("runs that report no_safe_plan:", len(alarmed), alarmed[:20])
    print("runs with:", dict(Counter(name for r in runs for name in sorted(r["features"]))))
    print("solves:", dict(sum((Counter(r["cycle_statuses"]) for r in runs), Counter())))


def _without(arguments: argparse.Namespace, seeds: range) -> None:
    print("| rule switched off | kind | first overlap |")
    print("|---|---|---|")
    for name in RULES if arguments.without == ["all"] else arguments.without:
        kind = RULES[name].kind
        work = partial(run, without=name, kind=kind, maps=arguments.maps)
        runs = _run_all(work, seeds, arguments.jobs, first=True)
        found = f"seed {runs[-1]['seed']}" if runs[-1]["collisions"] else f"none in {len(runs)}"
        print(f"| {name} | {kind} | {found} |", flush=True)


def _sweep(arguments: argparse.Namespace, seeds: range) -> None:
    print("| loss | vehicles through | overlaps | mean delay, s | solves in time |")
    print("|---|---|---|---|---|")
    for loss in (0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5):
        runs = _run_all(partial(run, kind=arguments.kind, loss=loss), seeds, arguments.jobs)
        total = {
            key: sum(r[key] for r in runs)
            for key in ("cleared", "vehicles", "collisions", "cycles", "cycles_converged")
        }
        delay = statistics.fmean([r["mean_delay"] for r in runs], [r["cleared"] for r in runs])
        print(
            f"| {loss:.0%} | {total['cleared']} of {total['vehicles']} | {total['collisions']} "
            f"| {delay:.2f} | {total['cycles_converged'] / total['cycles']:.0%} |"
        )


def main() -> None:
    """Run the campaign."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=positive, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--kind", choices=KINDS, default="site")
    parser.add_argument("--maps", nargs="+", default=[VILLAGE], metavar="FILE:JUNCTION")
    parser.add_argument("--without", nargs="+", choices=["all", *RULES], metavar="RULE")
    parser.add_argument("--jobs", type=positive, default=multiprocessing.cpu_count())
    parser.add_argument("--unsafe", action="store_true", help="switch the safety layer off")
    parser.add_argument("--loss-sweep", action="store_true")
    arguments = parser.parse_args()
    api.prepare(draw(0, arguments.kind))
    seeds = range(arguments.first, arguments.first + arguments.runs)
    if arguments.loss_sweep:
        _sweep(arguments, seeds)
    elif arguments.without:
        _without(arguments, seeds)
    else:
        work = partial(run, kind=arguments.kind, layer=not arguments.unsafe, maps=arguments.maps)
        runs = _run_all(work, seeds, arguments.jobs)
        _report(runs)
        if any(r["collisions"] or r.get("sumo_collisions") for r in runs) != arguments.unsafe:
            raise SystemExit(1)


if __name__ == "__main__":
    main()
