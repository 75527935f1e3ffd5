"""Finds the scenarios that ship with the package, without ROS."""

import os
import sys
from pathlib import Path

from intersection_pdip.scenario.errors import ScenarioError, suggest

_SHARE = Path("share", "intersection_pdip", "config")


def bundled_scenarios() -> dict[str, Path]:
    """Return them by name. Those that came with this copy of the code win."""
    here = Path(__file__).resolve()
    checkout = here.parents[2]
    folders = [checkout / "config"] if (checkout / "pyproject.toml").is_file() else []
    # An install prefix is at most lib/python3.x/site-packages above the package.
    prefixes = [str(parent) for parent in here.parents[2:6]]
    prefixes += os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    folders += [Path(prefix) / _SHARE for prefix in (*prefixes, sys.prefix) if prefix]
    found: dict[str, Path] = {}
    for folder in folders:
        for path in sorted(folder.glob("*.yaml")):
            found.setdefault(path.stem, path)
    return found


def find_scenario(source: str | os.PathLike[str]) -> Path:
    """Return the file that a path or a bundled scenario's name stands for. A file wins."""
    path = os.path.expanduser(source)
    if os.path.exists(path) and not os.path.isdir(path):
        return Path(path)
    bundled = bundled_scenarios()
    if (name := path.removesuffix(".yaml")) in bundled:
        return bundled[name]
    if os.path.isdir(path):
        raise ScenarioError("this is a folder; name a YAML or JSON file")
    mend = f", or name a bundled scenario: {suggest(name, bundled)}" if bundled else ""
    raise ScenarioError(f"there is no such file; check the path{mend}")
