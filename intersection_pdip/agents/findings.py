"""What a node can say about its health: the entries of `/diagnostics`, without ROS."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

OK, WARN, ERROR = range(3)

_ROUTINE = ("stale", "repeated", "not_ready")
"""Any radio causes these, so they are counted and warn of nothing."""


class Finding(NamedTuple):
    """One entry."""

    name: str
    level: int
    text: str
    values: Mapping[str, object] = {}


class Drops:
    """Warns while a node's counts of dropped messages rise."""

    def __init__(self) -> None:
        self._before: Counter[str] = Counter()

    def finding(self, dropped: Counter[str]) -> Finding:
        """Return the totals, and what is new since the last call."""
        new, self._before = dropped - self._before, +dropped
        text = ", ".join(f"{count} {reason}" for reason, count in new.most_common())
        level = WARN if new.keys() - _ROUTINE else OK
        return Finding("dropped messages", level, text or "none of late", dict(self._before))
