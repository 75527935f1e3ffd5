"""`intersection-pdip status`."""

import argparse
import json
import shutil
import sys
import time
from typing import Any

from intersection_pdip.cli import live, options

REFRESH = 1.0
_LOST = 3.0
"""s without an answer after which a center that has answered before is shown as gone."""
_CLEAR = "\x1b[H\x1b[2J"
_HEADINGS = ("vehicle", "route", "at, m", "m/s", "conduct", "grant", "heard, s", "")
_NUMBERS = (2, 3, 6)


def register(subparsers: options.Subparsers) -> None:
    """Add the subcommand."""
    parser = live.add_command(subparsers, "status", "show a running junction, until Ctrl-C")
    parser.add_argument("--once", action="store_true", help="show it once, and end")
    parser.add_argument("--json", action="store_true", help="print a line of JSON each time")
    parser.set_defaults(handler=_status)


def render(overview: dict[str, Any]) -> str:
    """Return the center's overview as text. The vehicles are in crossing order."""
    findings = {finding["name"]: finding for finding in overview["findings"]}
    state = findings.pop("junction")["text"]
    lines = [f"{overview['junction']} (digest {overview['digest']}): {state}", ""]
    for name, finding in findings.items():
        lines.append(f"{name:<14} {finding['level']:<6} {finding['text']}")
    dropped = ", ".join(f"{count} {reason}" for reason, count in overview["dropped"].items())
    lines += [f"{'dropped':<21} {dropped or 'none'}", ""]
    if signal := overview.get("signal"):
        width = max(map(len, signal["groups"]))
        lines += [*(f"{name:<{width}}  {shown}" for name, shown in signal["groups"].items()), ""]
    return "\n".join(lines + (_table(overview["vehicles"]) or ["no vehicles"]))


def _table(vehicles: list[dict[str, Any]]) -> list[str]:
    rows = [_HEADINGS, *map(_row, vehicles)] if vehicles else []
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.rjust(widths[index]) if index in _NUMBERS else cell.ljust(widths[index])
            for index, cell in enumerate(row)
        ).rstrip()
        for row in rows
    ]


def _row(vehicle: dict[str, Any]) -> tuple[str, ...]:
    return (
        vehicle["id"],
        vehicle["route"],
        f"{vehicle['position']:.1f}",
        f"{vehicle['speed']:.1f}",
        vehicle["conduct"],
        "yes" if vehicle["granted"] else "no",
        "never" if vehicle["heard"] is None else f"{vehicle['heard']:.1f}",
        vehicle["note"],
    )


def _show(text: str, in_place: bool) -> None:
    if in_place:
        lines, room = text.splitlines(), max(shutil.get_terminal_size().lines - 2, 1)
        more = [f"and {len(lines) - room} more lines"] if len(lines) > room else []
        text = _CLEAR + "\n".join(lines[:room] + more)
    print(text, flush=True)


def _status(args: argparse.Namespace) -> int:
    from intersection_pdip.nodes.common.topics import DESCRIBE

    in_place = sys.stdout.isatty() and not (args.once or args.json)
    with live.connect(args) as operator:
        answer = operator.call(DESCRIBE, args.timeout)
        if answer is None:
            return live.unanswered(args)
        try:
            while True:
                running, text = answer or (False, live.silence(args))
                if running:
                    _show(text if args.json else render(json.loads(text)), in_place)
                elif in_place:
                    _show(text, in_place)
                else:
                    print(text, file=sys.stderr)
                if args.once:
                    return 0 if running else 1
                time.sleep(REFRESH)
                answer = operator.call(DESCRIBE, _LOST)
        except KeyboardInterrupt:  # the usual way to end it
            return 0
