"""`intersection-pdip carla-spawn`."""

import argparse
import json
import math
import shlex
from pathlib import Path

from intersection_pdip.cli import options


def register(subparsers: options.Subparsers) -> None:
    """Add the subcommand."""
    summary = "write the CARLA ros-bridge's spawn file and role list for a scenario"
    parser = subparsers.add_parser("carla-spawn", help=summary, description=summary)
    parser.add_argument("file", metavar="FILE", help="a scenario file")
    parser.add_argument(
        "--out", metavar="DIR", type=Path, required=True, help="for objects.json and roles.txt"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace these two files")
    options.add_blueprint_option(parser)
    parser.add_argument(
        "--height",
        metavar="M",
        type=float,
        default=0.5,
        help="the z from which vehicles are dropped, a little above the road (default: 0.5)",
    )
    parser.set_defaults(handler=_write)


def _write(args: argparse.Namespace) -> int:
    from intersection_pdip.carla import spawn
    from intersection_pdip.carla.fleet import parking_reach
    from intersection_pdip.nodes.common.topics import token
    from intersection_pdip.scenario import load_scenario

    if not math.isfinite(args.height):
        raise options.UsageError("--height must be a finite number")
    scenario = load_scenario(args.file)
    spawn.require_drivable(scenario)
    vehicles = scenario.vehicles
    roles = {vehicle.id: token(vehicle.id) for vehicle in vehicles}
    blueprints = spawn.blueprints(scenario, args.blueprint)
    objects, listed = args.out.absolute() / "objects.json", args.out.absolute() / "roles.txt"
    for path in (objects, listed):
        if path.exists() and not args.overwrite:
            raise options.UsageError(f"{path} exists: add --overwrite, or change --out")
    args.out.mkdir(parents=True, exist_ok=True)
    content = spawn.objects(scenario, roles, blueprints, args.height)
    objects.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
    listed.write_text(spawn.role_list(roles.values()) + "\n", encoding="utf-8")

    print(f"wrote {objects} and {listed}")
    if moving := [vehicle.id for vehicle in vehicles if vehicle.speed]:
        print(f"CARLA starts vehicles at rest, so `speed` is ignored for {', '.join(moving)}")
    for name in dict.fromkeys(vehicle.route.exit for vehicle in vehicles):
        sharing = [vehicle for vehicle in vehicles if vehicle.route.exit == name]
        reach = parking_reach(sharing, len(sharing) - 1) + max(v.type.length for v in sharing)
        print(f"exit {name} must run straight on for {reach:.0f} m beyond its end, for parking")
    print(
        "start the ros-bridge with your town, and then the vehicles:\n"
        "  ros2 launch carla_ros_bridge carla_ros_bridge.launch.py town:=TOWN "
        "synchronous_mode_wait_for_vehicle_control_command:=True "
        f'ego_vehicle_role_name:="{spawn.role_list(roles.values())}"\n'
        "  ros2 launch carla_spawn_objects carla_spawn_objects.launch.py "
        f"objects_definition_file:={shlex.quote(str(objects))}"
    )
    return 0
