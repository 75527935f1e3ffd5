"""A scenario's crosswalks and pedestrians on the baselines' network."""

from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from intersection_pdip.scenario.markings import crosswalk_zone
from intersection_pdip.scenario.types import Crosswalk, Movement, Pedestrian, Scenario
from intersection_pdip.study.traffic.roads import Crossing, Roads
from intersection_pdip.sumo.network import PATH
from intersection_pdip.sumo.programs import SumoError, add
from intersection_pdip.sumo.session import PERSON, WALKING

_FOOTPATH = 10.0
"""m."""


@dataclass(frozen=True)
class Walk:
    """A crosswalk as SUMO gets it, and where people come from at its two ends."""

    crossing: Crossing
    kerbs: tuple[tuple[str, float], ...]
    """An edge and a position on it, which counts from its end if it is negative."""


def find_walks(scenario: Scenario, roads: Roads) -> dict[Crosswalk, Walk]:
    """Return the crosswalks; none if nobody walks, so that they cost the baselines nothing."""
    crosswalks = scenario.signal.crosswalks if scenario.signal and scenario.pedestrians else ()
    return {each: _walk(scenario, roads, each, number) for number, each in enumerate(crosswalks)}


def _walk(scenario: Scenario, roads: Roads, crosswalk: Crosswalk, number: int) -> Walk:
    crossed: dict[str, complex] = {}
    for route, (way_in, way_out) in roads.mouths.items():
        if zone := crosswalk_zone(scenario.junction, Movement(route.id, 1.0, 1.0), crosswalk):
            leaves = sum(zone) > way_in.position + way_out.position
            mouth, edges = (way_out, roads.exits) if leaves else (way_in, roads.approaches)
            crossed[edges[mouth.edge].id] = complex(*map(float, route.pose(mouth.position)[:2]))
    if not crossed:
        problem = f"SUMO's baselines cannot take the crosswalk {crosswalk.id}"
        raise SumoError(f"{problem}: no route crosses it; remove it, or the pedestrians")
    # SUMO's crossings lie inside the junction, so it is moved along the road to just there.
    along = 1j * (crosswalk.end - crosswalk.start) / abs(crosswalk.end - crosswalk.start)
    if ((roads.middle - crosswalk.start) / along).real < 0.0:
        along = -along
    beyond = max(((point - crosswalk.start) / along).real for point in crossed.values())
    shift = along * max(beyond + 0.5 * crosswalk.width, 0.0)
    start, end = crosswalk.start + shift, crosswalk.end + shift
    every = (*roads.approaches.values(), *roads.exits.values())
    kerbs, paths = [], []
    for side, (point, other) in enumerate(((start, end), (end, start))):
        edge = min(every, key=lambda edge: abs(roads.kerb(edge) - point))
        if abs(roads.kerb(edge) - point) < abs(roads.kerb(edge) - other):
            kerbs.append(
                (edge.id, edge.length - PATH if edge in roads.approaches.values() else PATH)
            )
        else:
            beside = (point - other) / abs(point - other) - 0.5 * crosswalk.width * along
            name, near = f"path{number}_{side}", point + beside
            paths.append((name, near - _FOOTPATH * along, near))
            kerbs.append((name, -PATH))
    crossing = Crossing(crosswalk.id, tuple(crossed), start, end, crosswalk.width, tuple(paths))
    return Walk(crossing, tuple(kerbs))


def people(
    walks: dict[Crosswalk, Walk],
    pedestrians: Sequence[Pedestrian],
    starts: Sequence[float],
) -> Element:
    """Return a route file of those who walk as in the plant. Their ids are p and their indices."""
    root, kind = Element("routes"), {"id": "walker", "vClass": "pedestrian", "speedDev": 0}
    add(root, "vType", kind | {"length": PERSON[0], "width": PERSON[1], "desiredMaxSpeed": WALKING})
    for index, (pedestrian, start) in enumerate(zip(pedestrians, starts, strict=True)):
        source, target = walks[pedestrian.crosswalk].kerbs[:: -1 if pedestrian.backwards else 1]
        own = {"id": f"p{index}", "type": "walker", "depart": start, "departPos": source[1]}
        way = {"from": source[0], "to": target[0], "arrivalPos": target[1]}
        add(add(root, "person", own), "walk", way)
    return root
