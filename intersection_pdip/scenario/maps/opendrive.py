"""Converts OpenDRIVE to a SUMO network with netconvert."""

import os
import shutil
import subprocess
from pathlib import Path

from intersection_pdip.native.cache import cached
from intersection_pdip.scenario.errors import ScenarioError
from intersection_pdip.scenario.maps.sumo import SumoMap
from intersection_pdip.scenario.optional import require
from intersection_pdip.scenario.xml_file import parse_xml, read_xml

_OPTIONS = (
    "--offset.disable-normalization",
    "--opendrive.internal-shapes",
    "--opendrive.curve-resolution=1",
    "--no-turnarounds",
    "--precision=3",
    "--xml-validation=never",
)
_PATIENCE = 600
"""s."""


def read_opendrive(text: str) -> SumoMap:
    """Return the map."""
    names, rules = {}, set()

    def start(tag: str, attributes: dict[str, str], _line: int) -> None:
        if tag == "include":
            raise ScenarioError("<include> is not supported; export the map as one file")
        if tag == "junction" and "id" in attributes:
            names[attributes["id"]] = attributes.get("name", "")
        elif tag == "road" and attributes.get("junction", "-1") == "-1":
            rules.add(attributes.get("rule", "RHT").upper())

    parse_xml(text, start)
    if len(rules) > 1:
        raise ScenarioError("left-hand and right-hand roads in one map are not supported")
    network = SumoMap(read_xml(convert(text, "LHT" in rules)))
    network.names = names
    return network


def convert(text: str, left_hand: bool) -> Path:
    """Return the network's file, in the original's coordinates. It is kept in the cache."""
    program, home = _netconvert()
    options = [*_OPTIONS, *["--lefthand"] * left_hand]

    def build(folder: Path) -> None:
        (folder / "map.xodr").write_text(text, "utf-8")
        try:
            result = subprocess.run(
                [program, "--opendrive-files=map.xodr", "--output-file=map.net.xml", *options],
                cwd=folder,
                env=os.environ | home,
                capture_output=True,
                timeout=_PATIENCE,
            )
        except subprocess.TimeoutExpired:
            raise ScenarioError(f"netconvert took over {_PATIENCE} s; cut the map down") from None
        if result.returncode:
            lines = result.stderr.decode(errors="replace").splitlines()
            errors = [line for line in lines if line.startswith("Error")]
            reason = errors[0][:300] if errors else f"exit status {result.returncode}"
            raise ScenarioError(f"netconvert cannot convert it ({reason})")
        (folder / "map.xodr").unlink()

    version = f"{program} {os.stat(program).st_mtime_ns} {options}"
    return cached("opendrive", [text.encode(), os.fsencode(version)], build) / "map.net.xml"


def _netconvert() -> tuple[str, dict[str, str]]:
    """Return the program and what it needs in its environment. The package's own copy wins."""
    try:
        home = require("sumo", "an OpenDRIVE map", "eclipse-sumo").SUMO_HOME
    except ScenarioError:
        if program := shutil.which("netconvert"):
            return program, {}
        raise
    return os.path.join(home, "bin", "netconvert"), {"SUMO_HOME": home}
