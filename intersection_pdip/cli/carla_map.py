"""`intersection-pdip carla-map`."""

import argparse
from pathlib import Path

from intersection_pdip.carla.server import CarlaError, Server, town_name
from intersection_pdip.cli import options


def register(subparsers: options.Subparsers) -> None:
    """Add the subcommand."""
    summary = "save a CARLA server's town as OpenDRIVE, for a scenario's `map`"
    parser = subparsers.add_parser("carla-map", help=summary, description=summary)
    parser.add_argument(
        "town",
        metavar="TOWN",
        nargs="?",
        help="the server loads it, and drops its present world (default: the present town)",
    )
    parser.add_argument(
        "--out", metavar="DIR", type=Path, default=Path(), help="for TOWN.xodr (default: here)"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace that file")
    options.add_carla_options(parser)
    parser.set_defaults(handler=_save)


def _save(args: argparse.Namespace) -> int:
    try:
        server = Server(args.carla_host, args.carla_port, args.carla_timeout)
        present = town_name(server.roads().name)
        town = args.town or present
        path = args.out / f"{town}.xodr"
        if path.exists() and not args.overwrite:
            raise options.UsageError(f"{path} exists: add --overwrite, or change --out")
        if town != present:
            server.load(town)
        text = server.roads().to_opendrive()
    except CarlaError as error:
        raise options.UsageError(str(error)) from None
    args.out.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    print(f"wrote {path}; `intersection-pdip check` on it lists its junctions")
    return 0
