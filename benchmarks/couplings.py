"""Who must keep clear of whom on `four_way`, worked out without the package's own geometry."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from intersection_pdip.scenario.types import Scenario, Vehicle

ZONES = {"west": ("sw", "se"), "south": ("se", "ne"), "east": ("ne", "nw"), "north": ("nw", "sw")}


@dataclass(frozen=True)
class Mark:
    """The event of a vehicle's centre passing a position."""

    vehicle: str
    position: float


@dataclass(frozen=True)
class Pair:
    """Neighbours in a lane, and the least distance between their centres."""

    leader: str
    follower: str
    distance: float


def precedences(scenario: Scenario, order: Sequence[str]) -> list[tuple[Mark, Mark]]:
    """Return (leaving, entering) for each handover of a zone; the first must not be later."""
    vehicles = {vehicle.id: vehicle for vehicle in scenario.vehicles}
    if sorted(order) != sorted(vehicles):
        raise ValueError("the order must be a list that names each vehicle once")
    visits: dict[str, list[tuple[Vehicle, Mark, Mark]]] = {}
    width = scenario.junction.lane_width
    for vehicle in (vehicles[name] for name in order):
        if vehicle.route.lane not in ZONES or vehicle.route.turn != "straight":
            raise ValueError(f"{vehicle.id}: the baseline knows only straight paths on four_way")
        reach = vehicle.type.length / 2 + scenario.safety.zone_margin
        if vehicle.position >= -width - reach:
            raise ValueError(f"{vehicle.id}: the baseline needs a start before the junction")
        for zone, start in zip(ZONES[vehicle.route.lane], (-width, 0.0), strict=True):
            entering = Mark(vehicle.id, start - reach)
            leaving = Mark(vehicle.id, start + width + reach)
            visits.setdefault(zone, []).append((vehicle, entering, leaving))
    return [
        (leaving, entering)
        for queue in visits.values()
        for (first, _, leaving), (second, entering, _) in pairwise(queue)
        if first.route.lane != second.route.lane
    ]


def neighbours(scenario: Scenario) -> list[Pair]:
    """Return each vehicle with the one behind it."""
    lined_up = sorted(scenario.vehicles, key=lambda each: (each.route.lane, -each.position))
    return [
        Pair(
            leader.id,
            follower.id,
            (leader.type.length + follower.type.length) / 2 + scenario.safety.min_gap,
        )
        for leader, follower in pairwise(lined_up)
        if leader.route.lane == follower.route.lane
    ]
