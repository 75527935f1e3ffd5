"""Finds out when the agents have done all that they can do without time moving on."""

import math
from collections.abc import Iterable

_LONGEST_PAUSE = 0.05
"""s between two probes. The pause grows with the hold, to leave a solve the processor."""


class Hold:
    """Probes the nodes until all are idle, and none has sent anything since the probe before.

    A node answers only between two pieces of work, so one that computes is waited for. What one
    sends to another keeps the hold up for a further probe, by which it has been handled. All times
    are wall times, in s.
    """

    def __init__(self, nodes: Iterable[str]) -> None:
        self._sent = dict.fromkeys(nodes, 0)
        self.over = True
        self.due = math.inf
        """When to call `probe`."""
        self._awaited: set[str] = set()
        self._number, self._began, self._active = 0, 0.0, False

    def begin(self, now: float) -> None:
        """Note that time has moved on."""
        self.over, self.due, self._began = False, now, now

    def probe(self) -> int:
        """Return the number of a new probe."""
        self._awaited, self._active, self.due = set(self._sent), False, math.inf
        self._number += 1
        return self._number

    def hear(self, node: str, number: int, sent: int, busy: bool, now: float) -> None:
        """Note an answer: how many messages a node has ever sent, and whether it has work due."""
        if number != self._number or node not in self._awaited:
            return
        self._awaited.remove(node)
        self._active |= busy or sent != self._sent[node]
        self._sent[node] = sent
        if not self._awaited and self._active:
            self.due = now + min(0.25 * (now - self._began), _LONGEST_PAUSE)
        elif not self._awaited:
            self.over = True
