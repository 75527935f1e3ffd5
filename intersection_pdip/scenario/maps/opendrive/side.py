"""Finds the side of the road on which a map's traffic drives."""

from collections import Counter

from intersection_pdip.scenario.errors import ScenarioError
from intersection_pdip.scenario.maps.opendrive.document import START, Document

_MAJORITY = 3
"""Connections for left-hand traffic to each one against it, from which on the rest are slips."""


def keeps_left(document: Document) -> bool:
    """Follow `rule`. Where the file has none, the lanes by which junctions are entered tell."""
    roads = document.roads.values()
    rules = {road.rule for road in roads if road.junction is None and road.rule}
    if len(rules) > 1:
        raise ScenarioError("left-hand and right-hand roads in one map are not supported")
    if rules := rules or {road.rule for road in roads if road.rule}:
        return rules == {"lht"}
    votes = _votes(document)
    if votes[False] < votes[True] < _MAJORITY * votes[False]:
        raise ScenarioError(
            f"{votes[True]} connections are for left-hand traffic and {votes[False]} for "
            'right-hand; write rule="LHT" or rule="RHT" in each <road>'
        )
    return votes[True] > votes[False]


def _votes(document: Document) -> Counter[bool]:
    """Count the connections that keep left, and right. One that lists both ways says nothing."""
    votes: Counter[bool] = Counter()
    for junction in document.junctions.values():
        for connection in junction.connections:
            road = document.roads.get(connection.onward)
            if road is None or connection.contact is None or junction.type != "default":
                continue
            forward = connection.contact == START
            lanes = road.sections[0 if forward else -1].lanes
            sides = {
                ((number > 0) == forward) != (lanes[number].direction == "reversed")
                for _, number in connection.lanes
                if number in lanes and lanes[number].access[0][1]
            }
            if len(sides) == 1:
                votes.update(sides)
    return votes
