"""Scenario files, read into one validated and immutable `Scenario`."""

from intersection_pdip.scenario.errors import ScenarioError
from intersection_pdip.scenario.load import load_scenario, parse_scenario
from intersection_pdip.scenario.types import Scenario

__all__ = ["Scenario", "ScenarioError", "load_scenario", "parse_scenario"]
