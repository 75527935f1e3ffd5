"""`intersection-pdip release`."""

import argparse
import math
import os
import sys

from intersection_pdip.cli import options


def register(subparsers: options.Subparsers) -> None:
    """Add the subcommand."""
    summary = "tell a running center that a silent vehicle has been taken off its route"
    parser = subparsers.add_parser("release", help=summary, description=summary)
    parser.add_argument("vehicle", metavar="ID", help="the vehicle; make sure that it is gone")
    parser.add_argument("--namespace", default="/", help="that of the center's node")
    parser.add_argument(
        "--timeout", metavar="S", type=float, default=15.0, help="how long to wait for the center"
    )
    parser.set_defaults(handler=_release)


def _release(args: argparse.Namespace) -> int:
    options.require_ros("release")
    if not 0.0 < args.timeout < math.inf:
        raise options.UsageError("--timeout must be a number of seconds above 0")

    from intersection_pdip.nodes.common.errors import SetupError
    from intersection_pdip.nodes.deployed.release import ask_for_release

    try:
        receipt = ask_for_release(args.vehicle, args.namespace, args.timeout)
    except SetupError as error:
        raise options.UsageError(str(error)) from error
    if receipt is None:
        domain = os.environ.get("ROS_DOMAIN_ID") or "0"
        print(
            f"no center answered in namespace {args.namespace} of domain {domain}", file=sys.stderr
        )
        return 1
    print(receipt.detail if receipt.released else f"not released: {receipt.detail}")
    return 0 if receipt.released else 1
