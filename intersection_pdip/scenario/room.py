"""Sees to it that vehicles enter the scene before every zone, and leave it beyond every zone.

Where another lane's vehicles could touch one that enters, as trucks do side by side in a bend, the
approach starts where its longest free stretch begins. Where they could touch further on, but over
40 m before the junction, vehicles wait before that place, which is safe but slow.
"""

import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from intersection_pdip.scenario.conflicts import swept_conflicts
from intersection_pdip.scenario.errors import ScenarioError
from intersection_pdip.scenario.layouts import build_site
from intersection_pdip.scenario.schema import IntersectionSection
from intersection_pdip.scenario.site import Site
from intersection_pdip.scenario.sweep import Sweep
from intersection_pdip.scenario.types import Junction, Movement, Route

_RUN_UP = 0.5
"""m between a waiting vehicle and the margin of its first zone."""
_FAR = 40.0
"""m before its lane's end, beyond which a vehicle does not wait for the junction itself."""
_WAITING = 2.0
"""m of free road, beside the zone's margin, that an approach keeps if it starts later."""
_TOGETHER = 0.05
"""m within which the routes of a lane have not yet parted."""

_Entry = tuple[float, Movement, Movement]
"""Where a first movement can begin to touch a second one, and those two."""


def check_lengths(
    section: IntersectionSection, site: Site, movements: Sequence[Movement], margin: float
) -> None:
    """Refuse arms of a layout that are too short, and name lengths that do."""
    keys = "approach_length", "exit_length"
    if max(_lacking(site.junction, movements, margin)) <= 0:
        return
    # A zone ends with its route, so only long arms show how far it reaches.
    longest = max(movement.length for movement in movements)
    ample = math.ceil(2 * (section.lane_width + section.corner_radius + longest) + margin)
    junction = build_site(section.model_copy(update=dict.fromkeys(keys, ample))).junction
    needs = zip(keys, _lacking(junction, movements, margin), strict=True)
    short = {key: ample + lack for key, lack in needs if ample + lack > getattr(section, key)}
    key, *others = short or keys[:1]
    mend = f"use at least {math.ceil(short.get(key, ample))} m"
    mend += "".join(f", and at least {math.ceil(short[other])} m for {other}" for other in others)
    problem = f"a route would start or end in a conflict zone; {mend}"
    raise ScenarioError(problem, ("intersection", key))


def _lacking(
    junction: Junction, movements: Sequence[Movement], margin: float
) -> tuple[float, float]:
    """Return the m by which the approaches and the exits are too short."""
    before = after = -math.inf
    for first, second in product(movements, repeat=2):
        conflict = junction.conflict(first, second)
        if conflict and math.isfinite(conflict.enter):
            enter = conflict.enter - conflict.slack[0] - margin
            before = max(before, junction.routes[second.route].start - enter)
        if conflict and math.isfinite(conflict.leave):
            leave = conflict.leave + conflict.slack[1] + margin
            after = max(after, leave - junction.routes[first.route].end)
    return before, after


def make_room(site: Site, movements: Sequence[Movement], margin: float) -> Site:
    """Return a map's junction on which each approach starts clear of the other lanes' traffic.

    Exits need nothing: where a map's roads end or stay close, a zone ends with the route.
    """
    moved: dict[str, float] = {}
    margin += _RUN_UP * site.junction.scale
    while starts := _later_starts(site, movements, margin):
        moved |= starts
        routes = {
            name: _from(route, starts.get(route.lane, route.start))
            for name, route in site.junction.routes.items()
        }
        junction = replace(site.junction, routes=routes, conflict=swept_conflicts(routes))
        site = replace(site, junction=junction)
    if moved:
        logging.getLogger(__name__).warning(
            "vehicles of other lanes could touch those that enter, so these start later: %s",
            ", ".join(f"{lane} at {start:.1f} m" for lane, start in moved.items()),
        )
    early = {
        lane: enter
        for lane, pairs in _entries(site.junction, movements).items()
        for enter, _, second in [min(pairs, key=lambda pair: pair[0])]
        if enter < site.passages[second.route].lane_end - _FAR * site.junction.scale
    }
    if early:
        logging.getLogger(__name__).warning(
            "vehicles wait far from the junction, because those of other lanes could touch them "
            "on the way: %s; a lower approach_length may leave that place out",
            ", ".join(f"{lane} at {enter:.1f} m" for lane, enter in early.items()),
        )
    return site


