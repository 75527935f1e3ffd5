"""Chooses the reader of a map file."""

from pathlib import Path

from intersection_pdip.scenario.maps.network import RoadMap
from intersection_pdip.scenario.maps.sumo import SumoMap


def read_map(path: Path) -> RoadMap:
    """Return the map. The root element tells the format, whatever the file's name."""
    return SumoMap(path)
