"""`intersection-pdip report`."""

import argparse
from pathlib import Path

from intersection_pdip.cli import options


def register(subparsers: options.Subparsers) -> None:
    """Add the subcommand."""
    summary = "write report.html, from a run or its bag"
    parser = subparsers.add_parser("report", help=summary, description=summary)
    parser.add_argument("source", metavar="DIR", type=Path, help="a run folder, a bag or an .mcap")
    parser.set_defaults(handler=_report)


def _report(args: argparse.Namespace) -> int:
    from intersection_pdip.report.page import write_report

    print(write_report(args.source))
    return 0
