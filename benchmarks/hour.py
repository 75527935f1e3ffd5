"""An hour of random traffic over DDS in real time: does any node grow, or slow down?

It samples each node's process, and compares the first quarter of the time with the last. A busy
machine stretches cycle times, so there only the CPU time can be judged.
"""

import argparse
import csv
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import yaml

from benchmarks.common import positive

COLUMNS = ("time", "cycles", "node", "megabytes", "cpu", "threads", "files")
Rows = list[dict[str, str]]


def _scenario(arguments: argparse.Namespace) -> str:
    turns = {"left": 0.2, "straight": 0.6, "right": 0.2}
    scenario = {
        "version": 1,
        "horizon": {"steps": arguments.steps, "dt": 0.2},
        "intersection": {"layout": "four_way", "speed_limit": 13.89},
        "demand": {"rate": arguments.rate, "duration": arguments.seconds, "turns": turns},
    }
    return yaml.safe_dump(scenario)


def _table(path: Path) -> Rows:
    """Return the complete rows of a file that may be growing."""
    return list(csv.DictReader(path.read_text().split("\n")[:-1]))


def _nodes(run: psutil.Process) -> Iterator[tuple[str, float, float, int, int]]:
    """Yield each node's name, resident MB, CPU seconds, threads and open files."""
    for child in run.children():
        with suppress(psutil.Error):
            cpu = child.cpu_times()
            for name in (word[8:] for word in child.cmdline() if word.startswith("__node:=")):
                size, used = child.memory_info().rss / 2**20, cpu.user + cpu.system
                yield name, round(size, 2), round(used, 2), child.num_threads(), child.num_fds()


def measure(arguments: argparse.Namespace) -> int:
    """Run the traffic and write samples.csv as it goes; return the run's exit status."""
    folder = arguments.folder
    folder.mkdir(parents=True)
    (folder / "traffic.yaml").write_text(_scenario(arguments))
    command = [sys.executable, "-m", "intersection_pdip", "run", str(folder / "traffic.yaml")]
    command += ["--realtime", "--quiet", "--workers", str(arguments.workers)]
    cycles, began = folder / "run" / "cycles.csv", None
    with (
        psutil.Popen([*command, "--out", str(folder / "run")]) as run,
        (folder / "samples.csv").open("w", buffering=1) as file,
    ):
        samples = csv.writer(file, lineterminator="\n")
        samples.writerow(COLUMNS)
        while run.poll() is None:
            if cycles.exists() and (count := cycles.read_bytes().count(b"\n")):
                began = began or time.monotonic()
                now = round(time.monotonic() - began, 1)
                if now <= arguments.seconds:
                    samples.writerows((now, count - 1, *node) for node in _nodes(run))
            time.sleep(min(10.0, arguments.seconds / 40))
    return int(run.returncode)


def _of_node(samples: Rows) -> list[str]:
    memory, threads, files = (
        np.median([float(sample[key]) for sample in samples])
        for key in ("megabytes", "threads", "files")
    )
    cpu, cycles = (float(samples[-1][key]) - float(samples[0][key]) for key in ("cpu", "cycles"))
    each = f"{1e3 * cpu / cycles:.1f}" if cycles else "none"
    span = float(samples[-1]["time"]) - float(samples[0]["time"])
    share = f"{100 * cpu / span:.1f}" if span else "none"
    return [f"{memory:.1f}", share, each, f"{threads:.0f}", f"{files:.0f}"]


def _of_cycles(cycles: Rows) -> str:
    if not cycles:
        return "no cycle"
    median, high = 1e3 * np.percentile([float(cycle["seconds"]) for cycle in cycles], [50, 99])
    vehicles = np.mean([len(cycle["order"].split()) for cycle in cycles])
    return (
        f"{len(cycles)} cycles of {vehicles:.1f} vehicles on average; "
        f"median {median:.0f} ms, 99th percentile {high:.0f} ms"
    )


def show(folder: Path) -> None:
    """Print the first quarter of the samples against the last."""
    samples, cycles = _table(folder / "samples.csv"), _table(folder / "run" / "cycles.csv")
    if not samples:
        raise SystemExit(f"{folder} has no samples: the run has not begun")
    end = float(samples[-1]["time"])
    first = [sample for sample in samples if float(sample["time"]) <= 0.25 * end]
    last = [sample for sample in samples if float(sample["time"]) >= 0.75 * end]
    print(f"{end:.0f} s, the first quarter → the last\n")
    print("| Node | Resident MB | CPU, % | CPU ms a cycle | Threads | Open files |")
    print("|---" * 6 + "|")
    for node in sorted({sample["node"] for sample in first}):
        before, after = ([each for each in part if each["node"] == node] for part in (first, last))
        pairs = zip(_of_node(before), _of_node(after) if after else ["ended"] * 5, strict=True)
        print(f"| `{node}` | {' | '.join(map(' → '.join, pairs))} |")
    print()
    for name, part in (("first", first), ("last", last)):
        print(f"{name}: {_of_cycles(cycles[int(part[0]['cycles']) : int(part[-1]['cycles'])])}")


def main() -> None:
    """Measure into a new folder, or show what a folder holds so far."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the scenario, the run and samples.csv")
    parser.add_argument("--show", action="store_true", help="only print the folder's table")
    parser.add_argument("--seconds", type=positive, default=3600)
    parser.add_argument("--rate", type=positive, default=100, help="vehicles an hour and lane")
    parser.add_argument("--workers", type=positive, default=3)
    parser.add_argument("--steps", type=positive, default=50, help="of the horizon")
    arguments = parser.parse_args()
    if arguments.folder.exists() != arguments.show:
        parser.error("name a new folder, or with --show that of a measurement")
    status = 0 if arguments.show else measure(arguments)
    if (arguments.folder / "run" / "cycles.csv").exists():
        show(arguments.folder)
    sys.exit(status)


if __name__ == "__main__":
    main()
