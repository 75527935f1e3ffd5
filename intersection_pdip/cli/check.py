"""`intersection-pdip check`: validate a scenario file or a map, and say what was read."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from intersection_pdip.cli.options import Subparsers, UsageError

if TYPE_CHECKING:
    from intersection_pdip.scenario.types import Scenario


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
        "--origin",
        nargs=2,
        type=float,
        metavar=("LAT", "LON"),
        help="where x and y of a Lanelet2 map are 0, in degrees",
    )
    parser.add_argument(
        "--draw",
        metavar="PICTURE",
        type=Path,
        help="draw the junction, or the whole map, as .svg, .png or .pdf",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier PICTURE")
    parser.set_defaults(handler=_check)


def _check(args: argparse.Namespace) -> int:
    from intersection_pdip.scenario import load_scenario
    from intersection_pdip.scenario.editor_schema import json_schema
    from intersection_pdip.scenario.maps.formats import MAP_SUFFIXES
    from intersection_pdip.scenario.summary import summarize

    if args.schema:
        print(json_schema(), end="")
    elif args.file.lower().endswith(MAP_SUFFIXES):
        _check_map(args)
    else:
        for key in ("junction", "origin"):
            if getattr(args, key) is not None:
                raise UsageError(f"--{key} goes with a map; in a scenario, set intersection.{key}")
        scenario = load_scenario(args.file, roadside=args.roadside)
        _draw_junction(scenario, args)
        _print(summarize(scenario))
    return 0


def _check_map(args: argparse.Namespace) -> None:
    from intersection_pdip.scenario import parse_scenario
    from intersection_pdip.scenario.layouts.mapped import crossings
    from intersection_pdip.scenario.maps.formats import read_map
    from intersection_pdip.scenario.picture import draw_map
    from intersection_pdip.scenario.summary import list_junctions, summarize
    from intersection_pdip.scenario.xml_file import reading

    path, section = Path(args.file), {"map": args.file, "junction": args.junction}
    if args.origin:
        section["origin"] = dict(zip(("latitude", "longitude"), args.origin, strict=True))
        if not (abs(args.origin[0]) <= 90 and abs(args.origin[1]) <= 180):
            raise UsageError("--origin takes a latitude up to 90 and a longitude up to 180 degrees")
    if args.junction is None:
        with reading(path):
            network = read_map(path, args.origin and tuple(args.origin))
        nodes = crossings(network)
        if args.draw is None or len(nodes) != 1 or nodes[0].unsupported:
            _draw(partial(draw_map, network, path.name), args)
            _print(list_junctions(network))
            return
    scenario = parse_scenario({"intersection": section}, roadside=True)
    _draw_junction(scenario, args)
    _print(summarize(scenario, only=("junction", "routes", "crosswalks")))


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _draw_junction(scenario: Scenario, args: argparse.Namespace) -> None:
    from intersection_pdip.scenario.picture import draw

    _draw(partial(draw, scenario.junction, scenario.movements, signal=scenario.signal), args)


def _draw(picture: Callable[[str], bytes], args: argparse.Namespace) -> None:
    from intersection_pdip.scenario.picture import FORMATS

    if (path := args.draw) is None:
        return
    file_format = path.suffix.lower().removeprefix(".")
    if file_format not in FORMATS:
        raise UsageError(f"cannot draw {path}; end its name in .{' or .'.join(FORMATS)}")
    if path.exists() and not args.overwrite:
        raise UsageError(f"{path} exists; choose another name, or add --overwrite")
    path.write_bytes(picture(file_format))
