"""`intersection-pdip simulate`."""

import argparse

from intersection_pdip.cli import options

_PLANTS = ("builtin", "sumo")


def register(subparsers: options.Subparsers) -> None:
    """Add the subcommand."""
    summary = "run the closed loop in one process, without ROS"
    parser = subparsers.add_parser("simulate", help=summary, description=summary)
    options.add_scenario_options(parser)
    options.add_output_options(parser)
    parser.add_argument(
        "--plant",
        choices=_PLANTS,
        help="what moves the vehicles; sumo if there are human drivers or pedestrians",
    )
    parser.set_defaults(handler=_simulate)


def _simulate(args: argparse.Namespace) -> int:
    scenario = options.scenario_from(args)

    from intersection_pdip.sim.loop import simulate
    from intersection_pdip.sim.progress import ProgressBar
    from intersection_pdip.sim.world import choose_plant

    choose_plant(scenario, args.plant, _PLANTS)
    options.prepare(scenario, closed_loop=True)
    out = options.claim_output(args)
    with ProgressBar(scenario, args.quiet) as progress:
        result = simulate(scenario, out, progress, plant=args.plant)
    print(result.text())
    return result.exit_status
