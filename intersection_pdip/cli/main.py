"""Parses the command line, and turns bad input into a message and exit status 2."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import metadata

from intersection_pdip.cli import (
    carla_map,
    carla_spawn,
    check,
    compare,
    interfaces,
    release,
    report,
    reproduce,
    run,
    simulate,
    solve,
    status,
    switches,
)
from intersection_pdip.cli.options import UsageError

PROGRAM = "intersection-pdip"


def _version() -> str:
    try:
        return metadata.version("intersection_pdip")
    except metadata.PackageNotFoundError:
        return "(not installed)"


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of all subcommands."""
    parser = argparse.ArgumentParser(
        prog=PROGRAM,
        description="Coordinate automated vehicles through a junction without signals.",
        epilog="Exit status: 0 done; 1 no solution, a collision or vehicles left over; "
        "2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {_version()}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    live = (status, switches, release)
    for command in (run, simulate, solve, check, report, compare, reproduce, carla_spawn, *live):
        command.register(subparsers)
    interfaces.register(subparsers)
    carla_map.register(subparsers)
    return parser


def _is_bad_input(error: Exception) -> bool:
    # Imported late: `--help` should not wait for the scenario reader.
    from intersection_pdip.model.registry import ModelError
    from intersection_pdip.scenario import ScenarioError
    from intersection_pdip.sim.folder import FolderError
    from intersection_pdip.sumo.programs import SumoError

    ours = ScenarioError | ModelError | FolderError | SumoError | UsageError
    return isinstance(error, ours | OSError)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand and return its exit status."""
    # The matrices are small: further threads only compete with the other nodes.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    args = build_parser().parse_args(argv)
    try:
        exit_status = int(args.handler(args))
        sys.stdout.flush()
        return exit_status
    except KeyboardInterrupt:
        print(f"{PROGRAM}: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if not _is_bad_input(error):
            raise
        print(f"{PROGRAM}: {error}", file=sys.stderr)
        return 2
