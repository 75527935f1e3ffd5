"""Continuous traffic: delay against demand beside SUMO, a long run, maps, and the speed."""

import argparse
import json
import statistics
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from benchmarks.common import positive, print_table
from intersection_pdip import api
from intersection_pdip.scenario import ScenarioError, load_scenario, parse_scenario
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.sim.loop import simulate
from intersection_pdip.sim.results import Tally
from intersection_pdip.study.traffic.baselines import run_baselines
from intersection_pdip.study.traffic.comparison import LABELS, run_ours
from intersection_pdip.study.traffic.outcome import TrafficResult

CONTROLLERS = {name: label for name, label in LABELS.items() if name != "program"}
"""`four_way` is no map, and has no signal program of its own."""
MIXED = {"left": 0.2, "straight": 0.6, "right": 0.2}


@dataclass(frozen=True)
class Series:
    """One panel of the plot."""

    turns: Mapping[str, float]
    rates: Sequence[int]
    settings: Mapping[str, object] = field(default_factory=dict)


SUDDEN = {"safety": {"sudden_stops": True}}
POOR = {"network": {"loss": 0.3, "delay": 0.1}}
SWEEP = {
    "straight, sudden stops": Series({"straight": 1}, (200, 600, 900, 1200, 1800), SUDDEN),
    "turns, sudden stops": Series(MIXED, (200, 400, 600, 900), SUDDEN),
    "turns, poor radio, sudden stops": Series(MIXED, (200, 400, 600), SUDDEN | POOR),
    "straight": Series({"straight": 1}, (200, 600, 1200, 1800, 2700)),
    "turns": Series(MIXED, (200, 400, 600, 900, 1400)),
    "turns, poor radio": Series(MIXED, (200, 400, 600), POOR),
}
Results = dict[str, dict[int, dict[str, TrafficResult]]]
"""By series, rate and controller."""
_COLUMNS = {
    "mean delay, s": ("mean_delay", 1, 1.0),
    "travel time, s": ("travel_time", 1, 1.0),
    "stops": ("stops", 2, 1.0),
    "throughput, /h": ("throughput", 0, 1.0),
    "energy, kJ": ("energy", 0, 1e-3),
}


def four_way(
    rate: float, duration: float, turns: Mapping[str, float], seed: int = 1, **more: object
) -> Scenario:
    """Return Poisson arrivals of cars at 13.89 m/s; `rate` is in vehicles an hour a lane."""
    return parse_scenario(
        {
            "intersection": {"layout": "four_way", "speed_limit": 13.89},
            "horizon": {"steps": 75, "dt": 0.2},
            "demand": {"rate": rate, "duration": duration, "seed": seed, "turns": dict(turns)},
            **more,
        }
    )


def _compare(scenario: Scenario) -> dict[str, TrafficResult]:
    api.prepare(scenario)
    with tempfile.TemporaryDirectory() as name:
        ours, _ = run_ours(scenario, Path(name, "ours"))
        return {"ours": ours, **run_baselines(scenario, Path(name))}


