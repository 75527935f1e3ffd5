"""`intersection-pdip interfaces`."""

import argparse

from intersection_pdip.cli import options


def register(subparsers: options.Subparsers) -> None:
    """Add the subcommand."""
    summary = "build the ROS message types that pip does not provide"
    parser = subparsers.add_parser("interfaces", help=summary, description=summary)
    parser.add_argument(
        "packages",
        metavar="PACKAGE",
        nargs="*",
        help="tf2_msgs, ackermann_msgs or nav2_msgs; all three by default",
    )
    parser.set_defaults(handler=_build)


def _build(args: argparse.Namespace) -> int:
    options.require_ros("interfaces")

    from intersection_pdip.nodes.common import interfaces
    from intersection_pdip.nodes.common.errors import SetupError

    for package in args.packages:
        if package not in interfaces.MESSAGES:
            raise options.UsageError(f"{package!r} is none of {', '.join(interfaces.MESSAGES)}")
    for package in args.packages or interfaces.MESSAGES:
        try:
            place = "installed" if interfaces.installed(package) else interfaces.build(package)
        except SetupError as error:
            raise options.UsageError(str(error)) from error
        print(f"{package}: {place}", flush=True)
    return 0
