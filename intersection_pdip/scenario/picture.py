"""Draws a junction with its routes and conflict zones, or a whole map with its junctions."""

import math
from collections.abc import Sequence
from io import BytesIO
from itertools import product
from typing import Any

import numpy as np

from intersection_pdip.scenario.layouts.mapped import crossings
from intersection_pdip.scenario.maps.network import RoadMap
from intersection_pdip.scenario.optional import require
from intersection_pdip.scenario.sweep import Sweep
from intersection_pdip.scenario.types import Crosswalk, Junction, Movement, Route, Signal

FORMATS = ("svg", "png", "pdf")
_TURNS = {"straight": "#333333", "left": "#0072b2", "right": "#009e73", "u_turn": "#cc79a7"}
_CROSS, _MERGE, _ROAD = "#d55e00", "#f0c000", "#dddddd"
_STOP, _WALK = "#e00000", "#56b4e9"
_LABELS = 300
"""Junctions that are named in the picture of a map; the largest ones."""
_PURPOSE = "drawing a junction"


def draw(
    junction: Junction,
    movements: Sequence[Movement],
    file_format: str,
    signal: Signal | None = None,
) -> bytes:
    """Return a picture of the whole routes, and beside it one of the zones."""
    figure = require("matplotlib.figure", _PURPOSE, "matplotlib").Figure(
        figsize=(14, 7.4), layout="constrained"
    )
    shapely = require("shapely", _PURPOSE)
    whole, close = figure.subplots(1, 2)
    routes = list(junction.routes.values())
    lines = [shapely.LineString(np.column_stack((route.x, route.y))) for route in routes]
    zones, waits = _zones(junction, movements)
    stops = [(route, route.stop_line) for route in routes if route.stop_line is not None]
    if signal:
        stops = [(route, signal.lines[route.id]) for route in routes]
    walks = (signal or junction).crosswalks
    for axes in (whole, close):
        for line in lines:
            _fill(axes, line.buffer(junction.lane_width / 2, cap_style="flat"), color=_ROAD)
        for colour, zone in zones:
            _fill(axes, zone, color=colour, alpha=0.3, linewidth=0)
        for route in routes:
            axes.plot(route.x, route.y, color=_TURNS[route.turn], linewidth=0.8)
        for route, position in waits.values():
            _bar(axes, route, position, junction.lane_width, "k")
        for route, position in stops:
            _bar(axes, route, position, junction.lane_width, _STOP)
        _crosswalks(axes, walks)
        axes.set(aspect="equal", xlabel="x, m", ylabel="y, m")
    middle = np.mean([route.pose(0.0)[:2] for route in routes], axis=0)
    reach = 14.0 + max([10.0, *(-position for _, position in (*waits.values(), *stops))])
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
    _name_markings(close, bool(stops), bool(walks))
    return _finish(figure, junction.name, file_format, dpi=100)


def draw_map(network: RoadMap, title: str, file_format: str) -> bytes:
    """Return a picture of all lanes, with each junction's id beside it."""
    figure = require("matplotlib.figure", _PURPOSE, "matplotlib").Figure(
        figsize=(12, 12), layout="constrained"
    )
    axes, nodes, scale = figure.subplots(), crossings(network), network.scale
    lanes = network.lanes.values()
    roads = [lane.line.points for lane in lanes]
    roads += [way.line.points for lane in lanes for way in lane.outgoing]
    _lines(axes, [scale * points for points in roads], color="#999999", linewidth=0.5, label="lane")
    for turn, colour in _TURNS.items():
        ways = [scale * k.line.points for node in nodes for k in node.links if k.turn == turn]
        _lines(axes, ways, color=colour, linewidth=0.6, label=turn)
    _lines(axes, network.stop_lines, color=_STOP, linewidth=1)
    walks = network.crosswalks or [walk for node in nodes for walk in node.crosswalks]
    _crosswalks(axes, walks)
    for node in nodes[:_LABELS]:
        axes.annotate(
            node.id,
            (node.position.real, node.position.imag),
            xytext=(22, 22),
            textcoords="offset points",
            fontsize=8,
            parse_math=False,
            arrowprops={"arrowstyle": "-", "linewidth": 0.5},
            bbox={"color": _MERGE, "alpha": 0.7, "pad": 1},
        ).set_in_layout(False)
    axes.set(aspect="equal", adjustable="datalim", xlabel="x, m", ylabel="y, m")
    _name_markings(axes, bool(network.stop_lines), bool(walks))
    return _finish(figure, title, file_format, dpi=150)


def _finish(figure: Any, title: str, file_format: str, dpi: int) -> bytes:
    figure.legend(loc="outside lower center", ncols=7, frameon=False)
    figure.suptitle(title, parse_math=False)
    picture = BytesIO()
    figure.savefig(picture, format=file_format, dpi=dpi)
    return picture.getvalue()


def _lines(axes: Any, lines: Sequence[Any], **style: Any) -> None:
    if lines:
        points = np.concatenate([np.append(line, complex(np.nan, np.nan)) for line in lines])
        axes.plot(points.real, points.imag, **style)


def _bar(axes: Any, route: Route, position: float, width: float, colour: str) -> None:
    x, y, heading = route.pose(position)
    across = np.array([-0.5, 0.5]) * width
    axes.plot(x - across * np.sin(heading), y + across * np.cos(heading), colour, linewidth=2)


def _crosswalks(axes: Any, walks: Sequence[Crosswalk]) -> None:
    for walk in walks:
        side = 0.5j * walk.width * np.exp(1j * np.angle(walk.end - walk.start))
        corners = np.array([walk.start + side, walk.end + side, walk.end - side, walk.start - side])
        axes.fill(corners.real, corners.imag, color=_WALK, alpha=0.4, linewidth=0)


def _name_markings(axes: Any, stop_lines: bool, crosswalks: bool) -> None:
    if stop_lines:
        axes.plot([], [], _STOP, linewidth=2, label="stop line")
    if crosswalks:
        axes.fill([], [], color=_WALK, alpha=0.4, label="crosswalk")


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
