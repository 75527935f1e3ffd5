"""`intersection-pdip compare`."""

import argparse
import json
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from intersection_pdip.cli import options

RESULT, OURS, BASELINES = "comparison.json", "ours", "baselines"


def register(subparsers: options.Subparsers) -> None:
    """Add the subcommand."""
    summary = "run the same arrivals through SUMO's signal, its priority rules and this controller"
    parser = subparsers.add_parser("compare", help=summary, description=summary)
    options.add_scenario_options(parser)
    options.add_output_options(parser)
    parser.set_defaults(handler=_compare)


def _check_output(args: argparse.Namespace, written: Iterable[Path], read: Iterable[str]) -> None:
    sources = {Path(name).resolve() for name in read}
    for folder in (args.out, args.out / OURS, args.out / BASELINES):
        if folder.exists() and not folder.is_dir():
            raise options.UsageError(f"{folder} is a file, not a folder: choose another --out")
    for path in filter(Path.exists, written):
        if path.resolve() in sources:
            raise options.UsageError(f"the comparison would overwrite its input, {path}")
        if not args.overwrite:
            raise options.UsageError(f"{path} exists: choose another --out, or add --overwrite")


def _compare(args: argparse.Namespace) -> int:
    scenario = options.scenario_from(args)
    if not (scenario.vehicles or scenario.arrivals):
        raise options.UsageError("no vehicle arrives; raise the demand's rate or its duration")
    ids = [vehicle.id for vehicle in scenario.arrivals]
    if len(set(ids)) < len(ids) or any(f.kind in ("stray", "release") for f in scenario.faults):
        raise options.UsageError(
            "SUMO's vehicles make one whole trip each: remove laps, strays and releases"
        )

    from intersection_pdip.sim.folder import OWN_NAMES, claim_folder
    from intersection_pdip.sim.progress import ProgressBar
    from intersection_pdip.study.traffic import baselines, comparison, programs

    ours, theirs, document = args.out / OURS, args.out / BASELINES, json.loads(scenario.document)
    routes = document.get("demand", {}).get("routes")
    read = [args.file, document["intersection"].get("map")]
    read += routes if isinstance(routes, list) else [routes]
    written = [args.out / RESULT, *(ours / name for name in OWN_NAMES)]
    _check_output(args, written + [theirs / name for name in baselines.FILES], filter(None, read))
    # SUMO goes first, and elsewhere: if it refuses the scenario, an earlier comparison stays.
    with tempfile.TemporaryDirectory() as scratch:
        try:
            version = programs.version()
            options.prepare(scenario, closed_loop=True)
            outcomes = baselines.run_baselines(scenario, Path(scratch))
        except programs.SumoError as error:
            raise options.UsageError(str(error)) from error
        claim_folder(ours, args.overwrite)
        (args.out / RESULT).unlink(missing_ok=True)
        theirs.mkdir(exist_ok=True)
        for name in baselines.FILES:
            shutil.copyfile(Path(scratch, name), theirs / name)
    with ProgressBar(scenario, args.quiet) as progress:
        outcome, result = comparison.run_ours(scenario, ours, progress)
    outcomes = {"ours": outcome, **outcomes}
    numbers = {"sumo_version": version} | {name: asdict(each) for name, each in outcomes.items()}
    (args.out / RESULT).write_text(json.dumps(numbers, indent=2) + "\n", "utf-8")
    print(f"{outcome.vehicles} vehicles; the signal and the priority rules are SUMO {version}'s")
    print(comparison.table(outcomes), f"results in {args.out}", *result.problems, sep="\n")
    return result.exit_status
