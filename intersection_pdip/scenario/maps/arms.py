"""Follows a junction's lanes upstream and downstream, as far as they keep apart."""

import logging
import math
from dataclasses import dataclass, field

import numpy as np

from intersection_pdip.scenario.maps.line import Line, join
from intersection_pdip.scenario.maps.network import Lane, MapJunction, Way

SHORTEST = 20.0
"""m of lane on either side of the junction that a truck needs to be clear of it."""
_GENTLE = math.radians(40)
"""The sharpest bend at another junction that is followed, once an arm is long enough."""
_APART = 0.8
"""Lane widths between two centre lines, below which they count as one road."""
_BACK_OFF = 10.0
"""m between the end of an arm and another that it would run into."""


@dataclass(eq=False)
class Arm:
    """The road before an incoming lane's end, or after an outgoing lane's start."""

    lane: Lane
    upstream: bool
    inside: float
    """m between the lane and the junction's middle."""
    reach: float
    """m of it that are used."""
    links: list[Way] = field(default_factory=list)
    """Those that it follows, from the junction outwards."""
    trunk: "Arm | None" = None
    """The approach that this one branches off, being too short to stand alone."""

    @property
    def lanes(self) -> list[Lane]:
        """From the junction outwards."""
        return [self.lane, *(self.beyond(link) for link in self.links)]

    def beyond(self, link: Way) -> Lane:
        """Return a link's lane that is further from the junction."""
        return link.source if self.upstream else link.target

    def onward(self) -> list[Way]:
        """Return the links at its far end, straightest first."""
        far = self.lanes[-1]
        links = far.incoming if self.upstream else far.outgoing
        return sorted((link for link in links if link.turn != "u_turn"), key=_swerve)

    def whole(self) -> Line:
        """Return all of its lanes and links, in the direction of travel."""
        lines = [self.lane.line]
        for link in self.links:
            lines += [link.line, self.beyond(link).line]
        return join(lines[::-1] if self.upstream else lines)

    def line(self) -> Line:
        """Return the part that is used. A branch starts where its trunk does."""
        whole = self.whole()
        if self.trunk:
            return whole.cut(self.trunk.whole().length - self.trunk.reach, whole.length)
        start = whole.length - self.reach if self.upstream else 0.0
        return whole.cut(start, start + self.reach)


def find_arms(
    node: MapJunction, approach_length: float, exit_length: float
) -> tuple[dict[Lane, Arm], dict[Lane, Arm]]:
    """Return the arms of the incoming lanes and those of the outgoing ones."""
    halves = [link.line.at(np.array([link.line.length / 2])) for link in node.links]
    middle = complex(np.mean(halves))

    def arm(lane: Lane, upstream: bool, length: float) -> Arm:
        line, end = (lane.outgoing[0].line, 0) if upstream else (lane.incoming[0].line, -1)
        ahead = float(((middle - line.points[end]) / line.directions[end]).real)
        inside = max(ahead if upstream else -ahead, 0.0)
        return Arm(lane, upstream, inside, max(length - inside, 1.0))

    approaches = {link.source: arm(link.source, True, approach_length) for link in node.links}
    exits = {link.target: arm(link.target, False, exit_length) for link in node.links}
    arms = [*exits.values(), *approaches.values()]
    _grow(arms)
    short = [arm for arm in arms if arm.whole().length < min(arm.reach, SHORTEST)]
    for each in arms:
        each.reach = min(each.reach, max(each.whole().length, SHORTEST))
    trunks = [arm for arm in approaches.values() if arm not in short]
    for each in short:
        if not (each.upstream and _branch(each, trunks)):
            logging.getLogger(__name__).warning(
                "the map has only %.1f m of road for the lane %r; it is continued straight on",
                each.whole().length,
                each.lane.id,
            )
    _part([arm for arm in arms if not arm.trunk])
    return approaches, exits


def _swerve(link: Way) -> float:
    """Rate a link by its bend, and by how far it moves sideways, as into a turning lane."""
    step = link.target.line.points[0] - link.source.line.points[-1]
    return link.bend + abs((step / link.source.line.directions[1]).imag) / 10


def _grow(arms: list[Arm]) -> None:
    """Lengthen the shortest arm, again and again. No lane goes to two of them."""
    taken = {arm.lane for arm in arms}
    growing = {arm: arm.lane.line.length for arm in arms}
    while growing:
        arm = min(growing, key=growing.__getitem__)
        length = growing.pop(arm)
        if length >= arm.reach:
            continue
        rivals = [link for other in growing for link in other.onward()[:1]]
        for link in arm.onward():
            lane = arm.beyond(link)
            theirs = any(arm.beyond(r) is lane and _swerve(r) < _swerve(link) for r in rivals)
            if lane not in taken and not theirs and (link.bend < _GENTLE or length < SHORTEST):
                arm.links.append(link)
                taken.add(lane)
                growing[arm] = length + link.line.length + lane.line.length
                break


def _branch(arm: Arm, trunks: list[Arm]) -> bool:
    """Let a short approach share the road of the one that it branches off, if there is one."""
    for link in arm.onward():
        for trunk in trunks:
            if link.source in trunk.lanes:
                arm.links += [link, *trunk.links[trunk.lanes.index(link.source) :]]
                arm.trunk = trunk
                return True
    return False


def _part(arms: list[Arm]) -> None:
    """End each arm before it comes near another. Exits give way first, then short approaches."""

    def outwards(arm: Arm) -> tuple[np.ndarray, np.ndarray]:
        distances = np.linspace(0.0, arm.reach, min(math.ceil(arm.reach) + 1, 500))
        return distances, arm.line().at(arm.reach - distances if arm.upstream else distances)

    samples = {arm: outwards(arm) for arm in arms}
    for arm in sorted(arms, key=lambda arm: (arm.upstream, arm.reach)):
        distances, points = samples[arm]
        others = np.concatenate([samples[other][1] for other in arms if other is not arm])
        near = np.abs(points[:, None] - others).min(axis=1) < _APART * min(arm.lane.width, 3.2)
        if len(met := distances[near & (distances > SHORTEST)]):
            arm.reach = max(float(met[0]) - _BACK_OFF, SHORTEST)
            samples[arm] = outwards(arm)
