"""`intersection-pdip compare`."""

from __future__ import annotations

import argparse
import json
import shutil
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from intersection_pdip.cli import options

if TYPE_CHECKING:
    from intersection_pdip.scenario.types import Scenario

RESULT, OURS, BASELINES = "comparison.json", "ours", "baselines"
SWEEP, PICTURE = "sweep.json", "sweep.png"


def _share(text: str) -> float:
    try:
        if 0.0 <= float(text) <= 1.0:
            return abs(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a share from 0 to 1, such as 0.4")


def register(subparsers: options.Subparsers) -> None:
    """Add the subcommand."""
    summary = "run the same arrivals through SUMO's signal, its priority rules and this controller"
    parser = subparsers.add_parser("compare", help=summary, description=summary)
    options.add_scenario_options(parser)
    options.add_output_options(parser)
    sweep = parser.add_argument_group("delay against the share of connected vehicles")
    sweep.add_argument(
        "--shares", metavar="SHARE", nargs="+", type=_share, help="run each of these, from 0 to 1"
    )
    for name, meaning in (
        ("seeds", "run each share with N seeds, from the scenario's own (default: 3)"),
        ("jobs", "run N at a time (default: 1)"),
    ):
        sweep.add_argument(f"--{name}", metavar="N", type=options.count, help=meaning)
    parser.set_defaults(handler=_compare)


def _check_output(args: argparse.Namespace, scenario: Scenario, written: Iterable[Path]) -> None:
    document = json.loads(scenario.document)
    routes = document.get("demand", {}).get("routes")
    read = [args.file, document["intersection"].get("map")]
    read += routes if isinstance(routes, list) else [routes]
    sources = {Path(name).resolve() for name in read if name}
    for folder in (args.out, args.out / OURS, args.out / BASELINES):
        if folder.exists() and not folder.is_dir():
            raise options.UsageError(f"{folder} is a file, not a folder: choose another --out")
    for path in filter(Path.exists, written):
        if path.resolve() in sources:
            raise options.UsageError(f"the comparison would overwrite its input, {path}")
        if not args.overwrite:
            raise options.UsageError(f"{path} exists: choose another --out, or add --overwrite")


def _compare(args: argparse.Namespace) -> int:
    if not args.shares and (args.seeds or args.jobs):
        raise options.UsageError(
            "--seeds and --jobs go with --shares; add it, as in --shares 0 0.5 1"
        )
    scenario = options.scenario_from(args)
    if not scenario.traffic:
        raise options.UsageError("no vehicle arrives; raise the demand's rate or its duration")
    ids = [vehicle.id for vehicle in scenario.traffic]
    if len(set(ids)) < len(ids) or any(f.kind in ("stray", "release") for f in scenario.faults):
        raise options.UsageError(
            "SUMO's vehicles make one whole trip each: remove laps, strays and releases"
        )
    return _sweep(args, scenario) if args.shares else _once(args, scenario)


def _sweep(args: argparse.Namespace, scenario: Scenario) -> int:
    from intersection_pdip.study.traffic import sweep, sweep_views
    from intersection_pdip.sumo import programs

    if "demand" not in json.loads(scenario.document):
        raise options.UsageError(f"--shares divides a demand, and {args.file} has none; add one")
    _check_output(args, scenario, [args.out / SWEEP, args.out / PICTURE])
    sweep_views.figure_class()

    def done(line: str) -> None:
        if not args.quiet:
            print(line, file=sys.stderr, flush=True)

    shares = sorted(set(args.shares))
    try:
        version = programs.version()
        options.prepare(sweep.Case(scenario.document, shares[-1], 0).scenario(), closed_loop=True)
        args.out.mkdir(parents=True, exist_ok=True)
        result = sweep.sweep(scenario, shares, args.seeds or 3, args.jobs or 1, done)
    except programs.SumoError as error:
        raise options.UsageError(str(error)) from error
    numbers = {"sumo_version": version} | result
    (args.out / SWEEP).write_text(json.dumps(numbers, indent=2) + "\n", "utf-8")
    (args.out / PICTURE).write_bytes(sweep_views.draw(result))
    problems = [
        f"{100 * each['share']:g}% connected, seed {run['seed']}: {problem}"
        for each in result["ours"]
        for run in each["runs"]
        for problem in run["problems"]
    ]
    print(sweep_views.table(result), f"results in {args.out}", *problems, sep="\n")
    return 1 if problems else 0


def _once(args: argparse.Namespace, scenario: Scenario) -> int:
    from intersection_pdip.sim.folder import OWN_NAMES, claim_folder
    from intersection_pdip.sim.progress import ProgressBar
    from intersection_pdip.study.traffic import baselines, comparison
    from intersection_pdip.sumo import programs, session

    ours, theirs = args.out / OURS, args.out / BASELINES
    written = [args.out / RESULT, *(ours / name for name in OWN_NAMES)]
    _check_output(args, scenario, written + [theirs / name for name in baselines.FILES])
    # SUMO goes first, and elsewhere: if it refuses the scenario, an earlier comparison stays.
    with tempfile.TemporaryDirectory() as scratch:
        try:
            version = programs.version()
            if scenario.signal:
                session.libsumo()
            options.prepare(scenario, closed_loop=True)
            outcomes = baselines.run_baselines(scenario, Path(scratch))
        except programs.SumoError as error:
            raise options.UsageError(str(error)) from error
        claim_folder(ours, args.overwrite)
        (args.out / RESULT).unlink(missing_ok=True)
        theirs.mkdir(exist_ok=True)
        for name in baselines.FILES:
            (theirs / name).unlink(missing_ok=True)
            if Path(scratch, name).exists():
                shutil.copyfile(Path(scratch, name), theirs / name)
    with ProgressBar(scenario, args.quiet) as progress:
        outcome, result = comparison.run_ours(scenario, ours, progress)
    outcomes = {"ours": outcome, **outcomes}
    numbers = {"sumo_version": version} | {k: comparison.entry(v) for k, v in outcomes.items()}
    (args.out / RESULT).write_text(json.dumps(numbers, indent=2) + "\n", "utf-8")
    print(f"{outcome.vehicles} vehicles; the signal and the priority rules are SUMO {version}'s")
    print(comparison.table(outcomes), f"results in {args.out}", *result.problems, sep="\n")
    return result.exit_status
