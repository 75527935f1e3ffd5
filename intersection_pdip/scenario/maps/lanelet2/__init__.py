"""Reads a Lanelet2 map."""

from intersection_pdip.scenario.maps.lanelet2.frames import Origin
from intersection_pdip.scenario.maps.lanelet2.road_map import Lanelet2Map

__all__ = ["Lanelet2Map", "Origin"]
