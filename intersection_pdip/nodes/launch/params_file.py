"""Gives a host's processes the values of a ROS parameter file.

It is read here, and not by each node, so that a launch argument wins over the file and a restart
leaves out what held only at the start.

Of two values in the file, the later wins. An unknown parameter is an error, except under a pattern
that ends in `*`.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.settings import all_defaults
from intersection_pdip.nodes.launch.processes import Process

AT_START = "junction_empty_at_start"
"""An operator's word about one moment, so a file cannot give it."""
_KEY = "ros__parameters"
_IGNORED = (AT_START, "start_type_description_service")
_WILDCARDS = {"*": r"/\w+", "**": r"(/\w+)*"}


def _sections(tree: Any, node: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each pattern of node names, with its parameters."""
    if not isinstance(tree, dict):
        raise ValueError(f"{node or 'the file'} must hold node names, and under each {_KEY}")
    for key, below in tree.items():
        if key != _KEY:
            yield from _sections(below, f"{node}/{str(key).strip('/')}")
        elif node and isinstance(below, dict):
            yield node, below
        else:
            raise ValueError(f"{_KEY} must stand under a node's name or /**, and hold a mapping")


def _matches(pattern: str, node: str) -> bool:
    parts = (_WILDCARDS.get(part, f"/{re.escape(part)}") for part in pattern.split("/")[1:])
    return re.fullmatch("".join(parts), node) is not None


def _values(sections: list[tuple[str, dict[str, Any]]], node: str) -> dict[str, Any]:
    defaults, values = all_defaults(), {}
    for pattern, section in sections:
        for name, value in section.items() if _matches(pattern, node) else ():
            if name in defaults and name not in _IGNORED:
                if not isinstance(value, str | int | float):
                    raise ValueError(f"{name} of {pattern} must be one value, not {value!r}")
                values[name] = value
            elif name not in _IGNORED and not pattern.endswith("*"):  # or it is another node's
                raise ValueError(f"{node} has no parameter {name}")
    return values


def with_params_file(processes: list[Process], file: str, namespace: str) -> list[Process]:
    """Return the processes with the file's value for each parameter that is at its default."""
    if not file:
        return processes
    defaults, result = all_defaults(), []
    try:
        sections = list(_sections(yaml.safe_load(Path(file).expanduser().read_bytes())))
        for process in processes:
            values = _values(sections, f"{namespace.rstrip('/')}/{process.name}")
            chosen = {k: v for k, v in process.parameters.items() if v != defaults.get(k)}
            result.append(replace(process, parameters=process.parameters | values | chosen))
    except (OSError, ValueError, yaml.YAMLError) as error:
        raise SetupError(f"params_file {file}: {error}") from error
    return result
