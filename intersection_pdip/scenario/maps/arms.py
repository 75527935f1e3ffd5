"""Follows a junction's lanes upstream and downstream, as far as they keep apart."""

import math
from dataclasses import dataclass, field

import numpy as np

from intersection_pdip.scenario.classes import PASSENGER
from intersection_pdip.scenario.maps.line import Line
from intersection_pdip.scenario.maps.network import Lane, MapJunction, Way
from intersection_pdip.scenario.maps.splice import splice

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
    classes: frozenset[str]
    """It follows the links that are open to one of these."""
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
        usable = (link for link in links if link.turn != "u_turn" and link.classes & self.classes)
        return sorted(usable, key=_swerve)

    def whole(self) -> Line:
        """Return all of its lanes and links, in the direction of travel."""
        lines = [self.lane.line]
        for link in self.links:
            lines += [link.line, self.beyond(link).line]
        return splice(lines[::-1] if self.upstream else lines, any(k.coarse for k in self.links))

    @property
    def continued(self) -> bool:
        """Whether it runs straight on beyond the map's road."""
        return not self.trunk and self.whole().length < self.reach - 1e-6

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
    """Return the arms of the incoming lanes and those of the outgoing ones.

    The cars' arms come first and the others give way, so no bus lane moves a car's route.
    """
    for_cars = [link for link in node.links if PASSENGER in link.classes]
    halves = [link.line.at(np.array([link.line.length / 2])) for link in for_cars or node.links]
    middle = complex(np.mean(halves))

    def arm(link: Way, upstream: bool, length: float) -> Arm:
        lane, end = (link.source, 0) if upstream else (link.target, -1)
        onward = link.line.directions[end] if link.coarse else lane.line.directions[-1 - end]
        ahead = float(((middle - link.line.points[end]) / onward).real)
        inside = max(ahead if upstream else -ahead, 0.0)
        classes = frozenset({PASSENGER}) if link in for_cars else link.classes
        return Arm(lane, upstream, inside, max(length - inside, 1.0), classes)

    approaches: dict[Lane, Arm] = {}
    exits: dict[Lane, Arm] = {}
    for links in (for_cars, node.links):
        earlier = [*exits.values(), *approaches.values()]
        for link in links:
            approaches.setdefault(link.source, arm(link, True, approach_length))
            exits.setdefault(link.target, arm(link, False, exit_length))
        arms = [each for each in (*exits.values(), *approaches.values()) if each not in earlier]
        _settle(arms, earlier)
    return approaches, exits


def _settle(arms: list[Arm], earlier: list[Arm]) -> None:
    """Give some arms their links and their reach, around those that already have them."""
    _grow(arms, earlier)
    short = [arm for arm in arms if arm.whole().length < min(arm.reach, SHORTEST)]
    for arm in arms:
        lines = [link.stop_line or 0.0 for link in arm.lane.outgoing if arm.upstream]
        arm.reach = min(arm.reach, max(arm.whole().length, SHORTEST - min([0.0, *lines])))
    trunks = [a for a in (*earlier, *arms) if a.upstream and not a.trunk and a not in short]
    for arm in short:
        if arm.upstream:
            _branch(arm, trunks)
    _part([arm for arm in arms if not arm.trunk], [arm for arm in earlier if not arm.trunk])


def _swerve(link: Way) -> float:
    """Rate a link by its bend, and by how far it moves sideways, as into a turning lane."""
    step = link.target.line.points[0] - link.source.line.points[-1]
    return link.bend + abs((step / link.source.line.directions[1]).imag) / 10


def _grow(arms: list[Arm], earlier: list[Arm]) -> None:
    """Lengthen the shortest arm, again and again. No lane goes to two of them."""
    taken = {lane for arm in (*arms, *earlier) for lane in arm.lanes}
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


def _branch(arm: Arm, trunks: list[Arm]) -> None:
    """Let a short approach share the road of the one that it branches off, if there is one."""
    for link in arm.onward():
        for trunk in trunks:
            if link.source in trunk.lanes:
                arm.links += [link, *trunk.links[trunk.lanes.index(link.source) :]]
                arm.trunk = trunk
                return


def _part(arms: list[Arm], earlier: list[Arm]) -> None:
    """End each arm before it comes near another. Exits give way first, then short approaches."""

    def outwards(arm: Arm) -> tuple[np.ndarray, np.ndarray]:
        distances = np.linspace(0.0, arm.reach, min(math.ceil(arm.reach) + 1, 500))
        return distances, arm.line().at(arm.reach - distances if arm.upstream else distances)

    samples = {arm: outwards(arm) for arm in (*arms, *earlier)}
    for arm in sorted(arms, key=lambda arm: (arm.upstream, arm.reach)):
        distances, points = samples[arm]
        others = np.concatenate([samples[other][1] for other in samples if other is not arm])
        near = np.abs(points[:, None] - others).min(axis=1) < _APART * min(arm.lane.width, 3.2)
        if len(met := distances[near & (distances > SHORTEST)]):
            arm.reach = max(float(met[0]) - _BACK_OFF, SHORTEST)
            samples[arm] = outwards(arm)
