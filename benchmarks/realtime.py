"""The closed loop over DDS against the wall clock, with every node on this machine.

A cycle is in time if its solve converges within the period in which it began. Memory is the peak
resident size of each node's process. Run it on an otherwise idle machine.
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import positive
from intersection_pdip.scenario import load_scenario


def _peak_megabytes(parent: int) -> float:
    """Return the largest peak resident size among a process's children."""
    peaks = [0.0]
    for path in Path("/proc").glob("[0-9]*/status"):
        try:
            fields = dict(line.split(":", 1) for line in path.read_text().splitlines())
        except (OSError, ValueError):
            continue
        if int(fields["PPid"]) == parent and "VmHWM" in fields:
            peaks.append(int(fields["VmHWM"].split()[0]) / 1024)
    return max(peaks)


def _run(scenario: str, options: list[str], out: Path) -> float:
    """Run once; return the largest node's memory."""
    command = [sys.executable, "-m", "intersection_pdip", "run", scenario, "--realtime", "--quiet"]
    memory = 0.0
    with subprocess.Popen(
        [*command, "--out", str(out), *options], stdout=subprocess.DEVNULL
    ) as run:
        while run.poll() is None:
            memory = max(memory, _peak_megabytes(run.pid))
            time.sleep(2.0)
    if run.returncode:
        raise SystemExit(f"{scenario} ended with status {run.returncode}")
    return memory


def main() -> None:
    """Print the cycle times of several runs."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=["paper12"])
    parser.add_argument("--runs", type=positive, default=5)
    parser.add_argument("--rear-end", default="factored")
    arguments = parser.parse_args()
    for scenario in arguments.scenarios:
        cycles, memory, gap = list[dict[str, str]](), 0.0, np.inf
        for _ in range(arguments.runs):
            with tempfile.TemporaryDirectory() as folder:
                out = Path(folder, "run")
                memory = max(memory, _run(scenario, ["--rear-end", arguments.rear_end], out))
                cycles += csv.DictReader((out / "cycles.csv").read_text().splitlines())
                gap = min(gap, json.loads((out / "summary.json").read_text())["closest"]["gap"])
        seconds = np.array([float(cycle["seconds"]) for cycle in cycles])
        solved = np.array([cycle["status"] == "solved" for cycle in cycles])
        in_time = solved & (seconds <= load_scenario(scenario).horizon.dt)
        median, high, worst = 1e3 * np.percentile(seconds, [50, 99, 100])
        print(
            f"{scenario}: {in_time.sum()} of {len(cycles)} cycles in time ({in_time.mean():.1%}), "
            f"{(~solved).sum()} not solved; median {median:.0f} ms, 99th percentile {high:.0f} ms, "
            f"worst {worst:.0f} ms; smallest gap {gap:.2f} m; largest node {memory:.0f} MB"
        )


if __name__ == "__main__":
    main()
