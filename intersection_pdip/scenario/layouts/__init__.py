"""Junction geometry: one module for each source of it, each returning a `Site`."""

from collections.abc import Collection
from pathlib import Path

from intersection_pdip.scenario.classes import PASSENGER
from intersection_pdip.scenario.errors import ScenarioError
from intersection_pdip.scenario.layouts.four_way import four_way
from intersection_pdip.scenario.layouts.mapped import mapped
from intersection_pdip.scenario.schema import IntersectionSection
from intersection_pdip.scenario.site import Site


def build_site(section: IntersectionSection, classes: Collection[str] = (PASSENGER,)) -> Site:
    """Return the junction, with the routes that one of these vehicle classes may take."""
    if section.map is None:
        for key, what in (("junction", "a junction"), ("origin", "an origin")):
            if getattr(section, key) is not None:
                problem = f"{what} is part of a map; add the key map, or remove this one"
                raise ScenarioError(problem, ("intersection", key))
        return four_way(section)
    for key in ("layout", "lane_width", "corner_radius"):
        if getattr(section, key) != IntersectionSection.model_fields[key].default:
            problem = "a map brings its own geometry; remove this key, or the map"
            raise ScenarioError(problem, ("intersection", key))
    return mapped(Path(section.map), section, classes)
