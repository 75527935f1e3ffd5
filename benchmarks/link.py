"""What a real link costs: the closed loop on a lossy network, on ITS-G5 and in real time.

Each cost is a ratio to that of `simulate` on an ideal network, for the same arrivals. `realtime`
starts the nodes, so it needs ROS and an otherwise idle machine.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from benchmarks.common import positive, print_table
from intersection_pdip import parse_scenario, simulate
from intersection_pdip.study import draws

Document = dict[str, Any]
Summary = dict[str, Any]

NETWORKS: dict[str, Document] = {
    "lossy": {"delay": 0.01, "jitter": 0.005, "loss": 0.05},
    "its_g5": {"radio": "its_g5"},
}
CASES = (*NETWORKS, "realtime")


def busy(seed: int) -> Document:
    """Return 40 s of arrivals at 900 vehicles/h a lane: 20% left, 20% right, 10% trucks."""
    turns, types = {"left": 0.2, "straight": 0.6, "right": 0.2}, {"car": 0.9, "truck": 0.1}
    demand = {"rate": 900, "duration": 40, "seed": seed, "turns": turns, "types": types}
    return {"intersection": {"layout": "four_way"}, "demand": demand}


def cold(seed: int) -> Document:
    """Return twelve cars as in the paper. The order is optimised for odd seeds."""
    return draws.paper12(seed) | ({"order": "optimize"} if seed % 2 else {})


def measure(document: Document, case: str, base: Path) -> Summary:
    """Return the summary of one run."""
    if case != "realtime":
        network = {"network": NETWORKS[case]} if case in NETWORKS else {}
        return simulate(parse_scenario(document | network, base=base)).summary
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder, "scenario.json"), Path(folder, "run")
        file.write_text(json.dumps(document))
        command = ["run", str(file), "--realtime", "--quiet", "--out", str(out)]
        subprocess.run(
            [sys.executable, "-m", "intersection_pdip", *command], stdout=subprocess.DEVNULL
        )
        return dict(json.loads((out / "summary.json").read_text()))


def _rate(summary: Summary) -> float:
    return float(8e-6 * summary["traffic"]["bytes"] / summary["duration"])


def _air(runs: Sequence[Summary]) -> list[str]:
    radios = [run["radio"] for run in runs if "radio" in run]
    if not radios:
        return ["", ""]
    return [f"{max(r[key] for r in radios):.1%}" for key in ("max_load", "max_station_share")]


def _through(runs: Sequence[Summary]) -> str:
    total = {key: sum(run[key] for run in runs) for key in ("cleared", "vehicles", "collisions")}
    return "{cleared} of {vehicles}, {collisions}".format(**total)


def costs(documents: Sequence[Document], cases: Sequence[str], base: Path) -> Iterator[list[str]]:
    """Yield a row for the ideal network, and one for each case."""
    ideal = [measure(document, "ideal", base) for document in documents]
    for case in ("ideal", *cases):
        runs = ideal if case == "ideal" else [measure(d, case, base) for d in documents]
        ratios = [run["cost"] / own["cost"] for run, own in zip(runs, ideal, strict=True)]
        print(case, *(f"{ratio:.3f}" for ratio in ratios), file=sys.stderr, flush=True)
        yield [
            case,
            f"{statistics.fmean(ratios):.2f}",
            f"{max(ratios):.2f}",
            f"{statistics.fmean(run['mean_delay'] for run in runs):.2f}",
            f"{max(map(_rate, runs)):.2f}",
            *_air(runs),
            _through(runs),
        ]


def crowd(count: int) -> list[str]:
    """Return a row for so many cars that are all in range from the start, 25 m apart."""
    document = draws.stream(0, count // 4) | {"order": "optimize"}
    runs = [measure(document, case, Path()) for case in ("lossy", "its_g5")]
    radio = runs[1]["radio"]
    return [
        str(4 * (count // 4)),
        *_air(runs),
        f"{radio['collided'] / radio['frames']:.1%}",
        *(f"{run['mean_delay']:.2f}" for run in runs),
        _through(runs[1:]),
    ]


def main() -> None:
    """Print the tables of docs/communication.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", help="busy, cold, crowd, or a scenario's file in JSON")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(NETWORKS))
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=positive, default=10)
    parser.add_argument("--sudden-stops", action="store_true")
    parser.add_argument("--vehicles", nargs="+", type=positive, default=[24, 48, 72, 96])
    arguments = parser.parse_args()
    air = ("channel, at most", "station, at most")
    if arguments.scenario == "crowd":
        columns = ("vehicles", *air, "collided", "delay if lossy, s", "delay, s")
        print_table((*columns, "through, overlaps"), map(crowd, arguments.vehicles))
        return
    file, draw = Path(arguments.scenario), {"busy": busy, "cold": cold}.get(arguments.scenario)
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    documents = list(map(draw, seeds)) if draw else [json.loads(file.read_text())]
    for document in documents if arguments.sudden_stops else ():
        document["safety"] = document.get("safety", {}) | {"sudden_stops": True}
    print_table(
        ("case", "cost, mean", "worst", "delay, s", "Mbit/s, at most", *air, "through, overlaps"),
        costs(documents, arguments.cases, file.parent),
    )


if __name__ == "__main__":
    main()
