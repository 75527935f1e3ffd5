"""The signal heads' own logic: without the center, a green runs out through amber to red."""

import math

from intersection_pdip.mixed.groups import Groups
from intersection_pdip.mixed.lights import green_lease
from intersection_pdip.protocol.agent import require
from intersection_pdip.protocol.checks import finite
from intersection_pdip.protocol.messages import CENTER
from intersection_pdip.protocol.periods import TICK
from intersection_pdip.protocol.site_messages import AMBER, GREEN, RED, Signals


class Heads:
    """They go by their own clock, and like a conflict monitor never show two greens that meet."""

    def __init__(self, groups: Groups, dt: float) -> None:
        self._groups, self._lease = groups, green_lease(dt)
        self._ends = dict.fromkeys(groups.names, -math.inf)

    def hear(self, signals: Signals, now: float) -> None:
        """Take the center's word. Raises `Rejected` for one that does not fit these heads."""
        require(signals.protocol in signals.versions, "protocol")
        require(signals.sender == CENTER, "sender")
        require(tuple(signals.groups) == self._groups.names, "other_junction")
        require(len(signals.states) == len(signals.remaining) == len(signals.groups), "size")
        require(finite(signals.remaining), "not_finite")
        wishes = list(zip(signals.groups, signals.states, signals.remaining.tolist(), strict=True))
        for name, state, _ in wishes:
            if state != GREEN:
                self._ends[name] = min(self._ends[name], now)
        for name, state, left in wishes:
            others = self._groups.all_red[name]
            if state == GREEN and all(self.shows(other, now) == RED for other in others):
                self._ends[name] = now + min(max(left, 0.0), self._lease)

    def shows(self, group: str, now: float) -> str:
        """Return what a group's heads show."""
        since = now - self._ends[group] + TICK
        return GREEN if since < 0.0 else AMBER if since < self._groups.amber[group] else RED
