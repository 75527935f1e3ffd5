"""Between the map's right-handed frame and CARLA's, whose y points south and angles are degrees."""

import math
from typing import Any

import numpy as np

from intersection_pdip.control.steering import Chassis, Reading
from intersection_pdip.scenario.types import Scenario, Vehicle

DROP = 0.3
"""m above the road at which a vehicle is spawned: CARLA refuses one that touches anything."""
_SPACING = 2.0
"""m between the points of a route that are looked for on the roads."""


def off_road(api: Any, roads: Any, scenario: Scenario) -> str | None:
    """Say where a vehicle's route leaves the lanes of a `carla.Map`, if it does."""
    for vehicle in scenario.vehicles:
        route = vehicle.route
        xs, ys, _ = route.pose(np.arange(vehicle.position, route.end, _SPACING))
        for x, y in zip(xs.tolist(), ys.tolist(), strict=True):
            lane = roads.get_waypoint(api.Location(x=x, y=-y))
            middle = lane.transform.location if lane else None
            if middle is None or math.hypot(middle.x - x, middle.y + y) > lane.lane_width / 2:
                return f"the route of {vehicle.id} is on no lane at x {x:.1f}, y {y:.1f}"
    return None


def spawn_point(api: Any, roads: Any, vehicle: Vehicle, box: Any = None) -> Any:
    """Return the actor's Transform that puts its bounding box's centre above a vehicle's start."""
    x, y, heading = map(float, vehicle.route.pose(vehicle.position))
    road = roads.get_waypoint(api.Location(x=x, y=-y)).transform
    yaw = -math.degrees(math.remainder(heading, math.tau))
    rotation = api.Rotation(pitch=road.rotation.pitch, yaw=yaw, roll=0.0)
    shift = centre(api, api.Transform(api.Location(), rotation), box) if box else api.Location()
    location = api.Location(x=x - shift.x, y=-y - shift.y, z=road.location.z + DROP)
    return api.Transform(location, rotation)


def centre(api: Any, transform: Any, box: Any) -> Any:
    """Return where the middle of an actor's bounding box is, which need not be its origin."""
    offset = box.location
    return transform.transform(api.Location(offset.x, offset.y, offset.z))  # it overwrites that


def reading(api: Any, state: Any, box: Any, stamp: float) -> Reading:
    """Return the odometry of the box's centre, from an `ActorSnapshot`."""
    transform, velocity = state.get_transform(), state.get_velocity()
    middle, forward = centre(api, transform, box), transform.get_forward_vector()
    along = velocity.x * forward.x + velocity.y * forward.y
    return Reading(
        stamp=stamp,
        x=middle.x,
        y=-middle.y,
        yaw=-math.radians(transform.rotation.yaw),
        speed=math.copysign(math.hypot(velocity.x, velocity.y), along),
        # Its documentation says rad/s, but it is the very value that an Actor gives in deg/s.
        yaw_rate=-math.radians(state.get_angular_velocity().z),
    )


def chassis(api: Any, transform: Any, box: Any, wheels: Any, length: float) -> Chassis:
    """Return the axles about the box's centre. CARLA gives wheels in the world, in centimetres."""
    middle, forward = centre(api, transform, box), transform.get_forward_vector()

    def ahead(wheel: Any) -> float:
        at = wheel.position
        way = api.Vector3D(at.x / 100 - middle.x, at.y / 100 - middle.y, at.z / 100 - middle.z)
        return float(forward.dot(way))

    return Chassis.of([(ahead(w), math.radians(w.max_steer_angle)) for w in wheels], length)
