"""The paper's junction: two roads at a right angle, one lane each way, right-hand traffic."""

import math
from functools import cache

import numpy as np

from intersection_pdip.scenario.conflicts import swept_conflicts
from intersection_pdip.scenario.schema import IntersectionSection
from intersection_pdip.scenario.site import Passage, Site
from intersection_pdip.scenario.types import Conflict, Junction, Movement, Route, scale_of

LANES = ("west", "south", "east", "north")
"""Anticlockwise, so that traffic from the next one comes from the right."""
_DIRECTIONS = ((1, 0), (0, 1), (-1, 0), (0, -1))
_ZONES = ("sw", "se", "ne", "nw")
"""The first zone of each lane. Its second one is the next lane's first."""
_STEP = 0.25
"""m between the stations of a bend, at most, on a road."""


def four_way(section: IntersectionSection) -> Site:
    """Return the junction, with its middle at the origin and at position 0 straight on."""
    straight = [_straight(arm, section) for arm in range(4)]
    turning = [_turn(arm, side, section) for arm in range(4) for side in (1, -1)]
    routes = {route.id: route for route in straight + turning}
    swept = swept_conflicts(routes)

    @cache
    def conflict(first: Movement, second: Movement) -> Conflict | None:
        if any(routes[movement.route].turn != "straight" for movement in (first, second)):
            return swept(first, second)
        first_arm, second_arm = (LANES.index(routes[m.route].lane) for m in (first, second))
        return _straight_conflict(first, second, first_arm, second_arm, section.lane_width)

    junction = Junction("four_way", routes, section.lane_width, conflict)
    passages = {route.id: Passage(route.lane, route.lane, route.exit) for route in routes.values()}
    return Site(junction, passages, LANES)


def _straight(arm: int, section: IntersectionSection) -> Route:
    lane, opposite = LANES[arm], LANES[(arm + 2) % 4]
    east, north = _DIRECTIONS[arm]
    stations = np.array([-section.approach_length, section.exit_length])
    return Route(
        id=f"{lane}_{opposite}",
        lane=lane,
        exit=opposite,
        turn="straight",
        stations=stations,
        x=east * stations + north * section.lane_width / 2,
        y=north * stations - east * section.lane_width / 2,
        heading=np.full(2, math.atan2(north, east)),
        speed_limit=np.full(2, section.speed_limit or math.inf),
    )


def _turn(arm: int, side: int, section: IntersectionSection) -> Route:
    """Return a quarter circle about the kerb's centre; `side` is 1 to the left, -1 to the right."""
    width, road = section.lane_width, section.speed_limit or math.inf
    step = _STEP * scale_of(width)
    mouth = width + section.corner_radius
    radius = mouth + side * width / 2
    angles = np.linspace(0.0, math.pi / 2, math.ceil(radius * math.pi / 2 / step) + 1)
    before = np.array([max(section.approach_length - mouth, 2 * step), step])
    after = np.array([step, max(section.exit_length - mouth, 2 * step)])
    # As seen from the west, and relative to where the bend begins.
    bend = radius * (np.sin(angles) + 1j * side * (1 - np.cos(angles)))
    points = np.concatenate((-before, bend, bend[-1] + 1j * side * after))
    east, north = _DIRECTIONS[arm]
    points = (points - complex(mouth, width / 2)) * complex(east, north)
    stations = np.concatenate((-before, radius * angles, radius * angles[-1] + after)) - mouth
    limit = min(road, math.sqrt(section.lateral_acceleration * radius))
    lane, towards = LANES[arm], LANES[(arm - side) % 4]
    return Route(
        id=f"{lane}_{towards}",
        lane=lane,
        exit=towards,
        turn="left" if side > 0 else "right",
        stations=stations,
        x=points.real.copy(),
        y=points.imag.copy(),
        heading=math.atan2(north, east) + side * np.pad(angles, 2, mode="edge"),
        speed_limit=np.pad(np.full(len(angles), limit), 2, constant_values=road),
    )


def _straight_conflict(
    first: Movement, second: Movement, first_arm: int, second_arm: int, lane_width: float
) -> Conflict | None:
    quarter_turns = (second_arm - first_arm) % 4
    if quarter_turns == 0:
        return Conflict(LANES[first_arm], -math.inf, math.inf, (first.length + second.length) / 2)
    if quarter_turns == 2:
        return None
    # The centre lines cross at position `crossing` of the first and at `-crossing` of the second.
    from_right = quarter_turns == 1
    crossing = lane_width / 2 if from_right else -lane_width / 2
    return Conflict(
        zone=_ZONES[second_arm if from_right else first_arm],
        enter=-crossing - (first.width + second.length) / 2,
        leave=crossing + (second.width + first.length) / 2,
        slack=((lane_width - first.width) / 2, (lane_width - second.width) / 2),
    )
