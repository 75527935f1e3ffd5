"""Holds the finished routes against the file's lanes, as read here and as CARLA reads them."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from intersection_pdip.scenario.errors import ScenarioError
from intersection_pdip.scenario.maps.line import Line, Points
from intersection_pdip.scenario.maps.opendrive.crosswalks import polyline
from intersection_pdip.scenario.maps.opendrive.document import START
from intersection_pdip.scenario.maps.opendrive.pieces import Piece, Tip
from intersection_pdip.scenario.maps.opendrive.second_reader import carla_lanes
from intersection_pdip.scenario.types import Route

TOLERANCE = 0.2
"""m at full scale, beyond which there is a warning."""
_OFF_THE_LANE = 2.0
"""m at full scale, beyond which the junction is refused."""
_RAY = 1e3
"""m for which a lane is taken to run straight on where the map ends."""
_SHOWN = 5

Part = Tip | Line
"""A piece with the end by which it is entered, or a move for which the file has no curve."""


@dataclass(frozen=True)
class Deviation:
    """Where a route is farthest from its lanes."""

    distance: float
    route: Route
    point: complex
    piece: Piece

    def __str__(self) -> str:
        return (
            f"{self.route.id} is {self.distance:.2f} m off {self.piece.label} "
            f"at x {self.point.real:.1f}, y {self.point.imag:.1f}"
        )


def check_routes(text: str, courses: dict[Route, list[Part]], scale: float) -> None:
    """Warn of routes that leave the middle of their lanes, and refuse those that leave the lane."""
    log = logging.getLogger(__name__)
    own = [deviation(route, parts, lambda p: p.points, scale) for route, parts in courses.items()]
    worst = max(own, key=lambda each: each.distance)
    if worst.distance > _OFF_THE_LANE * scale:
        problem = f"{worst}, since the file's lanes do not meet there; mend their shapes or links"
        raise ScenarioError(problem, ("intersection", "junction"))
    if astray := [each for each in own if each.distance > TOLERANCE * scale]:
        log.warning("the file's lanes have a gap or a kink, so %s", _listed(astray))
    tips = (part for parts in courses.values() for part in parts if not isinstance(part, Line))
    pieces = list(dict.fromkeys(piece for piece, _ in tips))
    seen = carla_lanes(text, pieces)
    log.info("CARLA's client reads %d of the routes' %d lanes", len(seen), len(pieces))
    if not seen:
        return
    seen = {piece: piece.points for piece in pieces} | seen
    # The client computes in single precision.
    allowed = TOLERANCE * scale + 2 * float(np.spacing(np.float32(abs(worst.point))))
    told = {each.route for each in astray}
    second = [deviation(r, p, seen.__getitem__, scale) for r, p in courses.items() if r not in told]
    if astray := [each for each in second if each.distance > allowed]:
        log.warning("CARLA's client reads the file otherwise: there, %s", _listed(astray))


def deviation(
    route: Route, parts: Sequence[Part], points_of: Callable[[Piece], Points], scale: float
) -> Deviation:
    """Return the largest distance from a route to the middle of its lanes."""
    tips = [part for part in parts if not isinstance(part, Line)]
    lanes = [points_of(piece)[:: 1 if entry == START else -1] for piece, entry in tips]
    for end, inner in ((0, 1), (-1, -2)):
        outwards = np.exp(1j * np.angle(lanes[end][end] - lanes[end][inner]))
        ray = lanes[end][end] + _RAY * outwards
        lanes[end] = np.append(lanes[end], ray) if end else np.append(ray, lanes[end])
    moves = [scale * part.points for part in parts if isinstance(part, Line)]
    lines = shapely.MultiLineString([polyline(points) for points in (*lanes, *moves)])
    distances = shapely.distance(shapely.points(route.x, route.y), lines)
    index = int(distances.argmax())
    point = complex(route.x[index], route.y[index])
    nearest = int(np.argmin([np.abs(points - point).min() for points in lanes]))
    return Deviation(float(distances[index]), route, point, tips[nearest][0])


def _listed(deviations: list[Deviation]) -> str:
    worst = sorted(deviations, key=lambda each: -each.distance)[:_SHOWN]
    rest = len(deviations) - len(worst)
    return "; ".join(map(str, worst)) + (f"; and {rest} more routes" if rest else "")
