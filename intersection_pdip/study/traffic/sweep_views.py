"""A sweep of the connected share, as a table and as a picture."""

from io import BytesIO
from typing import Any

from intersection_pdip.scenario.optional import require
from intersection_pdip.scenario.types import CONNECTED, HUMAN, PEDESTRIAN
from intersection_pdip.study.traffic.comparison import LABELS
from intersection_pdip.study.traffic.sweep import ALL, GROUPS

_TITLES = {
    ALL: "all vehicles",
    CONNECTED: "connected vehicles",
    HUMAN: "human drivers",
    PEDESTRIAN: "pedestrians",
}
_STYLES = {
    "ours": ("#0072b2", "-"),
    "signal": ("#d55e00", "--"),
    "priority": ("#777777", ":"),
    "program": ("#009e73", "-."),
}
_RATIOS = {"signal": "to signal", "program": "to program"}


def figure_class() -> Any:
    """Return matplotlib's, or say how to install it."""
    return require("matplotlib.figure", "the picture of a sweep", "matplotlib").Figure


def flaws(entry: dict[str, Any]) -> str:
    """Say what makes a controller's delay a poor measure of it."""
    words = {"collisions": "COLLISIONS", "teleports": "teleports", "not_through": "not through"}
    return ", ".join(f"{word}: {entry[key]}" for key, word in words.items() if entry[key])


def _groups(result: dict[str, Any]) -> list[str]:
    return [g for g in GROUPS if g == ALL or any(e["mean_delay"][g] for e in result["ours"])]


def _cell(spread: dict[str, float] | None) -> str:
    if spread is None:
        return "-"
    span = "" if spread["stdev"] is None else f" ({spread['min']:z.1f}-{spread['max']:z.1f})"
    return f"{spread['mean']:z.1f}{span}"


def table(result: dict[str, Any]) -> str:
    """Return a row for each share and each baseline, as text for a terminal."""
    groups, baselines = _groups(result), result["baselines"]
    ratios = [name for name in _RATIOS if name in baselines]
    named = [(f"{100 * each['share']:g}% connected", each) for each in result["ours"]]
    rows = [["", *(_TITLES[group] for group in groups), *(_RATIOS[name] for name in ratios), ""]]
    for name, entry in named + [(LABELS[name], each) for name, each in baselines.items()]:
        shares = (entry.get("ratio", {}).get(other) for other in ratios)
        cells = [_cell(entry["mean_delay"].get(group)) for group in groups]
        rows.append(
            [name, *cells, *("-" if r is None else f"{r:z.2f}" for r in shares), flaws(entry)]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:-1], widths[1:]), row[-1]])
        for row in rows
    )
    return "\n".join([f"mean delay, s; {_seeds(result)}", *map(str.rstrip, lines)])


def _seeds(result: dict[str, Any]) -> str:
    first, last = result["seeds"][0], result["seeds"][-1]
    return f"seed {first}" if first == last else f"mean and range of seeds {first} to {last}"


def draw(result: dict[str, Any], file_format: str = "png") -> bytes:
    """Return a panel for each kind of road user. A band is the range of the seeds."""
    groups = _groups(result)
    figure = figure_class()(figsize=(max(3.4 * len(groups), 8.0), 4.4), layout="constrained")
    panels = figure.subplots(1, len(groups), squeeze=False)[0]
    for axes, group in zip(panels, groups, strict=True):
        _panel(axes, result, group)
    vehicles = [axes for axes, group in zip(panels, groups, strict=True) if group != PEDESTRIAN]
    top = max(axes.get_ylim()[1] for axes in vehicles)
    for axes in vehicles:
        axes.set_ylim(top=top)
    panels[0].set_ylabel("mean delay, s")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.suptitle(f"{result['name']}: {_seeds(result)}", parse_math=False)
    picture = BytesIO()
    figure.savefig(picture, format=file_format, dpi=110)
    return picture.getvalue()


def _dwarfs(result: dict[str, Any], name: str) -> bool:
    """Say whether a baseline is so far above all else that it would flatten the other curves."""
    others = [entry for key, entry in result["baselines"].items() if key != name] + result["ours"]
    highest = [each["mean_delay"][ALL]["max"] for each in others if each["mean_delay"][ALL]]
    return bool(highest and result["baselines"][name]["mean_delay"][ALL]["min"] > 2 * max(highest))


def _panel(axes: Any, result: dict[str, Any], group: str) -> None:
    def curve(name: str, label: str, xs: list[float], spreads: list[Any], **style: Any) -> None:
        colour, line = _STYLES[name]
        low, mean, high = ([each[key] for each in spreads] for key in ("min", "mean", "max"))
        axes.plot(xs, mean, color=colour, linestyle=line, label=label, **style)
        axes.fill_between(xs, low, high, color=colour, alpha=0.13, linewidth=0)
        if name == "ours":
            axes.vlines(xs, low, high, color=colour, linewidth=0.8)

    ours = [each for each in result["ours"] if each["mean_delay"][group]]
    spreads = [each["mean_delay"][group] for each in ours]
    curve("ours", LABELS["ours"], [100 * e["share"] for e in ours], spreads, marker="o", zorder=3)
    for each, spread in zip(ours, spreads, strict=True):
        if flaw := flaws(each):
            label = f"{100 * each['share']:g}% connected ({flaw})"
            axes.plot(100 * each["share"], spread["mean"], "rx", ms=12, label=label, zorder=4)
    for name, entry in result["baselines"].items():
        if spread := entry["mean_delay"][PEDESTRIAN if group == PEDESTRIAN else ALL]:
            label = f"{LABELS[name]} ({flaws(entry)})" if flaws(entry) else LABELS[name]
            xs = [0.0, 25.0, 50.0, 75.0, 100.0]
            if group != PEDESTRIAN and _dwarfs(result, name):
                label, xs = f"{label}: {spread['mean']:.0f} s, off the scale", []
            curve(name, label, xs, [spread] * len(xs), marker="x" if entry["collided"] else "")
    axes.set(title=_TITLES[group], xlabel="connected, %", xlim=(-3, 103))
    axes.set_ylim(bottom=min([0.0, *(spread["min"] for spread in spreads)]))
    axes.grid(alpha=0.3)