def _plot(results: Results, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 6.5), layout="constrained")
    panels = figure.subplots(2, len(results) // 2, sharey=True).ravel()
    for axes, (title, cases) in zip(panels, results.items(), strict=True):
        for (name, label), marker in zip(CONTROLLERS.items(), "os^", strict=True):
            delays = [case[name].mean_delay for case in cases.values()]
            axes.plot(list(cases), delays, marker=marker, label=label)
        axes.set(title=title, xlabel="demand, vehicles/h a lane", xticks=list(cases))
        axes.set_yscale("symlog", linthresh=1)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    panels[0].set_ylim(0, None)
    figure.supylabel("mean delay, s (linear below 1)", fontsize="medium")
    panels[-1].legend(loc="lower right")
    figure.savefig(path, dpi=110)


def _cell(case: Mapping[str, TrafficResult], key: str, digits: int, scale: float) -> str:
    values = [getattr(case[name], key) for name in CONTROLLERS]
    return " / ".join("-" if v is None else f"{v * scale:z.{digits}f}" for v in values)


def _sweep(args: argparse.Namespace) -> int:
    results: Results = {title: {} for title in SWEEP}
    rows, failures = [], 0
    for title, series in SWEEP.items():
        for rate in series.rates:
            # A rate only stretches a seed's arrival times, so every case has the same vehicles.
            duration, began = 3600 * args.vehicles / rate, time.process_time()
            scenario = four_way(rate, duration, series.turns, args.seed, **series.settings)
            case = results[title][rate] = _compare(scenario)
            ours = case["ours"]
            failures += ours.collisions + ours.vehicles - ours.through
            rows.append((title, rate, *(_cell(case, *column) for column in _COLUMNS.values())))
            print(*rows[-1], f"{time.process_time() - began:.0f} CPU-s", sep=", ", file=sys.stderr)
    print(
        f"{ours.vehicles} vehicles a case. Each cell:", " / ".join(CONTROLLERS.values()), end="\n\n"
    )
    print_table(("traffic", "vehicles/h a lane", *_COLUMNS), rows)
    for name, label in CONTROLLERS.items():
        runs = [case[name] for cases in results.values() for case in cases.values()]
        print(
            f"{label}: {sum(run.vehicles - run.through for run in runs)} not through, "
            f"{sum(run.collisions for run in runs)} collisions, "
            f"{sum(run.teleports for run in runs)} teleports"
        )
    if args.plot:
        _plot(results, args.plot)
    return int(failures > 0)


def _hour(args: argparse.Namespace) -> int:
    duration = 60.0 * args.minutes
    scenario, process = four_way(args.rate, duration, MIXED), psutil.Process()
    api.prepare(scenario)
    # Seconds of each period and bytes at its end, for the first and the last sixth.
    windows: dict[float, list[float]] = {0.0: [], duration * 5 / 6: []}
    memory, counts = dict.fromkeys(windows, 0), {start: [0, 0] for start in windows}
    last = time.process_time()

    def observe(tally: Tally) -> None:
        nonlocal last
        spent = time.process_time() - last
        for start, seconds in windows.items():
            if tally.time <= start:
                counts[start][0] = tally.cleared
            elif tally.time <= start + duration / 6:
                seconds.append(spent)
                memory[start], counts[start][1] = process.memory_info().rss, tally.cleared
        last = time.process_time()

    result = simulate(scenario, observer=observe)
    rows = [
        (f"{start / 60:.3g} to {(start + duration / 6) / 60:.3g}",
         counts[start][1] - counts[start][0],
         f"{memory[start] / 1e6:.1f}", f"{1e3 * statistics.median(seconds):.1f}",
         f"{1e3 * statistics.quantiles(seconds, n=100)[-1]:.1f}")
        for start, seconds in windows.items()
        if len(seconds) > 1
    ]  # fmt: skip
    header = ("minutes", "vehicles through", "memory at the end, MB", "median period, CPU ms")
    print_table((*header, "99th percentile"), rows)
    print(result.text())
    return result.exit_status


def _mixed(path: Path, args: argparse.Namespace) -> Scenario:
    """Return a file's junction and settings, with cars and trucks on all of its routes."""
    document = json.loads(load_scenario(path, roadside=True).document)
    types = {"car": 0.9, "truck": 0.1}
    demand = {"rate": args.rate, "duration": 60.0 * args.minutes, "seed": 1, "types": types}
    return parse_scenario(document | {"vehicles": [], "order": "optimize", "demand": demand})


def _maps(args: argparse.Namespace) -> int:
    scenarios = [_mixed(path, args) for path in args.files]
    rows, status = [], 0
    for scenario in scenarios:
        api.prepare(scenario)
        result = simulate(scenario)
        s, junction = result.summary, scenario.junction
        status |= result.exit_status
        rows.append(
            (junction.name, len(junction.lanes), len(junction.routes),
             f"{s['cleared']} of {s['vehicles']}", s["collisions"],
             f"{s['closest']['gap']:.2f}" if s["closest"] else "-",
             f"{s['mean_delay']:z.1f}" if s["cleared"] else "-")
        )  # fmt: skip
        print(junction.name, result.text(), sep="\n", file=sys.stderr)
    header = ("junction", "lanes", "routes", "through", "overlaps", "smallest gap, m")
    print_table((*header, "mean delay, s"), rows)
    return status


def _speed(args: argparse.Namespace) -> int:
    rows, status = [], 0
    for path in args.files:
        scenario = load_scenario(path)
        api.prepare(scenario)
        with tempfile.TemporaryDirectory() as folder:
            began = time.process_time()
            result = simulate(scenario, folder)
            seconds, s = time.process_time() - began, result.summary
        status |= result.exit_status
        rows.append(
            (path.name, s["cleared"], s["cycles"], f"{s['cost']:.1f}", f"{s['duration']:.1f}",
             f"{seconds:.1f}", f"{s['duration'] / seconds:.1f}")
        )  # fmt: skip
    header = ("scenario", "vehicles through", "solves", "cost", "simulated, s", "CPU, s")
    print_table((*header, "times real time"), rows)
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Run one mode. The status is 1 if our vehicles collided or were left over."""
    parser = argparse.ArgumentParser(description=__doc__)
    modes = parser.add_subparsers(required=True)
    sweep = modes.add_parser("sweep", help="delay against demand, for the three controllers")
    sweep.add_argument("--plot", type=Path, metavar="PNG")
    sweep.add_argument("--seed", type=int, default=1)
    sweep.add_argument("--vehicles", type=positive, default=25, help="expected, on each lane")
    sweep.set_defaults(handler=_sweep)
    hour = modes.add_parser("hour", help="memory and cycle time early and late in a long run")
    hour.set_defaults(handler=_hour)
    maps = modes.add_parser("maps", help="mixed turning traffic on each scenario's junction")
    maps.add_argument("files", nargs="+", type=Path, metavar="FILE")
    maps.set_defaults(handler=_maps)
    speed = modes.add_parser("speed", help="`simulate` with a run folder, against real time")
    speed.add_argument("files", nargs="+", type=Path, metavar="FILE")
    speed.set_defaults(handler=_speed)
    for mode, minutes, rate in ((hour, 60, 300), (maps, 10, 150)):
        mode.add_argument("--minutes", type=positive, default=minutes)
        mode.add_argument("--rate", type=positive, default=rate, help="vehicles an hour a lane")
    args = parser.parse_args(argv)
    try:
        return int(args.handler(args))
    except ScenarioError as error:
        parser.error(str(error))


if __name__ == "__main__":
    sys.exit(main())
