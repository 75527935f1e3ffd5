"""Finds SUMO's programs and runs them, directly or through the cache."""

import os
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from intersection_pdip.native.cache import cached
from intersection_pdip.scenario.errors import ScenarioError
from intersection_pdip.scenario.optional import require


class ProgramError(Exception):
    """A program has failed. Holds its first error, or else its exit status."""


class Program(NamedTuple):
    """A program, and what it needs in its environment."""

    path: str
    environment: dict[str, str]

    def run(self, options: list[str], folder: Path, patience: float | None = None) -> str:
        """Run it in a folder, for at most `patience` s, and return what it printed."""
        result = subprocess.run(
            [self.path, *options],
            cwd=folder,
            env=os.environ | self.environment,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=patience,
        )
        if result.returncode:
            errors = [line for line in result.stderr.splitlines() if line.startswith("Error")]
            raise ProgramError(errors[0][:300] if errors else f"exit status {result.returncode}")
        return result.stdout


def packaged_program(name: str, purpose: str) -> Program:
    """Return the copy of the package eclipse-sumo, or say how to install it."""
    module = require("sumo", purpose, "eclipse-sumo")
    if not hasattr(module, "SUMO_HOME"):
        raise ScenarioError("the module `sumo` is not SUMO's; run pip install eclipse-sumo")
    return Program(os.path.join(module.SUMO_HOME, "bin", name), {"SUMO_HOME": module.SUMO_HOME})


def find_program(name: str, purpose: str) -> Program:
    """Return the packaged copy, or else the one on the `PATH`."""
    try:
        return packaged_program(name, purpose)
    except ScenarioError:
        if path := shutil.which(name):
            return Program(path, {})
        raise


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
            program.run(options, folder, patience)
        except subprocess.TimeoutExpired:
            raise ScenarioError(slow) from None
        except ProgramError as error:
            raise ScenarioError(f"{failed} ({error})") from None
        for name in inputs:
            (folder / name).unlink()

    version = f"{program.path} {os.stat(program.path).st_mtime_ns} {options}"
    return cached(entry, [*inputs.values(), os.fsencode(version)], build)
