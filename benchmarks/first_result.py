"""Seconds from the command to its first plan, in a fresh process on one core.

The command is `intersection-pdip solve`, first with an empty cache of compiled code and then with
the cache that this filled. Python's own bytecode is cached in both cases, as after an install.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time

from benchmarks.common import positive, print_table, spread


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _solve(scenario: str, cache: str) -> tuple[float, float]:
    """Return the wall and CPU seconds of one command."""
    command = [sys.executable, "-m", "intersection_pdip", "solve", scenario]
    environment = os.environ | {"INTERSECTION_PDIP_CACHE": cache}
    wall, cpu = time.perf_counter(), _children_seconds()
    ended = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if ended.returncode:
        sys.exit(f"`solve {scenario}` failed:\n{ended.stdout}{ended.stderr}")
    return time.perf_counter() - wall, _children_seconds() - cpu


def main() -> int:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="paper12")
    parser.add_argument("--repeat", type=positive, default=3)
    args = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # the children inherit it
    times: dict[str, list[tuple[float, float]]] = {"empty": [], "filled": []}
    for _ in range(args.repeat):
        with tempfile.TemporaryDirectory() as cache:
            for runs in times.values():
                runs.append(_solve(args.scenario, cache))
    print_table(
        ["cache", "wall, s", "CPU, s"],
        [
            (name, *(spread(part, 2) for part in zip(*runs, strict=True)))
            for name, runs in times.items()
        ],
    )
    return 0


if __name__ == "__main__":
    sys.exit(main())
