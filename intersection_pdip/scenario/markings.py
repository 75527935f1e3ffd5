"""Stop lines and crosswalks: where those who go by the signal wait."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from intersection_pdip.scenario.errors import ScenarioError, quote
from intersection_pdip.scenario.optional import require
from intersection_pdip.scenario.site import Site
from intersection_pdip.scenario.sweep import Sweep, ways_of
from intersection_pdip.scenario.types import Crosswalk, Junction, Movement, Route

WIDTH = 3.0
"""m, of a crosswalk that no map gives."""
_MARGIN = 0.5
"""m that vehicles keep from a crosswalk's sides, and from those who wait at its ends."""
_WAITING = 2.0
"""m behind a crosswalk's end in which people wait."""
_STEP = 0.25
_LONGEST = 60.0
"""m, of a crosswalk."""
_STRAIGHT = 0.02
"""1/m of curvature below which a route has left the junction."""
_PARALLEL = 0.7
"""The least cosine between two lanes of one road."""


def _rectangle(start: complex, end: complex, width: float) -> Any:
    side = 0.5j * width * (end - start) / abs(end - start)
    corners = (start - side, start + side, end + side, end - side)
    return require("shapely", "a crosswalk").Polygon([(z.real, z.imag) for z in corners])


@lru_cache(maxsize=512)
def _footprints(route: Route, length: float, width: float) -> tuple[np.ndarray, Any]:
    """Return positions along a route, and an index of what a footprint covers about each."""
    positions = np.arange(route.start, route.end + _STEP, _STEP)
    sweeps = [Sweep(way, length, width) for way in ways_of(route, length)]
    boxes = np.concatenate([sweep.polygons(positions, 0.5 * _STEP) for sweep in sweeps])
    return np.tile(positions, len(sweeps)), require("shapely", "a crosswalk").STRtree(boxes)


def _touching(junction: Junction, movement: Movement, ground: Any) -> np.ndarray:
    route = junction.routes[movement.route]
    positions, tree = _footprints(route, movement.length, movement.width)
    return np.asarray(positions[tree.query(ground, "intersects")])


def crosswalk_zone(
    junction: Junction, movement: Movement, crosswalk: Crosswalk
) -> tuple[float, float] | None:
    """Return the positions between which a movement is on a crosswalk, if it ever is."""
    ground = _rectangle(crosswalk.start, crosswalk.end, crosswalk.width + 2.0 * _MARGIN)
    on = _touching(junction, movement, ground)
    return (float(on.min()) - 0.5 * _STEP, float(on.max()) + 0.5 * _STEP) if len(on) else None


def find_crosswalks(site: Site, movements: Sequence[Movement]) -> tuple[Crosswalk, ...]:
    """Return the map's, or else one across each road; long enough to wait beside."""
    found = list(site.junction.crosswalks)
    for route, position, name in () if found else _places(site):
        zones = (
            crosswalk_zone(site.junction, Movement(route.id, 1.0, 1.0), each) for each in found
        )
        if not any(zone and (zone[0] < 0.0 if position < 0.0 else zone[1] > 0.0) for zone in zones):
            found.append(_across(site, route, position, name))
    return tuple(_lengthened(site.junction, each, movements) for each in found)


def _places(site: Site) -> list[tuple[Route, float, str]]:
    """Return where each route would be crossed, and the road's name: the ways in come first."""
    ways_in, ways_out = [], []
    for route in site.junction.routes.values():
        passage = site.passages[route.id]
        ways_in.append((route, passage.lane_end - 0.5 * WIDTH, passage.edge))
        positions = -passage.lane_end + np.arange(0.0, 20.0, _STEP)
        bends = np.abs(np.diff(route.pose(positions)[2])) > _STRAIGHT * _STEP
        after = float(positions[1:][bends].max(initial=positions[0])) + WIDTH
        ways_out += [(route, after, passage.exit_edge)] * (
            after < route.end and route.turn != "u_turn"
        )
    ways_in.sort(key=lambda place: place[1])
    return ways_in + sorted(ways_out, key=lambda place: place[0].end - place[1])


def _point(route: Route, position: float) -> complex:
    return complex(*map(float, route.pose(position)[:2]))


def _across(site: Site, route: Route, position: float, name: str) -> Crosswalk:
    """Return a crosswalk through a point of a route, over all the lanes that run beside it."""
    point, width = _point(route, position), site.junction.lane_width
    along = cmath.exp(1j * float(route.pose(position)[2]))
    offsets = [0.0]
    for other in site.junction.routes.values():
        x, y, heading = other.pose(np.arange(other.start, other.end, _STEP))
        seen = (x + 1j * y - point) / along
        parallel = np.abs(np.cos(heading - cmath.phase(along))) > _PARALLEL
        offsets += seen.imag[parallel & (np.abs(seen.real) < _STEP)].tolist()
    low = high = 0.0
    for offset in sorted(offsets, key=abs):  # a median of up to two lanes is walked across
        if low - 3.0 * width < offset < high + 3.0 * width:
            low, high = min(low, offset), max(high, offset)
    ends = (point + 1j * along * offset for offset in (low - 0.5 * width, high + 0.5 * width))
    return Crosswalk(name, next(ends), next(ends), WIDTH)


def _lengthened(junction: Junction, found: Crosswalk, movements: Sequence[Movement]) -> Crosswalk:
    """Move each end back until no vehicle sweeps over those who wait there."""
    ends, outwards = [], (found.start - found.end) / abs(found.start - found.end)
    for end, way in ((found.start, outwards), (found.end, -outwards)):
        for back in np.arange(0.0, _LONGEST, _STEP).tolist():
            near, far = end + way * (back - _MARGIN), end + way * (back + _WAITING)
            ground = _rectangle(near, far, found.width + 2.0 * _MARGIN)
            if not any(len(_touching(junction, movement, ground)) for movement in movements):
                ends.append(end + way * back)
                break
        else:
            problem = f"there is no room to wait at the crosswalk {quote(found.id)}"
            raise ScenarioError(f"{problem}; mend it in the map", ("intersection", "junction"))
    return replace(found, start=ends[0], end=ends[1])


def stop_lines(
    site: Site, movements: Sequence[Movement], crosswalks: Sequence[Crosswalk], room: float
) -> dict[str, float]:
    """Return the position of each route's line: the map's, or `room` m before anyone's way."""
    junction, passages = site.junction, site.passages
    lines: dict[str, float] = {}
    for route in junction.routes.values():
        lane, own = passages[route.id].lane, route.stop_line
        own = passages[route.id].lane_end if own is None else own
        lines[lane] = min(lines.get(lane, math.inf), own)
    for movement in movements:
        lane, lanes = passages[movement.route].lane, junction.routes[movement.route].lane
        others = (m for m in movements if junction.routes[m.route].lane != lanes)
        conflicts = (junction.conflict(other, movement) for other in others)
        zones = (crosswalk_zone(junction, movement, each) for each in crosswalks)
        entries = [*(c.enter for c in conflicts if c), *(zone[0] for zone in zones if zone)]
        lines[lane] = min([lines[lane], *(e + 0.5 * movement.length - room for e in entries)])
    for movement in movements:
        route = junction.routes[movement.route]
        if (lack := route.start + movement.length - lines[passages[route.id].lane]) > 0.0:
            raise ScenarioError(
                f"the lane {route.lane} lacks {lack:.1f} m for a vehicle to wait at a signal; "
                "leave out the longest type, or raise approach_length if the map has more road",
                ("intersection", "approach_length"),
            )
    return {name: lines[passages[name].lane] for name in junction.routes}
