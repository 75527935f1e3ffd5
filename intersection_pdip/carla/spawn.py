"""Which scenarios suit CARLA, their blueprints, and what the ros-bridge must be told of them."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from intersection_pdip.carla.server import BLUEPRINT
from intersection_pdip.scenario.errors import ScenarioError
from intersection_pdip.scenario.types import Scenario


def require_drivable(scenario: Scenario) -> None:
    """Refuse a scenario that CARLA's vehicles cannot drive."""
    if scenario.arrivals or not scenario.vehicles:
        raise ScenarioError(
            "CARLA's vehicles are spawned before the run: list them under `vehicles`, "
            "and remove `demand` and `enters`"
        )
    if any(fault.kind not in ("crash", "silence") for fault in scenario.faults):
        raise ScenarioError("with CARLA a fault is a crash or a silence: remove the others")
    if not scenario.disturbance.actuator_lag:
        raise ScenarioError(
            "CARLA's vehicles answer late, and the plans must allow for it: copy `disturbance` "
            "and `safety` from config/carla/town01.yaml"
        )


def blueprints(scenario: Scenario, given: Iterable[str]) -> dict[str, str]:
    """Return the blueprint of each vehicle type. Each one `given` is TYPE=ID."""
    chosen, types = {"car": BLUEPRINT}, {vehicle.type.name for vehicle in scenario.vehicles}
    for entry in given:
        kind, _, blueprint = entry.rpartition("=")
        if kind not in types or not blueprint.startswith("vehicle."):
            raise ScenarioError(
                f"--blueprint {entry}: write TYPE=vehicle.MAKE.MODEL, where TYPE is one of "
                + ", ".join(sorted(types))
            )
        chosen[kind] = blueprint
    for kind in sorted(types - set(chosen)):
        raise ScenarioError(f"add --blueprint {kind}=vehicle.MAKE.MODEL for that vehicle type")
    return chosen


def role_list(roles: Iterable[str]) -> str:
    """Return the value of the ros-bridge's `ego_vehicle_role_name`, a YAML list."""
    return "[" + ",".join(f"'{role}'" for role in roles) + "]"


def objects(
    scenario: Scenario, roles: Mapping[str, str], blueprints: Mapping[str, str], height: float
) -> dict[str, Any]:
    """Return the file of `carla_spawn_objects`. `roles` go by id, `blueprints` by type.

    Its poses are right-handed, like the map's and unlike CARLA's own, with angles in degrees.
    """
    entries = []
    for vehicle in scenario.vehicles:
        x, y, heading = map(float, vehicle.route.pose(vehicle.position))
        yaw = math.degrees(math.remainder(heading, math.tau))
        pose = {"x": x, "y": y, "z": height, "roll": 0.0, "pitch": 0.0, "yaw": yaw}
        entries.append(
            {
                "type": blueprints[vehicle.type.name],
                "id": roles[vehicle.id],
                # Always floats: a ROS 2 message refuses an integer for a coordinate.
                "spawn_point": {key: round(float(value), 4) for key, value in pose.items()},
                "sensors": [{"type": "sensor.pseudo.odom", "id": "odometry"}],
            }
        )
    return {"objects": entries}
