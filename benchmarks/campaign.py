"""The fault campaign: seeded closed-loop runs under loss, delay, disturbances and failing nodes.

`python -m benchmarks.campaign --runs 1000` counts overlapping footprints. `--unsafe` switches the
safety layer off, `--kind traffic` draws turns and arrivals, and `--loss-sweep` tabulates delay
against loss. The exit status is 1 after an overlap, or with `--unsafe` if there was none.
"""

import argparse
import multiprocessing
import statistics
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from tqdm import tqdm

from benchmarks.common import positive
from intersection_pdip import api
from intersection_pdip.safety.margins import Margins
from intersection_pdip.safety.standby import starts_safely
from intersection_pdip.scenario import ScenarioError, parse_scenario
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.sim.loop import simulate
from intersection_pdip.study import draws

DISTURBANCE = {"position_noise": 0.1, "speed_noise": 0.05, "mass_error": 0.1, "actuator_lag": 0.1}
KINDS = ("listed", "traffic")
TURNS = {"left": 0.3, "straight": 0.4, "right": 0.3}


def _traffic(random: np.random.Generator, kind: str) -> tuple[dict[str, Any], list[str]]:
    """Return a scenario without impairments, and ids of vehicles that may fail."""
    if kind == "listed":
        counts = random.integers(0, 3, 4)
        counts[random.choice(4, 2, replace=False)] |= 1
        document = draws.draw(random, counts.tolist(), (35.0, 110.0), (6.0, 19.44), 0.2)
    else:
        demand = {
            "rate": float(random.uniform(400, 1100)),
            "duration": 10,
            "seed": int(random.integers(2**31)),
            "turns": TURNS,
            "types": {"car": 0.85, "truck": 0.15},
        }
        layout = {"layout": "four_way", "approach_length": 90, "exit_length": 35}
        document = {"intersection": layout, "demand": demand}
    document |= {
        "horizon": {"steps": 60, "dt": 0.2},
        "order": str(random.choice(["fcfs", "optimize"])),
    }
    scenario = parse_scenario(document)
    return document, [vehicle.id for vehicle in (*scenario.vehicles, *scenario.arrivals)]


def _faults(
    random: np.random.Generator, vehicles: list[str], span: float, delay: float
) -> list[dict[str, Any]]:
    faults = []
    for _ in range(random.integers(0, 3)):
        lane = f"lane_center/{random.choice(draws.LANES)}"
        node = ("intersection_center", lane, str(random.choice(vehicles)))[random.integers(3)]
        fault: dict[str, Any] = {
            "time": float(random.uniform(0.0, span)),
            str(random.choice(["crash", "silence"])): node,
        }
        if random.random() < 0.3:  # while a period's authorities and their answers are under way
            fault["time"] = round(fault["time"] * 5) / 5 + float(random.uniform(0.0, 2.0 * delay))
        if "silence" in fault or random.random() < 0.75:
            fault["duration"] = float(random.uniform(0.1, 6.0))
        faults.append(fault)
    return faults


def draw(
    seed: int, kind: str = "listed", layer: bool = True, loss: float | None = None
) -> Scenario:
    """Draw one run, from a start at which braking keeps the vehicles apart.

    With `loss` the network has that loss and 5 ms of delay, and no node fails.
    """
    random = np.random.default_rng([seed, KINDS.index(kind)])
    while True:
        try:
            document, vehicles = _traffic(random, kind)
        except (ScenarioError, ValueError):
            continue  # the vehicles did not fit, or none arrived
        delay = float(random.choice([0.0, 0.002, 0.01, 0.03, random.uniform(0.0, 0.1)]))
        document["network"] = {
            "loss": float(random.choice([0.0, random.uniform(0.0, 0.5)], p=[0.1, 0.9])),
            "delay": 0.7 * delay,
            "jitter": 0.3 * delay,
            "duplication": float(random.choice([0.0, 0.1])),
            "seed": seed,
        }
        if random.random() < 0.85:
            document["disturbance"] = DISTURBANCE | {"seed": seed}
        document["faults"] = _faults(random, vehicles, 6.0 if kind == "listed" else 15.0, delay)
        if loss is not None:
            document["network"] = {"loss": loss, "delay": 0.005, "jitter": 0.002, "seed": seed}
            document["faults"] = []
        if starts_safely(parse_scenario(document), realtime=False):
            document["safety"] = document.get("safety", {}) | {"layer": layer}
            return parse_scenario(document)


def run(seed: int, **options: Any) -> dict[str, Any]:
    """Simulate one draw; return its summary, with what the tables need of the draw."""
    scenario = draw(seed, **options)
    summary = simulate(scenario).summary
    return summary | {
        "seed": seed,
        "loss": scenario.network.loss,
        "dead": any(fault.duration == np.inf for fault in scenario.faults),
        "margin": Margins.of(scenario).tracking,
    }


def _run_all(
    work: Callable[[int], dict[str, Any]], seeds: Iterable[int], jobs: int
) -> list[dict[str, Any]]:
    seeds = list(seeds)
    with multiprocessing.Pool(jobs) as pool:
        return list(tqdm(pool.imap_unordered(work, seeds), total=len(seeds), disable=None))


def _report(runs: list[dict[str, Any]]) -> None:
    alive = [r for r in runs if not r["dead"]]
    stuck = [r for r in alive if r["cleared"] < r["vehicles"]]
    gaps = [r["closest"]["gap"] for r in runs if r["closest"]]
    statuses = sum((Counter(r["cycle_statuses"]) for r in runs), Counter())
    print(f"runs: {len(runs)}, vehicles: {sum(r['vehicles'] for r in runs)}")
    print(
        "runs with an overlap:",
        sum(r["collisions"] > 0 for r in runs),
        [r["seed"] for r in runs if r["collisions"]][:20],
    )
    print(f"smallest gap between footprints: {min(gaps, default=np.inf):.2f} m")
    strayed = max(r["tracking_error"] / r["margin"] for r in runs)
    print(f"largest tracking error: {strayed:.0%} of the margin")
    print(f"runs in which every node lives or returns: {len(alive)}")
    print(
        "  of these, with vehicles left over:",
        len(stuck),
        [(r["seed"], round(r["loss"], 2)) for r in stuck][:20],
    )
    print("solves:", dict(statuses))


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
    parser.add_argument("--runs", type=positive, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--kind", choices=KINDS, default="listed")
    parser.add_argument("--jobs", type=positive, default=multiprocessing.cpu_count())
    parser.add_argument("--unsafe", action="store_true", help="switch the safety layer off")
    parser.add_argument("--loss-sweep", action="store_true")
    arguments = parser.parse_args()
    api.prepare(draw(0, arguments.kind))
    seeds = range(arguments.first, arguments.first + arguments.runs)
    if arguments.loss_sweep:
        _sweep(arguments, seeds)
    else:
        work = partial(run, kind=arguments.kind, layer=not arguments.unsafe)
        runs = _run_all(work, seeds, arguments.jobs)
        _report(runs)
        if any(r["collisions"] for r in runs) != arguments.unsafe:
            raise SystemExit(1)


if __name__ == "__main__":
    main()
