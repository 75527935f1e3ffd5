"""Finds SUMO's programs."""

import os
import shutil
from typing import NamedTuple

from intersection_pdip.scenario.errors import ScenarioError
from intersection_pdip.scenario.optional import require


class Program(NamedTuple):
    """A program, and what it needs in its environment."""

    path: str
    environment: dict[str, str]


def find_program(name: str, purpose: str) -> Program:
    """Return the copy of the package eclipse-sumo, or else the one on the `PATH`."""
    try:
        home = require("sumo", purpose, "eclipse-sumo").SUMO_HOME
    except ScenarioError:
        if path := shutil.which(name):
            return Program(path, {})
        raise
    return Program(os.path.join(home, "bin", name), {"SUMO_HOME": home})
