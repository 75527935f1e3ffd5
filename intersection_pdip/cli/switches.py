"""`intersection-pdip stop`, `reopen`, `engage` and `disengage`: each calls one service."""

import argparse

from intersection_pdip.cli import live, options


def register(subparsers: options.Subparsers) -> None:
    """Add the subcommands."""
    for name, summary in (
        ("stop", "stop a running junction: no vehicle is let in any more"),
        ("reopen", "let vehicles into a stopped junction again"),
    ):
        live.add_command(subparsers, name, summary).set_defaults(handler=_switch, vehicle=None)
    for name, summary in (
        ("engage", "let a vehicle's running nodes command it"),
        ("disengage", "leave a vehicle to its driver"),
    ):
        parser = live.add_command(subparsers, name, summary)
        parser.add_argument("vehicle", metavar="ID", help="the vehicle")
        parser.set_defaults(handler=_switch)


def _switch(args: argparse.Namespace) -> int:
    from intersection_pdip.nodes.common.topics import REOPEN, STOP, vehicle_topic

    with live.connect(args) as operator:
        if args.vehicle is None:
            who = "center"
            answer = operator.call(STOP if args.live_command == "stop" else REOPEN, args.timeout)
        else:
            who, service = f"vehicle {args.vehicle}", vehicle_topic(args.vehicle, "engage")
            answer = operator.call(service, args.timeout, args.live_command == "engage")
    if answer is None:
        return live.unanswered(args, who)
    print(answer[1])
    return 0 if answer[0] else 1
