"""Runs SUMO's programs, and writes their input."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

from intersection_pdip.scenario.sumo_programs import ProgramError, packaged_program


class SumoError(ValueError):
    """SUMO cannot run a scenario."""


def call(name: str, folder: Path, *arguments: str) -> str:
    """Run `sumo` or `netconvert` in a folder, and return what it printed."""
    program = packaged_program(name, "the comparison with SUMO")
    try:
        return program.run(["--xml-validation=never", *arguments], folder)
    except ProgramError as error:
        raise SumoError(f"{name} failed ({error})") from None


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
