"""Writes the manual's tables of parameters and launch arguments: `make tables` runs this."""

import importlib
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, get_args

from intersection_pdip.nodes.common.settings import Settings, described
from intersection_pdip.nodes.launch.arguments import ROADSIDE, VEHICLE
from intersection_pdip.nodes.main import NODES

_ROS_TYPES = {bool: "bool", int: "int", float: "double", str: "string"}


def settings_of(executable: str) -> type[Settings]:
    """Return the class that declares a node's parameters."""
    package, name = NODES[executable]
    node = getattr(importlib.import_module(f"intersection_pdip.nodes.{package}.{executable}"), name)
    if hasattr(node, "settings_kind"):  # a plant, which may add to those of its base
        return node.settings_kind
    bases = (base for kind in node.__mro__ for base in vars(kind).get("__orig_bases__", ()))
    return next(kind for base in bases for kind in get_args(base) if isinstance(kind, type))


def _default(value: Any) -> str:
    if value is None:
        return "required"
    if isinstance(value, str):
        return value and f"`{value}`"
    return str(value).lower() if isinstance(value, bool) else f"{value:g}"


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows]
    return "\n".join([f"| {' | '.join(head)} |", "|---" * len(head) + "|", *lines])


def parameters() -> str:
    """Return the table of every node's parameters, the most widely shared first."""
    users: dict[tuple[str, Any, str], list[str]] = {}
    for executable in NODES:
        for name, about in described(settings_of(executable)).items():
            users.setdefault((name, *about), []).append(f"`{executable}`")
    rows = [
        (
            f"`{name}`",
            "all" if len(nodes) == len(NODES) else ", ".join(nodes),
            _ROS_TYPES[type(default)],
            _default(default),
            text,
        )
        for (name, default, text), nodes in sorted(users.items(), key=lambda item: -len(item[1]))
    ]
    return _table(("Parameter", "Nodes", "Type", "Default", "Meaning"), rows)


def host_arguments() -> str:
    """Return the table of the arguments of the roadside's launch file and the vehicle's.

    Those that repeat a parameter's default and description share one row for each file.
    """
    declared = [item for node in NODES for item in described(settings_of(node)).items()]
    rows = []
    alike: dict[str, list[str]] = {}
    for name, (default, text) in (ROADSIDE | VEHICLE).items():
        file = "vehicle" if name not in ROADSIDE else "both" if name in VEHICLE else "roadside"
        if (name, (default, text)) in declared:
            alike.setdefault(file, []).append(f"`{name}`")
        else:
            rows.append((f"`{name}`", file, _default(default), text))
    for file, names in alike.items():
        rows.append((", ".join(names), file, "", "See the parameter of that name."))
    return _table(("Argument", "File", "Default", "Meaning"), rows)


TABLES = {"nodes.md": (host_arguments, parameters)}
"""What writes each page's tables, in the page's order."""
_PLACE = re.compile(r"(?<=<!-- `make tables` writes this table\. -->\n\n)(\|.*\n)*")


def renewed(page: Path) -> str:
    """Return the text of a page with its tables up to date."""
    text, writers = page.read_text(encoding="utf-8"), list(TABLES[page.name])
    if (count := len(_PLACE.findall(text))) != len(writers):
        raise ValueError(f"{page} marks {count} places for its tables, instead of {len(writers)}")
    return _PLACE.sub(lambda _: writers.pop(0)() + "\n", text)


if __name__ == "__main__":
    for path in (Path(sys.argv[1], name) for name in TABLES):
        path.write_text(renewed(path), encoding="utf-8")
