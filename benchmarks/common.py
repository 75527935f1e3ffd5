"""What the benchmarks of our solver share: timing, options and tables."""

import argparse
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from intersection_pdip import api
from intersection_pdip.scenario.types import Scenario

AGREEMENT = 1e-3
"""Optima that differ by less than this share are the same."""
MAX_VIOLATION = 1e-3
"""A replayed plan may violate no constraint by more."""


@dataclass(frozen=True)
class Timing:
    """A solution, and the median seconds of several cold solves."""

    solution: api.Solution
    seconds: float
    critical_path_seconds: float

    @property
    def solved(self) -> bool:
        """Whether there is a plan."""
        return bool(self.solution.status == "solved")


def time_ours(scenario: Scenario, repeat: int) -> Timing:
    """Time our solver after one solve that does the set-up."""
    api.solve(scenario)
    runs = [api.solve(scenario) for _ in range(repeat)]
    return Timing(
        runs[-1],
        statistics.median(run.seconds for run in runs),
        statistics.median(run.critical_path_seconds for run in runs),
    )


def excess_cost(ours: float, theirs: float) -> float:
    """Return by what share our optimum is higher. Below a cost of 1 the difference is absolute."""
    return (ours - theirs) / max(abs(theirs), 1.0)


def positive(text: str) -> int:
    """Read a count from the command line."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def whole(text: str) -> int:
    """Read a seed from the command line."""
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text)


def spread(values: Sequence[float], digits: int = 1) -> str:
    """Return `median (least to most)`."""
    if not values:
        return "none"
    middle, least, most = statistics.median(values), min(values), max(values)
    return f"{middle:.{digits}f} ({least:.{digits}f} to {most:.{digits}f})"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table with aligned columns."""
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        print("|", " | ".join(map(str.ljust, row, widths)), "|")
    print()
