"""Finds what is kept of each release. Nothing in a release's folder is ever changed.

A folder is named after the release's commit and holds, all made with that release:
`run/` from `run --record`; `scenarios/`; `scenarios.json`, with what each scenario held and what
`solve --json` gave; and `names.json`, the public names.
"""

import json
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))
assert RELEASES, "no release is kept"

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def stored(release, name):
    return json.loads((release / name).read_text(encoding="utf-8"))


def each_name(section):
    """Parametrise over the entries of one section of every release's names.json."""
    cases = [
        pytest.param(name, old, id=f"{release.name}-{name}")
        for release in RELEASES
        for name, old in stored(release, "names.json")[section].items()
    ]
    return pytest.mark.parametrize(("name", "old"), cases)


def lost_keys(old, new, place=""):
    """Return the keys, at any depth, that `old` has and `new` lacks."""
    lost = [place + key for key in old if key not in new]
    for key in old:
        if isinstance(old[key], dict) and key in new:
            lost += lost_keys(old[key], new[key] or {}, f"{place}{key}.")
    return lost
