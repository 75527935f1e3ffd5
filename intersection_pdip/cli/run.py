"""`intersection-pdip run`."""

import argparse
import os
import sys
from contextlib import nullcontext

from intersection_pdip.cli import options


def register(subparsers: options.Subparsers) -> None:
    """Add the subcommand."""
    summary = "run the closed loop as ROS 2 nodes over DDS, a process each"
    parser = subparsers.add_parser("run", help=summary, description=summary)
    options.add_scenario_options(parser)
    options.add_output_options(parser)
    parser.add_argument(
        "--realtime", action="store_true", help="follow the wall clock; do not wait for solves"
    )
    parser.add_argument("--record", action="store_true", help="write a rosbag2 to DIR/bag")
    parser.add_argument(
        "--workers",
        metavar="N",
        type=int,
        default=0,
        help="processes for the vehicles of `demand` (default: derived from it)",
    )
    parser.add_argument(
        "--no-loopback",
        dest="loopback",
        action="store_false",
        help="keep the environment's DDS settings, which may reach other machines",
    )
    parser.add_argument(
        "--plant",
        metavar="NAME",
        help="what moves the vehicles: builtin, sumo, carla_client for a CARLA server, or carla "
        "for its ros-bridge (default: sumo if the scenario has a signal, else builtin)",
    )
    options.add_carla_options(parser)
    options.add_blueprint_option(parser)
    parser.set_defaults(handler=_run)


def _run(args: argparse.Namespace) -> int:
    from intersection_pdip.nodes.common.errors import SetupError

    try:
        return _start(args)
    except SetupError as error:
        raise options.UsageError(str(error)) from error


def _start(args: argparse.Namespace) -> int:
    scenario = options.scenario_from(args)
    options.require_ros("run", ", or use `simulate`, which needs neither")
    if args.workers < 0:
        raise options.UsageError("--workers must be 0 or more")
    domain = os.environ.get("ROS_DOMAIN_ID", "")
    if domain and not (domain.isdecimal() and int(domain) <= 232):
        raise options.UsageError(f"ROS_DOMAIN_ID must be a number from 0 to 232, not {domain!r}")

    from intersection_pdip.nodes.common.settings import DynamicsSettings
    from intersection_pdip.nodes.launch import plants, processes, supervisor
    from intersection_pdip.sim.results import RunResult

    settings = DynamicsSettings(
        scenario=str(scenario.path),
        rear_end=args.rear_end or "",
        order=args.order or "",
        realtime=args.realtime,
        out=str(args.out),
        record=args.record,
        workers=args.workers,
        quiet=args.quiet,
        start_timeout=processes.START_TIMEOUT,
    )
    plant = plants.plant_named(plants.plant_for(scenario, args.plant))
    if plant.shares_domain and not domain:
        raise options.UsageError(f"--plant {args.plant} needs the ROS_DOMAIN_ID of the simulator")
    given = vars(args) | {"blueprints": ",".join(args.blueprint)}
    own = {name: given[name] for name in plants.OPTIONS if name in given}
    nodes = processes.describe(scenario, plant.configured(settings, own), plant=args.plant)
    variables = processes.environment(args.loopback)
    options.prepare(scenario, closed_loop=True)
    options.claim_output(args)
    with nullcontext(domain) if domain else supervisor.private_domain() as number:
        if not args.quiet:
            clock = "in real time" if args.realtime or scenario.impaired else "in lockstep"
            clock = "on the simulator's clock" if plant.keeps_time else clock
            print(f"starting {len(nodes)} nodes {clock}, ROS_DOMAIN_ID={number}", file=sys.stderr)
        status = supervisor.supervise(nodes, variables | {"ROS_DOMAIN_ID": str(number)})
    if status:
        return status
    # A plant that someone else has stopped exits cleanly, whether or not the vehicles are through.
    return RunResult.read(args.out).exit_status if (args.out / "summary.json").exists() else 1
