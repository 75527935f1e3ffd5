"""Chooses the reader of a map file."""

from pathlib import Path

from intersection_pdip.scenario.errors import ScenarioError, quote
from intersection_pdip.scenario.maps.network import RoadMap
from intersection_pdip.scenario.maps.opendrive.reader import OpenDriveMap
from intersection_pdip.scenario.maps.sumo import SumoMap
from intersection_pdip.scenario.xml_file import read_xml, root_of


def read_map(path: Path) -> RoadMap:
    """Return the map. The root element tells the format, whatever the file's name."""
    text = read_xml(path)
    root = root_of(text)
    if root == "net":
        return SumoMap(text)
    if root == "OpenDRIVE":
        return OpenDriveMap(text)
    mend = "name a SUMO .net.xml or an OpenDRIVE .xodr file, or make one with netconvert"
    raise ScenarioError(f"a file of {quote(root)} is not supported as a map; {mend}")
