"""`intersection-pdip check`: validate a scenario file, and say what was read."""

import argparse
import sys
from typing import Any


def register(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser("check", help="validate a scenario and say what was read")
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("file", nargs="?", metavar="FILE", help="a scenario file or a bundled name")
    what.add_argument("--schema", action="store_true", help="print the JSON Schema for editors")
    parser.add_argument(
        "--roadside", action="store_true", help="read it as a roadside unit, which needs no traffic"
    )
    parser.set_defaults(handler=_check)


def _check(args: argparse.Namespace) -> int:
    from intersection_pdip.scenario import load_scenario
    from intersection_pdip.scenario.schema import json_schema
    from intersection_pdip.scenario.summary import summarize

    if args.schema:
        print(json_schema(), end="")
    else:
        text = summarize(load_scenario(args.file, roadside=args.roadside))
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding))
    return 0
