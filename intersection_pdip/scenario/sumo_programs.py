"""Finds the SUMO programs that reading a scenario needs, and runs them through the cache."""

import os
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from intersection_pdip.native.cache import cached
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


def run_cached(
    entry: str,
    program: Program,
    options: list[str],
    inputs: Mapping[str, bytes],
    patience: float,
    slow: str,
    failed: str,
) -> Path:
    """Return the cache's folder of what a program writes, given some files.

    `slow` is the error if it takes over `patience` s, and `failed` leads its own error.
    """

    def build(folder: Path) -> None:
        for name, content in inputs.items():
            (folder / name).write_bytes(content)
        try:
            result = subprocess.run(
                [program.path, *options],
                cwd=folder,
                env=os.environ | program.environment,
                capture_output=True,
                timeout=patience,
            )
        except subprocess.TimeoutExpired:
            raise ScenarioError(slow) from None
        if result.returncode:
            lines = result.stderr.decode(errors="replace").splitlines()
            errors = [line for line in lines if line.startswith("Error")]
            reason = errors[0][:300] if errors else f"exit status {result.returncode}"
            raise ScenarioError(f"{failed} ({reason})")
        for name in inputs:
            (folder / name).unlink()

    version = f"{program.path} {os.stat(program.path).st_mtime_ns} {options}"
    return cached(entry, [*inputs.values(), os.fsencode(version)], build)
