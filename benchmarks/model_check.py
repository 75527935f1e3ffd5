"""Checks the grant protocol with spin. verification/grants.pml says what the model stands for.

python -m benchmarks.model_check [--quick] [--trace] [NAME ...]
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

MODEL = Path(__file__).resolve().parents[1] / "verification" / "grants.pml"
SAFE, COLLISION, THROUGH = "safe", "collision", "all through"
_ASSERTIONS = {"hit": COLLISION, "through": THROUGH}
_MEMORY = 5000
"""MB that a search may use."""
_DEPTH = 1_000_000


class Check(NamedTuple):
    """One search: the model's macros, and what it must find."""

    name: str
    macros: str
    expected: str


class Result(NamedTuple):
    """`trace` holds the steps to what was found, if they were asked for."""

    found: str
    states: int
    seconds: float
    megabytes: float
    trace: str


class SearchError(RuntimeError):
    """A tool failed, or a search ended before it had seen every state."""


_LAPS = "SHARED_LANE PASSAGES=2"
QUICK = (
    Check("quick-crossing", "HELD=0 RESTARTS=1", SAFE),
    Check("quick-lane", "SHARED_LANE HELD=1 SLOW=1 RESTARTS=0", SAFE),
    Check("through-after-restart", "SHARED_LANE HELD=0 GOAL_RESTART", THROUGH),
    Check("through-after-withdrawal", "HELD=0 RESTARTS=0 GOAL_WITHDRAWAL", THROUGH),
    Check("bug-expiry-by-time", "HELD=0 RESTARTS=0 BUG_EXPIRY_BY_TIME", COLLISION),
    Check("bug-early-status", "SLOW=1 RESTARTS=0 BUG_EARLY_STATUS", COLLISION),
    Check("bug-no-memory", "HELD=0 BUG_NO_MEMORY", COLLISION),
    Check("bug-late-grant", "SLOW=1 RESTARTS=0 BUG_LATE_GRANT", COLLISION),
)
FULL = (
    Check("crossing", "HELD=1 RESTARTS=1", SAFE),
    Check("lane", "SHARED_LANE HELD=1 RESTARTS=1", SAFE),
    Check("crossing-both-ways", "HELD=2 SLOW=1 RESTARTS=0", SAFE),
    Check("crossing-restarts", "HELD=0 RESTARTS=2 AGENT_RESTARTS", SAFE),
    Check("lane-restarts", "SHARED_LANE HELD=0 RESTARTS=1 AGENT_RESTARTS", SAFE),
    Check("through", "SHARED_LANE RESTARTS=0 GOAL_THROUGH", THROUGH),
    *(check for check in QUICK if check.expected != SAFE),
    Check("bug-until-forgotten", "SLOW=1 BUG_UNTIL_FORGOTTEN", COLLISION),
    Check("bug-eager-agent", "HELD=0 RESTARTS=0 AGENT_RESTARTS BUG_EAGER_AGENT", COLLISION),
    Check("bug-no-ceiling", "SHARED_LANE HELD=0 RESTARTS=0 BUG_NO_CEILING", COLLISION),
    Check("laps", f"{_LAPS} SLOW=4 RESTARTS=0", SAFE),
    Check("laps-restart", f"{_LAPS} HELD=0", SAFE),
    Check("bug-old-status", f"{_LAPS} SLOW=4 RESTARTS=0 BUG_OLD_STATUS", COLLISION),
    Check("bug-kept-place", f"{_LAPS} HELD=0 BUG_KEPT_PLACE", COLLISION),
)


def missing_tools() -> list[str]:
    """Return the programs that a search needs and that are not installed."""
    return [tool for tool in ("spin", "gcc") if shutil.which(tool) is None]


def _call(folder: str, *command: str) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SearchError(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def _number(pattern: str, report: str) -> float:
    match = re.search(pattern, report)
    if match is None:
        raise SearchError(f"pan's report is incomplete:\n{report}")
    return float(match[1])


def _finding(report: str) -> str:
    if match := re.search(r"assertion violated\s+!\((hit|through)\)", report):
        return _ASSERTIONS[match[1]]
    # pan reports no errors, and exits with 0, after running out of depth or memory.
    cut_short = re.search("too small|not completed|MEMLIM|out of memory", report)
    if cut_short or _number(r"errors: (\d+)", report):
        raise SearchError(f"the search is not exhaustive:\n{report}")
    return SAFE


def search(check: Check, trace: bool = False, depth: int = _DEPTH) -> Result:
    """Search every state, up to the first finding. A `trace` is a shortest one."""
    macros, started = [f"-D{macro}" for macro in check.macros.split()], time.perf_counter()
    flags = ["-w", "-DSAFETY", "-DNOREDUCE", f"-DMEMLIM={_MEMORY}"]
    # A short search takes less time than optimising it would.
    flags.append("-O0" if check.expected != SAFE else "-O1" if check in QUICK else "-O2")
    if trace and check.expected != SAFE:
        flags.append("-DBFS")
    with tempfile.TemporaryDirectory(prefix="model_check_") as folder:
        shutil.copy(MODEL, folder)
        _call(folder, "spin", *macros, "-a", MODEL.name)
        _call(folder, "gcc", *flags, "-o", "pan", "pan.c")
        report = _call(folder, "./pan", "-n", "-w22", f"-m{depth}")
        found, steps = _finding(report), ""
        if trace and found != SAFE:
            replay = _call(folder, "spin", *macros, "-t", "-T", "-B", MODEL.name)
            steps = replay.partition("spin: ")[0]
    return Result(
        found,
        int(_number(r"(\S+) states, stored", report)),
        time.perf_counter() - started,
        _number(r"(\S+)\s+total actual memory", report),
        steps,
    )


def main() -> int:
    """Print a line for each check; return 1 if any finds something other than it should."""
    known = {check.name: check for check in (*FULL, *QUICK)}
    parser = argparse.ArgumentParser(description="Check the grant protocol with spin.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"one of: {', '.join(known)}")
    parser.add_argument("--quick", action="store_true", help="run the checks that CI runs")
    parser.add_argument("--trace", action="store_true", help="print the steps to each finding")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in known]:
        parser.error(f"there is no check {', '.join(unknown)}")
    if missing := missing_tools():
        parser.error(f"install {' and '.join(missing)}")
    failed = False
    for check in [known[name] for name in options.names] or (QUICK if options.quick else FULL):
        try:
            result = search(check, options.trace)
        except SearchError as error:
            print(f"{check.name}: {error}", file=sys.stderr)
            failed = True
            continue
        wrong = result.found != check.expected
        failed |= wrong
        print(
            f"{check.name:26}{result.found:12}{result.states:>11,} states{result.seconds:7.1f} s"
            f"{result.megabytes:6.0f} MB" + (f"  EXPECTED {check.expected}" if wrong else ""),
            flush=True,
        )
        print(result.trace, end="")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
