"""Options that several subcommands share."""

from __future__ import annotations

import argparse
import sys
import threading
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from intersection_pdip.carla import server

if TYPE_CHECKING:
    from intersection_pdip.scenario.types import Scenario

Subparsers: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


class UsageError(ValueError):
    """The command cannot run as it was given."""


def count(text: str) -> int:
    """Read an option's whole number of at least 1."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)


def add_scenario_options(parser: argparse.ArgumentParser) -> None:
    """Add the scenario, and the options that override it."""
    parser.add_argument("file", metavar="FILE", help="a scenario file, or a bundled one's name")
    parser.add_argument(
        "--rear-end",
        choices=("dense", "factored", "primal", "dual"),
        help="the form of the messages that keep vehicles apart within a lane",
    )
    parser.add_argument(
        "--order", choices=("fcfs", "optimize"), help="how the crossing order is chosen"
    )


def add_output_options(parser: argparse.ArgumentParser) -> None:
    """Add the run folder's options."""
    parser.add_argument(
        "--out", metavar="DIR", type=Path, required=True, help="the folder for the results"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier run in DIR")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def add_carla_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that name a CARLA server."""
    for name, kind, default, meaning in (
        ("host", str, server.HOST, "the CARLA server's name or address"),
        ("port", int, server.PORT, "its port"),
        ("timeout", float, server.TIMEOUT, "s to wait for each of its answers"),
    ):
        about = f"{meaning} (default: {default})"
        parser.add_argument(
            f"--carla-{name}", metavar=name.upper(), type=kind, default=default, help=about
        )


def add_blueprint_option(parser: argparse.ArgumentParser) -> None:
    """Add the choice of CARLA's vehicles."""
    parser.add_argument(
        "--blueprint",
        metavar="TYPE=ID",
        action="append",
        default=[],
        help=f"CARLA's blueprint for a vehicle type; repeatable (default: car={server.BLUEPRINT})",
    )


def scenario_from(args: argparse.Namespace) -> Scenario:
    """Read the scenario that the options name."""
    from intersection_pdip.scenario import load_scenario

    return load_scenario(args.file, rear_end=args.rear_end, order=args.order)


def prepare(scenario: Scenario, closed_loop: bool = False) -> None:
    """Compile what the scenario needs, and say why if that takes a while."""
    from intersection_pdip import api
    from intersection_pdip.safety.brakes import check_types

    note = "loading the solver; its first use compiles it, which takes about a minute"
    timer = threading.Timer(3.0, print, [note], {"file": sys.stderr, "flush": True})
    timer.start()
    try:
        api.prepare(scenario)
        if closed_loop:
            check_types(scenario)
    finally:
        timer.cancel()


def claim_output(args: argparse.Namespace) -> Path:
    """Make the run folder. Call it once the scenario has proved usable: it may delete a run."""
    from intersection_pdip.sim.folder import OWN_NAMES, claim_folder

    source = Path(args.file).resolve()
    if source.parent == args.out.resolve() and source.name in OWN_NAMES:
        raise UsageError(f"the run would overwrite its own scenario, {args.file}: change --out")
    return claim_folder(args.out, args.overwrite)


def require_ros(command: str, otherwise: str = "") -> None:
    """Refuse a command that cannot work in this installation."""
    if find_spec("rclpy") is None or find_spec("intersection_pdip.msg") is None:
        raise UsageError(
            f"`{command}` needs ROS 2 and this package's built messages: "
            f"see docs/install.md{otherwise}"
        )
