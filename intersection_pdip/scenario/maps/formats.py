"""Chooses the reader of a map file."""

from pathlib import Path

from intersection_pdip.scenario.errors import ScenarioError, quote
from intersection_pdip.scenario.maps.lanelet2.frames import Origin
from intersection_pdip.scenario.maps.network import RoadMap
from intersection_pdip.scenario.maps.sumo import SumoMap
from intersection_pdip.scenario.xml_file import read_xml, root_of

MAP_SUFFIXES = (".xml", ".xodr", ".osm", ".gz", ".bz2", ".xz", ".zip")
"""By these, `check` tells a map from a scenario file, which may be YAML or JSON."""


def read_map(path: Path, origin: Origin | None = None) -> RoadMap:
    """Return the map. The root element tells the format, whatever the file's name."""
    text = read_xml(path)
    root = root_of(text)
    if root == "osm":
        # It needs shapely and scipy, which other scenarios load without.
        from intersection_pdip.scenario.maps.lanelet2.road_map import Lanelet2Map

        return Lanelet2Map(text, path, origin)
    if origin:
        raise ScenarioError("an origin goes only with a Lanelet2 map; remove it")
    if root == "net":
        return SumoMap(text)
    if root == "OpenDRIVE":
        # It needs shapely and scipy too.
        from intersection_pdip.scenario.maps.opendrive.reader import OpenDriveMap

        return OpenDriveMap(text)
    mend = "name a SUMO .net.xml, an OpenDRIVE .xodr or a Lanelet2 .osm file"
    raise ScenarioError(f"a file of {quote(root)} is not supported as a map; {mend}")
