"""Figures 5, 6 and 10 to 13 of the paper, from our numbers. Importing this needs matplotlib."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from intersection_pdip.study.curve_study import SMALL
from intersection_pdip.study.kkt_pattern import Pattern

RED, GREEN, BLUE, GREY = "#c62828", "#1b7837", "#1f5fa8", "#666666"
_HUES = LinearSegmentedColormap.from_list("iterates", (RED, "#e6b400", GREEN))
_STRATEGIES = {"paper": "The paper's start and rule", "adaptive": "Our default"}
_KMH = 3.6
_LEAST_PERCENT = 1e-3
"""Smaller suboptimalities are within the solver's tolerance, and share the first bin."""


def _figure(width: float, height: float, rows: int = 1, columns: int = 1) -> tuple[Figure, Any]:
    figure = Figure((width, height), dpi=90, layout="constrained")
    axes = figure.subplots(rows, columns)
    for one in np.ravel(axes):
        one.grid(color="#e6e6e6")
        one.set_axisbelow(True)
    return figure, axes


def _profiles(axes: Axes, speeds: Sequence[Sequence[float]], dt: float) -> None:
    """Draw speeds from red to green, the last one thick."""
    for index, speed in enumerate(speeds):
        last = index == len(speeds) - 1
        colour = _HUES(1.0 if last else index / (len(speeds) - 1))
        width = 2.5 if last else 1.0
        axes.plot(dt * np.arange(len(speed)), _KMH * np.array(speed), color=colour, lw=width)
    axes.set(xlabel="time, s", ylabel="speed, km/h")


def iterates(example: Mapping[str, Any]) -> Figure:
    """Figure 5: the residual, the step sizes and one vehicle's speed, for each strategy."""
    figure, rows = _figure(11.5, 6.2, len(_STRATEGIES), 3)
    for (strategy, title), (progress, steps, speeds) in zip(_STRATEGIES.items(), rows, strict=True):
        run = example["strategies"][strategy]
        column = {key: [it[key] for it in run["iterates"]] for key in run["iterates"][0]}
        progress.semilogy(column["residual"], color=BLUE, label=r"$\|r\|_\infty$")
        progress.semilogy(column["barrier"], color=RED, drawstyle="steps-pre", label=r"$\tau$")
        progress.axhline(example["tolerance"], color=GREY, ls="--", label="tolerance")
        progress.set_title(f"(a) {title}: {run['status']}", loc="left")
        taken = np.arange(1, len(run["iterates"]))
        steps.plot(taken, column["max_step"][1:], "o-", color=RED, mfc="none", label="allowed")
        steps.plot(taken, column["step"][1:], ".-", color=BLUE, label="taken")
        steps.set_ylim(-0.03, 1.03)
        steps.set_title("(b) Step size", loc="left")
        for axes in (progress, steps):
            axes.set_xlabel("iteration")
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
            axes.legend(fontsize="small", framealpha=0.5)
        _profiles(speeds, column["speed"], example["dt"])
        speeds.set_title(f"(c) Iterates of {example['vehicle']}, red to green", loc="left")
    return figure


def kkt_matrix(pattern: Pattern) -> Figure:
    """Figure 6: the whole matrix, and its corner with the lanes' and the center's blocks."""
    figure, (whole, corner) = _figure(10.0, 5.0, 1, 2)
    size, own = pattern.matrix.shape[0], sum(pattern.vehicles)
    entries = pattern.matrix.tocoo()
    for axes, first in ((whole, 0), (corner, own - pattern.vehicles[-1])):
        axes.grid(False)
        for edge in np.cumsum([own, *pattern.lanes]):
            axes.axhline(edge, color="#bbbbbb", lw=0.5)
            axes.axvline(edge, color="#bbbbbb", lw=0.5)
        axes.plot(entries.col, entries.row, "s", ms=0.9, mew=0, color=BLUE)
        axes.set(xlim=(first, size), ylim=(size, first), aspect="equal")
    whole.set_title(f"{size:,} rows, {entries.nnz:,} entries", loc="left")
    corner.set_title("The last vehicle, the lanes and the center", loc="left")
    return figure


