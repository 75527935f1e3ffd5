"""Junction geometry: one module for each source of it, each returning a `Junction`."""

from intersection_pdip.scenario.errors import ScenarioError
from intersection_pdip.scenario.layouts.four_way import four_way
from intersection_pdip.scenario.schema import IntersectionSection
from intersection_pdip.scenario.types import Junction


def build_junction(section: IntersectionSection) -> Junction:
    """Return the junction that a scenario's `intersection` describes."""
    for key in ("map", "junction"):
        if getattr(section, key) is not None:
            raise ScenarioError(
                "maps are not supported yet; use layout: four_way", ("intersection", key)
            )
    return four_way(section)
