"""What the commands share that talk to running nodes."""

import argparse
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from intersection_pdip.cli import options

if TYPE_CHECKING:
    from intersection_pdip.nodes.deployed.operator import Operator


def add_command(subparsers: options.Subparsers, name: str, summary: str) -> argparse.ArgumentParser:
    """Add a subcommand, with the options that all of them have."""
    parser = subparsers.add_parser(name, help=summary, description=summary)
    parser.add_argument("--namespace", default="/", help="that of the junction's nodes")
    parser.add_argument(
        "--timeout", metavar="S", type=float, default=15.0, help="how long to wait for an answer"
    )
    parser.set_defaults(live_command=name)
    return parser


@contextmanager
def connect(args: argparse.Namespace) -> Iterator["Operator"]:
    """Open the command's node."""
    options.require_ros(args.live_command)
    if not 0.0 < args.timeout < math.inf:
        raise options.UsageError("--timeout must be a number of seconds above 0")

    from intersection_pdip.nodes.common.errors import SetupError
    from intersection_pdip.nodes.deployed.operator import operator

    try:
        with operator(args.namespace) as opened:
            yield opened
    except SetupError as error:
        raise options.UsageError(str(error)) from error


def silence(args: argparse.Namespace, who: str = "center") -> str:
    """Say where nobody has answered."""
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    return f"no {who} answered in namespace {args.namespace} of domain {domain}"


def unanswered(args: argparse.Namespace, who: str = "center") -> int:
    """Report that; return the exit status."""
    print(silence(args, who), file=sys.stderr)
    return 1
