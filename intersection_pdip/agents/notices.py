"""Tells observers who holds up the traffic."""

import math
from collections import Counter

import numpy as np

from intersection_pdip.protocol.messages import CENTER, PROTOCOL, Message, Obstacles
from intersection_pdip.safety.entry import Entry
from intersection_pdip.safety.holdups import Holdup

EVERY = 1.0
"""s between notices. A vehicle is named once it has been an obstacle for that long."""


class Notices:
    """Sends one each second while there are obstacles, and one when there are none any more."""

    def __init__(self) -> None:
        self._since: dict[str, float] = {}
        self._sent, self._any = -math.inf, False

    def due(self, holdups: dict[Entry, Holdup], now: float) -> list[Message]:
        """Return the notice, if it is time for one."""
        reasons = dict(reversed(holdups.values()))
        self._since = {name: self._since.get(name, now) for name in reasons}
        names = sorted(name for name, since in self._since.items() if now - since >= EVERY)
        if now < self._sent + EVERY or not (names or self._any):
            return []
        self._sent, self._any = now, bool(names)
        waiting = Counter(name for entry, (name, _) in holdups.items() if entry.id != name)
        notice = Obstacles(
            protocol=PROTOCOL,
            sender=CENTER,
            channel="",
            stamp=now,
            vehicles=names,
            reasons=[reasons[name] for name in names],
            waiting=np.array([waiting[name] for name in names], np.int64),
        )
        return [notice]
