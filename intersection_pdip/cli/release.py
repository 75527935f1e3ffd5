"""`intersection-pdip release`."""

import argparse

from intersection_pdip.cli import live, options


def register(subparsers: options.Subparsers) -> None:
    """Add the subcommand."""
    summary = "tell a running center that a silent vehicle has been taken off its route"
    parser = live.add_command(subparsers, "release", summary)
    parser.add_argument("vehicle", metavar="ID", help="the vehicle; make sure that it is gone")
    parser.set_defaults(handler=_release)


def _release(args: argparse.Namespace) -> int:
    with live.connect(args) as operator:
        receipt = operator.release(args.vehicle, args.timeout)
    if receipt is None:
        return live.unanswered(args)
    print(receipt.detail if receipt.released else f"not released: {receipt.detail}")
    return 0 if receipt.released else 1
