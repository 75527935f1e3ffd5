"""`intersection-pdip check`: validate a scenario file or a map, and say what was read."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from intersection_pdip.cli.options import Subparsers, UsageError

if TYPE_CHECKING:
    from intersection_pdip.scenario.types import Scenario

_MAP_SUFFIXES = (".xml", ".xodr", ".osm", ".gz", ".bz2", ".xz", ".zip")


def register(subparsers: Subparsers) -> None:
    """Add the command."""
    parser = subparsers.add_parser("check", help="validate a scenario or a map, and describe it")
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument(
        "file", nargs="?", metavar="FILE", help="a scenario file, a bundled name or a map"
    )
    what.add_argument("--schema", action="store_true", help="print the JSON Schema for editors")
    parser.add_argument(
        "--roadside", action="store_true", help="read it as a roadside unit, which needs no traffic"
    )
    parser.add_argument("--junction", metavar="ID", help="describe this junction of a map")
    parser.add_argument(
        "--draw", metavar="PICTURE", type=Path, help="draw routes and zones as .svg, .png or .pdf"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier PICTURE")
    parser.set_defaults(handler=_check)


def _check(args: argparse.Namespace) -> int:
    from intersection_pdip.scenario import load_scenario, parse_scenario
    from intersection_pdip.scenario.maps.formats import read_map
    from intersection_pdip.scenario.schema import json_schema
    from intersection_pdip.scenario.summary import list_junctions, summarize
    from intersection_pdip.scenario.xml_file import reading

    if args.schema:
        print(json_schema(), end="")
        return 0
    if not args.file.lower().endswith(_MAP_SUFFIXES):
        if args.junction is not None:
            raise UsageError("--junction goes with a map; in a scenario, set intersection.junction")
        scenario = load_scenario(args.file, roadside=args.roadside)
        text = summarize(scenario)
    elif args.junction is None and args.draw is None:
        with reading(Path(args.file)):
            _print(list_junctions(read_map(Path(args.file))))
        return 0
    else:
        section = {"map": args.file, "junction": args.junction}
        scenario = parse_scenario({"intersection": section}, roadside=True)
        text = summarize(scenario, only=("junction", "routes"))
    if args.draw is not None:
        _draw(scenario, args.draw, args.overwrite)
    _print(text)
    return 0


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _draw(scenario: Scenario, path: Path, overwrite: bool) -> None:
    from intersection_pdip.scenario.picture import FORMATS, draw

    file_format = path.suffix.lower().removeprefix(".")
    if file_format not in FORMATS:
        raise UsageError(f"cannot draw {path}; end its name in .{' or .'.join(FORMATS)}")
    if path.exists() and not overwrite:
        raise UsageError(f"{path} exists; choose another name, or add --overwrite")
    path.write_bytes(draw(scenario.junction, scenario.movements, file_format))
