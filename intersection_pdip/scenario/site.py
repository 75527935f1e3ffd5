"""A junction together with the names that its map gives to the roads around it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from intersection_pdip.scenario.classes import MOTOR_CLASSES
from intersection_pdip.scenario.maps.network import RoadMap
from intersection_pdip.scenario.types import Junction, Route, VehicleType


@dataclass(frozen=True)
class Passage:
    """Where a route enters and leaves the junction."""

    lane: str
    """At the stop line. It differs from `Route.lane` where a short lane branches off another."""
    edge: str
    exit_edge: str
    road_speed: float | None = None
    """The map's limit on that lane, m/s."""
    classes: frozenset[str] = MOTOR_CLASSES
    """The vehicle classes that may use both lanes and the way between them."""
    lane_end: float = 0.0
    """The position at which a map's lane ends, and the way across the junction begins."""


@dataclass(frozen=True)
class Site:
    """What a scenario's vehicles and its demand are placed on."""

    junction: Junction
    passages: Mapping[str, Passage]
    """By route id."""
    edges: Collection[str]
    """All that a route file may name."""
    network: RoadMap | None = None
    """The map, on which a route file's trips find their way."""
    mapped: bool = False
    """The roads end where the routes do, rather than running straight on."""

    def admits(self, route: Route, vehicle_type: VehicleType) -> bool:
        """Say whether a type's class may take a route."""
        return vehicle_type.vehicle_class in self.passages[route.id].classes