def _entries(junction: Junction, movements: Sequence[Movement]) -> dict[str, list[_Entry]]:
    """Return the zones of each lane."""
    entries: dict[str, list[_Entry]] = {}
    for first, second in product(movements, repeat=2):
        conflict = junction.conflict(first, second)
        if conflict and math.isfinite(conflict.enter):
            lane = junction.routes[second.route].lane
            entries.setdefault(lane, []).append((conflict.enter, first, second))
    return entries


def _later_starts(site: Site, movements: Sequence[Movement], margin: float) -> dict[str, float]:
    """Return a new start for each lane that starts in a zone."""
    junction = site.junction

    @cache
    def swept(movement: Movement) -> Sweep:
        return Sweep(junction.routes[movement.route], movement.length, movement.width)

    starts = {}
    for lane, pairs in _entries(junction, movements).items():
        routes = [route for route in junction.routes.values() if route.lane == lane]
        if min(enter for enter, _, _ in pairs) - margin >= routes[0].start:
            continue
        need = margin + _WAITING * junction.scale
        latest = min(site.passages[route.id].lane_end for route in routes)
        stations = routes[0].stations[routes[0].stations <= latest + need]
        touched = {
            pair: swept(pair[2]).touched(stations, swept(pair[1]))
            for pair in pairs
            if pair[0] <= latest + need
        }
        blocked = np.logical_or.reduce([stations == stations[0], *touched.values()])
        start = _freest(stations, blocked, min(latest, _parting(routes, junction.scale)), need)
        if start is None:
            raise _too_narrow(touched or {pair: [] for pair in pairs})
        starts[lane] = start
    return starts


def _parting(routes: Sequence[Route], scale: float) -> float:
    """Return the last position that the routes of a lane have in common."""
    stations = routes[0].stations
    points = np.array([x + 1j * y for x, y, _ in (route.pose(stations) for route in routes)])
    apart = np.abs(points - points[0]).max(axis=0) > _TOGETHER * scale
    return float(stations[apart].min(initial=math.inf))


def _freest(stations: np.ndarray, blocked: np.ndarray, latest: float, need: float) -> float | None:
    """Return where the longest free stretch begins, of those that begin early enough."""
    changes = np.flatnonzero(np.diff(blocked, append=True))
    stretches = zip(stations[changes[::2] + 1], stations[changes[1::2]], strict=True)
    length, start = max(((b - a, a) for a, b in stretches if a <= latest), default=(0.0, 0.0))
    return float(start) if length >= need else None


def _from(route: Route, start: float) -> Route:
    if start == route.start:
        return route
    kept = route.stations >= start - 1e-9
    columns = "stations", "x", "y", "heading", "speed_limit"
    return replace(route, **{name: getattr(route, name)[kept] for name in columns})


def _too_narrow(touched: Mapping[_Entry, Iterable[bool]]) -> ScenarioError:
    enter, first, second = max(touched, key=lambda pair: sum(touched[pair]))
    return ScenarioError(
        f"a vehicle of {second.length:g} by {second.width:g} m has no room to wait on "
        f"{second.route}: from {enter:.1f} m on, one of {first.length:g} by {first.width:g} m on "
        f"{first.route} can touch it; leave out the larger type or that turn, raise "
        "approach_length, or move those lanes apart in the map",
        ("intersection", "junction"),
    )
