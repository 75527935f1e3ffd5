"""The conflicts between movements on routes of any shape."""

import json
import math
from collections.abc import Callable, Mapping
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from intersection_pdip.native.cache import cached
from intersection_pdip.scenario import sweep
from intersection_pdip.scenario.sweep import Sweep, overlap_bounds
from intersection_pdip.scenario.types import Conflict, Movement, Route

_Size = tuple[float, float]
_Limits = tuple[float, float, float]
"""A `Conflict`'s enter, leave and offset."""
_WEIGHTS = np.array([[0.0, -1.0], [1.0, 0.0], [1.0, -1.0]])
"""Of the two positions, for minus `enter`, for `leave` and for `offset`."""


def swept_conflicts(routes: Mapping[str, Route]) -> Callable[[Movement, Movement], Conflict | None]:
    """Return a `Junction.conflict`. The first process that needs a pair of sizes saves it."""

    @cache
    def swept(size: _Size) -> list[Sweep]:
        return [Sweep(route, *size) for route in routes.values()]

    @cache
    def table(first: _Size, second: _Size) -> dict[tuple[str, ...], _Limits | None]:
        def build(folder: Path) -> None:
            rows = [_limits(*pair) for pair in product(swept(first), swept(second))]
            (folder / "limits.json").write_text(json.dumps(rows), "ascii")

        inputs = [Path(source).read_bytes() for source in (__file__, sweep.__file__)]
        inputs.append(np.array([first, second], float).tobytes())
        for route in routes.values():
            shape = np.array([route.stations, route.x, route.y, route.heading])
            inputs += [ascii((route.lane, route.exit)).encode(), shape.tobytes()]
        rows = json.loads((cached("conflicts", inputs, build) / "limits.json").read_bytes())
        return dict(zip(product(routes, repeat=2), rows, strict=True))

    @cache
    def conflict(first: Movement, second: Movement) -> Conflict | None:
        sizes = (first.length, first.width), (second.length, second.width)
        limits = table(*sizes)[first.route, second.route]
        return limits and Conflict(_zone(routes[first.route], routes[second.route]), *limits)

    return conflict


def _zone(one: Route, other: Route) -> str:
    if one.lane == other.lane:
        return one.lane
    return f"exit {one.exit}" if one.exit == other.exit else " x ".join(sorted((one.id, other.id)))


def _limits(first: Sweep, second: Sweep) -> _Limits | None:
    same_lane = first.route.lane == second.route.lane
    same_exit = first.route.exit == second.route.exit
    needed = np.array([not same_lane, not same_exit, same_lane or same_exit])
    bounds = overlap_bounds(first, second, _WEIGHTS[needed])
    if bounds is None:
        return None
    limits = np.full(3, math.inf)
    limits[needed] = bounds
    before, leave, offset = limits.tolist()
    if same_lane:
        # Listed vehicles may start on the straight line before the routes.
        offset = max(offset, first.along + second.along)
    return -before, leave, offset
