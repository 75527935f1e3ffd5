"""The conflicts between movements on routes of any shape."""

import hashlib
import json
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from intersection_pdip.native.cache import cached
from intersection_pdip.scenario import sweep
from intersection_pdip.scenario.sweep import Sweep, overlap_bounds, ways_of
from intersection_pdip.scenario.types import Conflict, Junction, Movement, Route

_Limits = tuple[float, float, float]
"""A `Conflict`'s enter, leave and offset."""
_WEIGHTS = np.array([[0.0, -1.0], [1.0, 0.0], [1.0, -1.0]])
"""Of the two positions, for minus `enter`, for `leave` and for `offset`."""


def swept_conflicts(
    routes: Mapping[str, Route], cutting: bool = False
) -> Callable[[Movement, Movement], Conflict | None]:
    """Return a `Junction.conflict`. What one process computes is saved for all others.

    With `cutting`, either vehicle may also cut its corners.
    """

    @cache
    def swept(movement: Movement) -> list[Sweep]:
        route = routes[movement.route]
        ways = ways_of(route, movement.length) if cutting else [route]
        return [Sweep(way, movement.length, movement.width) for way in ways]

    @cache
    def fingerprint() -> bytes:
        digest = hashlib.sha256(Path(__file__).read_bytes() + Path(sweep.__file__).read_bytes())
        for route in routes.values():
            digest.update(ascii((route.id, route.lane, route.exit)).encode())
            digest.update(np.array([route.stations, route.x, route.y, route.heading]).tobytes())
        return digest.digest()

    @cache
    def row(first: Movement, length: float, width: float) -> dict[str, _Limits | None]:
        """Return the limits against a second footprint on each route."""

        def build(folder: Path) -> None:
            found = {
                name: _limits(swept(first), swept(Movement(name, length, width))) for name in routes
            }
            (folder / "limits.json").write_text(json.dumps(found), "ascii")

        sizes = np.array([first.length, first.width, length, width, cutting], float).tobytes()
        folder = cached("conflicts", [fingerprint(), ascii(first.route).encode(), sizes], build)
        return json.loads((folder / "limits.json").read_bytes())

    @cache
    def conflict(first: Movement, second: Movement) -> Conflict | None:
        limits = row(first, second.length, second.width)[second.route]
        return limits and Conflict(_zone(routes[first.route], routes[second.route]), *limits)

    return conflict


def _zone(one: Route, other: Route) -> str:
    if one.lane == other.lane:
        return one.lane
    return f"exit {one.exit}" if one.exit == other.exit else " x ".join(sorted((one.id, other.id)))


def with_cut_corners(junction: Junction) -> Junction:
    """Return a junction whose conflicts also hold for those who drive as humans and SUMO do."""
    swept = swept_conflicts(junction.routes, cutting=True)

    @cache
    def conflict(first: Movement, second: Movement) -> Conflict | None:
        bends = any(np.ptp(junction.routes[each.route].heading) for each in (first, second))
        return (swept if bends else junction.conflict)(first, second)

    return replace(junction, conflict=conflict)


def _limits(firsts: list[Sweep], seconds: list[Sweep]) -> _Limits | None:
    found = [each for pair in product(firsts, seconds) if (each := _limits_of(*pair))]
    if not found:
        return None
    enters, leaves, offsets = zip(*found, strict=True)
    return min(enters), max(leaves), max(offsets)


def _limits_of(first: Sweep, second: Sweep) -> _Limits | None:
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
