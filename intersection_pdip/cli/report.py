"""`intersection-pdip report`."""

import argparse
from datetime import datetime
from pathlib import Path

from intersection_pdip.cli import options


def register(subparsers: options.Subparsers) -> None:
    """Add the subcommand."""
    summary = "write report.html, from a run or its bag"
    parser = subparsers.add_parser("report", help=summary, description=summary)
    parser.add_argument(
        "source", metavar="DIR", type=Path, help="a run folder, a bag, an .mcap, or hosts' bags"
    )
    for flag, name in (("--from", "since"), ("--to", "until")):
        text = f"of a host's bags, only the part {name} TIME: ISO 8601, or s on the ROS clock"
        parser.add_argument(flag, dest=name, metavar="TIME", type=_time, help=text)
    parser.set_defaults(handler=_report)


def _time(text: str) -> float:
    """A time without a zone is local."""
    try:
        if text.replace(".", "", 1).isdecimal():
            return float(text)
        return datetime.fromisoformat(text).timestamp()
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a time such as 2025-06-30T14:05 or 2025-06-30T12:05:30Z"
        ) from None


def _report(args: argparse.Namespace) -> int:
    from intersection_pdip.report.page import write_report

    print(write_report(args.source, args.since, args.until))
    return 0
