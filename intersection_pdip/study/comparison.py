"""Our numbers beside the paper's, as the Markdown tables of docs/paper.md."""

from collections.abc import Mapping, Sequence
from typing import Any

from intersection_pdip.study.curve_study import FIRST_INPUT, SMALL

Numbers = Mapping[str, Any]
Table = list[Sequence[object]]


def percent(share: float | None) -> str:
    """Write a share with three significant digits."""
    return "none" if share is None else f"{float(f'{100.0 * share:.3g}'):g}%"


def part(count: int, total: int) -> str:
    """Write a count with its share of the total."""
    return f"{count} of {total} ({count / total:.0%})" if total else "none"


def _statuses(counts: Mapping[str, int]) -> str:
    listed = ", ".join(f"{count} `{status}`" for status, count in sorted(counts.items()))
    return f"{sum(counts.values())} ({listed})" if counts else "0"


def _iterations(paper: Numbers, adaptive: Numbers) -> str:
    first, second = (
        run["iterations"] if run["status"] == "solved" else f"`{run['status']}`"
        for run in (paper, adaptive)
    )
    return f"{first} with `strategy: paper`, {second} by default"


def _at_floor(example: Numbers, floor: float) -> list[Numbers]:
    return [
        next(run for run in example["floors"][strategy] if run["floor"] == floor)
        for strategy in ("paper", "adaptive")
    ]


def _claims(example: Numbers, study: Numbers) -> Table:
    dense, primal = example["forms"]["dense"], example["forms"]["primal"]
    rough, median, kkt = _at_floor(example, 1e-2), study["median_case"] or {}, example["kkt"]
    return [
        ("Figure", "Paper", "Here"),
        ("Iterations to a residual of 1e-6", 33, _iterations(*_at_floor(example, 1e-6))),
        ("Iterations at τ_min = 1e-2", 23, _iterations(*rough)),
        (
            "Suboptimality at τ_min = 1e-2",
            "under 1%",
            f"{percent(rough[1]['suboptimality'])}: "
            f"{rough[1]['objective']:.2f} against {example['objective']:.2f}",
        ),
        (
            "Rows of the KKT matrix (vehicles, a lane, center)",
            "25,832 (24,176, 404, 40)",
            f"{kkt['size']:,} ({sum(kkt['vehicles']):,}, {max(kkt['lanes']):,}, {kkt['center']})",
        ),
        (
            "Floats from a vehicle to its lane, exact and with the curve",
            "over 5,000 and 60",
            f"{dense['matrix_floats']:,} and {primal['matrix_floats']}",
        ),
        (
            "Air time of that message",
            "58.7 and 0.7 ms",
            f"{1e3 * dense['matrix_seconds']:.1f} and {1e3 * primal['matrix_seconds']:.1f} ms",
        ),
        (
            "The curve saves, in that message",
            "almost 99%",
            percent(1.0 - primal["matrix_seconds"] / dense["matrix_seconds"]),
        ),
        (
            "The curve saves, in all bytes of a solve",
            "not given",
            percent(1.0 - primal["bytes"] / dense["bytes"])
            if primal["solved_as"] == "primal"
            else "no solution with the curve",
        ),
        (
            f"Scenarios in which the curve costs under {percent(SMALL)}",
            "more than half of 500",
            part(study["small_suboptimality"], study["scenarios"]),
        ),
        (
            "Median and largest suboptimality of the curve",
            "under 0.1%; not in the text",
            f"{percent(study['median_suboptimality'])}; {percent(study['largest_suboptimality'])}",
        ),
        (
            "First inputs differ, in the median scenario, by",
            "under 0.013% of their range",
            percent(median.get("first_input")),
        ),
        (
            f"Scenarios with first inputs within {percent(FIRST_INPUT)}",
            "not given",
            part(study["small_first_input"], study["scenarios"]),
        ),
        ("Scenarios that fell back to an exact form", "not given", _statuses(study["fell_back"])),
        ("Scenarios without any solution", "not given", _statuses(study["failed"])),
    ]


def _steps(example: Numbers) -> Table:
    table: Table = [
        (
            "Strategy",
            "Iterations",
            "At τ ≥ 0.1",
            "Cut by the boundary",
            "Cut by the line search",
            "Round trips",
        ),
    ]
    for strategy, run in example["strategies"].items():
        steps = run["iterates"][1:]
        counts = (
            sum(step["barrier"] >= 0.1 for step in steps),
            sum(step["max_step"] < 1.0 for step in steps),
            sum(step["step"] < step["max_step"] for step in steps),
        )
        table.append((f"`{strategy}`", run["iterations"], *counts, run["rounds"]))
    return table


def _rooms(study: Numbers) -> Table:
    table: Table = [
        (
            "Room at the exact optimum",
            "Scenarios",
            "Fell back",
            f"Under {percent(SMALL)}",
            "Median suboptimality",
            "Median change of first inputs",
        ),
    ]
    groups = study["by_room"]
    limits = [f"to {group['from']:g} m" for group in groups[1:]] + ["m or more"]
    for group, limit in zip(groups, limits, strict=True):
        table.append(
            (
                f"{group['from']:g} {limit}",
                group["scenarios"],
                sum(group["fell_back"].values()),
                group["small_suboptimality"],
                percent(group["median_suboptimality"]),
                percent(group["median_first_input"]),
            )
        )
    return table


def tables(numbers: Numbers) -> str:
    """Return the claims, where the iterations go, and the study's cases by how tight they are."""
    example, study, blocks = numbers["example"], numbers["study"], []
    for header, *rows in (_claims(example, study), _steps(example), _rooms(study)):
        lines = (header, ["---"] * len(header), *rows)
        blocks.append("\n".join(f"| {' | '.join(map(str, line))} |" for line in lines))
    return "\n\n".join(blocks)