def distribution(study: Mapping[str, Any]) -> Figure:
    """Figure 10: the suboptimality of the curve. Cases without a curve solution never add up."""
    figure, (counts, shares) = _figure(10.0, 3.6, 1, 2)
    found = [case["suboptimality"] for case in study["cases"] if case["outcome"] == "compared"]
    percent = np.sort(np.maximum(100.0 * np.array(found), _LEAST_PERCENT))
    top = np.ceil(np.log10(percent.max(initial=10.0)) + 1e-9)
    counts.hist(percent, 10 ** np.arange(np.log10(_LEAST_PERCENT), top + 0.1, 0.25), color=BLUE)
    counts.yaxis.set_major_locator(MaxNLocator(integer=True))
    counts.set_ylabel("scenarios")
    counts.set_title(f"{len(found)} of {study['scenarios']} solved with the curve", loc="left")
    reached = 100.0 * np.arange(len(found) + 1) / study["scenarios"]
    edges = [_LEAST_PERCENT, *percent, 10**top]
    shares.step(edges, [*reached, reached[-1]], where="post", color=BLUE)
    shares.plot(100 * SMALL, 50, "^", color=RED, label="the paper: above this")
    shares.set(ylim=(0, 100), ylabel="scenarios at or below, % of all")
    shares.legend(loc="upper left")
    for axes in (counts, shares):
        axes.axvline(100 * SMALL, color=GREY, ls="--")
        axes.set(xscale="log", xlabel="suboptimality, %")
    return figure


def median_case(study: Mapping[str, Any]) -> Figure:
    """Figure 11: all vehicles' speeds in the case of median suboptimality."""
    figure, (speeds, changes) = _figure(10.0, 3.6, 1, 2)
    case = study["median_case"]
    if case is None:
        speeds.set_title("No scenario was solved with the curve", loc="left")
        return figure
    exact, curve = _KMH * np.array(list(case["speeds"].values())).transpose(1, 2, 0)
    times = study["dt"] * np.arange(len(exact))
    speeds.plot(times, exact, color=GREY, lw=1.0)[0].set_label("exact")
    speeds.plot(times, curve, color=RED, lw=1.0, ls="--")[0].set_label("with the curve")
    speeds.set(xlabel="time, s", ylabel="speed, km/h")
    speeds.set_title(f"Seed {case['seed']}: {case['suboptimality']:.2%} suboptimal", loc="left")
    speeds.legend()
    changes.plot(times, curve - exact, color=BLUE, lw=1.0)
    changes.set(xlabel="time, s", ylabel="with the curve less exact, km/h")
    return figure


def floors(example: Mapping[str, Any]) -> Figure:
    """Figure 12: suboptimality and iterations against the barrier floor."""
    figure, cost = _figure(7.5, 4.2)
    effort = cost.twinx()
    for (strategy, label), style in zip(_STRATEGIES.items(), ("o-", "s--"), strict=True):
        runs = [run for run in example["floors"][strategy] if run["status"] == "solved"]
        at = [run["floor"] for run in runs]
        cost.plot(at, [100.0 * run["suboptimality"] for run in runs], style, color=RED)
        effort.plot(at, [run["iterations"] for run in runs], style, color=BLUE, label=label)
    effort.plot((1e-6, 1e-2), (33, 23), "*", ms=11, color="black", label="The paper's iterations")
    cost.set(xscale="log", yscale="log", xlabel=r"$\tau^\mathrm{min}$")
    cost.set_ylabel("suboptimality, %", color=RED)
    effort.set_ylabel("iterations", color=BLUE)
    effort.set_ylim(bottom=0)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


def floor_profiles(example: Mapping[str, Any]) -> Figure:
    """Figure 13: one vehicle's optimal speed for each barrier floor."""
    figure, axes = _figure(6.5, 4.0)
    runs = [run for run in example["floors"]["adaptive"] if run["speed"]]
    _profiles(axes, [run["speed"] for run in runs], example["dt"])
    labels = [f"{run['floor']:g}" for run in runs]
    figure.legend(axes.lines, labels, title=r"$\tau^\mathrm{min}$", loc="outside right center")
    axes.set_title(f"Vehicle {example['vehicle']}", loc="left")
    return figure


def draw(numbers: Mapping[str, Any], pattern: Pattern) -> dict[int, Figure]:
    """Return the figures by their numbers in the paper."""
    example, study = numbers["example"], numbers["study"]
    return {
        5: iterates(example),
        6: kkt_matrix(pattern),
        10: distribution(study),
        11: median_case(study),
        12: floors(example),
        13: floor_profiles(example),
    }


def save(figure: Figure, path: Path) -> None:
    """Write a PNG with a palette, which takes a third of the space."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    with Image.open(buffer) as image:
        image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
