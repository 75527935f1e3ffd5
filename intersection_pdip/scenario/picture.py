"""Draws a junction with its routes and conflict zones."""

import math
from collections.abc import Sequence
from io import BytesIO
from itertools import product
from typing import Any

import numpy as np

from intersection_pdip.scenario.optional import require
from intersection_pdip.scenario.sweep import Sweep
from intersection_pdip.scenario.types import Junction, Movement, Route

FORMATS = ("svg", "png", "pdf")
_TURNS = {"straight": "#333333", "left": "#0072b2", "right": "#009e73", "u_turn": "#cc79a7"}
_CROSS, _MERGE, _ROAD = "#d55e00", "#f0c000", "#dddddd"
_PURPOSE = "drawing a junction"


def draw(junction: Junction, movements: Sequence[Movement], file_format: str) -> bytes:
    """Return a picture of the whole routes, and beside it one of the zones."""
    figure = require("matplotlib.figure", _PURPOSE, "matplotlib").Figure(
        figsize=(14, 7.4), layout="constrained"
    )
    shapely = require("shapely", _PURPOSE)
    whole, close = figure.subplots(1, 2)
    routes = list(junction.routes.values())
    lines = [shapely.LineString(np.column_stack((route.x, route.y))) for route in routes]
    zones, waits = _zones(junction, movements)
    for axes in (whole, close):
        for line in lines:
            _fill(axes, line.buffer(junction.lane_width / 2, cap_style="flat"), color=_ROAD)
        for colour, zone in zones:
            _fill(axes, zone, color=colour, alpha=0.3, linewidth=0)
        for route in routes:
            axes.plot(route.x, route.y, color=_TURNS[route.turn], linewidth=0.8)
        for route, position in waits.values():
            x, y, heading = route.pose(position)
            across = np.array([-0.5, 0.5]) * junction.lane_width
            axes.plot(x - across * np.sin(heading), y + across * np.cos(heading), "k", linewidth=2)
        axes.set(aspect="equal", xlabel="x, m", ylabel="y, m")
    middle = np.mean([route.pose(0.0)[:2] for route in routes], axis=0)
    reach = 14.0 + max([10.0, *(-position for _, position in waits.values())])
    close.set(xlim=middle[0] + [-reach, reach], ylim=middle[1] + [-reach, reach])
    for route in {route.lane: route for route in routes}.values():
        _label(close, route, max(route.start, 7.0 - reach), route.lane, "black")
    for route in {route.exit: route for route in routes}.values():
        _label(close, route, min(route.end, reach - 9.0), route.exit, "#666666")
    for turn in dict.fromkeys(route.turn for route in routes):
        close.plot([], [], color=_TURNS[turn], label=turn)
    close.fill([], [], color=_CROSS, alpha=0.5, label="swept by crossing movements")
    close.fill([], [], color=_MERGE, alpha=0.5, label="swept by merging movements")
    close.plot([], [], "k", linewidth=2, label="front of a vehicle that is still clear")
    figure.legend(loc="outside lower center", ncols=7, frameon=False)
    figure.suptitle(junction.name, parse_math=False)
    picture = BytesIO()
    figure.savefig(picture, format=file_format, dpi=100)
    return picture.getvalue()


def _zones(
    junction: Junction, movements: Sequence[Movement]
) -> tuple[list[tuple[str, Any]], dict[str, tuple[Route, float]]]:
    """Return the ground that the largest vehicles of two routes share, and each lane's limit."""
    routes = junction.routes
    largest = {m.route: m for m in sorted(movements, key=lambda m: m.length * m.width)}
    spans: dict[tuple[str, str], tuple[float, float]] = {}
    waits: dict[str, tuple[Route, float]] = {}
    for own, other in product(largest.values(), repeat=2):
        second, first = junction.conflict(other, own), junction.conflict(own, other)
        if first and second and math.isfinite(second.enter):
            route, front = routes[own.route], second.enter + own.length / 2
            end = first.leave if math.isfinite(first.leave) else second.enter + own.length
            spans[own.route, other.route] = second.enter, end
            if route.lane not in waits or front < waits[route.lane][1]:
                waits[route.lane] = route, front
    sweeps = {name: Sweep(routes[name], m.length, m.width) for name, m in largest.items()}
    zones = []
    for (own_id, other_id), span in spans.items():
        if own_id < other_id and (other_id, own_id) in spans:
            shared = sweeps[own_id].area(*span) & sweeps[other_id].area(*spans[other_id, own_id])
            merge = routes[own_id].exit == routes[other_id].exit
            zones.append((_MERGE if merge else _CROSS, shared))
    return zones, waits


def _fill(axes: Any, ground: Any, **style: Any) -> None:
    for part in getattr(ground, "geoms", [ground]):
        if part.area > 0:
            axes.fill(*part.exterior.xy, **style)


def _label(axes: Any, route: Route, position: float, text: str, colour: str) -> None:
    x, y, heading = route.pose(position)
    angle = (math.degrees(heading) + 90) % 180 - 90
    axes.text(
        x,
        y,
        text,
        color=colour,
        rotation=angle,
        fontsize=7,
        ha="center",
        va="center",
        parse_math=False,
        clip_on=True,
        bbox={"color": _ROAD, "pad": 0.5},
    )
