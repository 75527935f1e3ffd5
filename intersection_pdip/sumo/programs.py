"""Runs SUMO's programs, and writes their input."""

import os
import subprocess
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

from intersection_pdip.scenario.optional import require


class SumoError(ValueError):
    """SUMO cannot run a scenario."""


def home() -> str:
    """Return the folder of the eclipse-sumo package, or say how to install it."""
    module = require("sumo", "the comparison with SUMO", "eclipse-sumo")
    if not hasattr(module, "SUMO_HOME"):
        raise SumoError("the module `sumo` is not SUMO's; run pip install eclipse-sumo")
    return str(module.SUMO_HOME)


def call(program: str, folder: Path, *arguments: str) -> str:
    """Run `sumo` or `netconvert` in a folder, and return what it printed."""
    result = subprocess.run(
        [os.path.join(home(), "bin", program), "--xml-validation=never", *arguments],
        cwd=folder,
        env=os.environ | {"SUMO_HOME": home()},
        capture_output=True,
        text=True,
        errors="replace",
    )
    if result.returncode:
        errors = [line for line in result.stderr.splitlines() if line.startswith("Error")]
        reason = errors[0][:300] if errors else f"exit status {result.returncode}"
        raise SumoError(f"{program} failed ({reason})")
    return result.stdout


def version() -> str:
    """Return SUMO's version, as in `1.28.0`."""
    return call("sumo", Path(), "--version").splitlines()[0].split()[-1]


def add(
    parent: ElementTree.Element, tag: str, attributes: Mapping[str, object]
) -> ElementTree.Element:
    """Append an element, with its attributes as text."""
    text = {
        key: f"{value:.4f}" if isinstance(value, float) else str(value)
        for key, value in attributes.items()
    }
    return ElementTree.SubElement(parent, tag, text)


def write(root: ElementTree.Element, path: Path) -> None:
    """Write an XML file."""
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, "utf-8", xml_declaration=True)
