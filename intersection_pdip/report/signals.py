"""What the signal showed: from signals.csv, or from the center's messages in a bag."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from intersection_pdip.protocol.site_messages import AMBER, GREEN, RED, Signals

_JOINED = 1e-6


class Greens:
    """As at the heads, a green that the center does not renew runs out through amber."""

    def __init__(self, setup: Mapping[str, Any]) -> None:
        self._amber: dict[str, float] = (setup.get("signal") or {}).get("amber", {})
        self._greens: dict[str, list[list[float]]] = {}
        self._first = math.inf

    def hear(self, signals: Signals) -> None:
        """Take the messages in the order in which they were sent."""
        now = signals.stamp
        self._first = min(self._first, now)
        for group, state, left in zip(
            signals.groups, signals.states, signals.remaining, strict=True
        ):
            greens = self._greens.setdefault(group, [])
            if greens and now <= greens[-1][1] + _JOINED:
                greens[-1][1] = max(greens[-1][0], now + float(left) * (state == GREEN))
            elif state == GREEN:
                greens.append([now, now + float(left)])

    def rows(self, zero: float = 0.0) -> Iterator[tuple[float, str, str]]:
        """Yield those of signals.csv, a group at a time, with times that count from `zero`."""
        for group, greens in self._greens.items():
            red = self._first
            for start, end in greens:
                if red < start - _JOINED:
                    yield round(red - zero, 5), group, RED
                yield round(start - zero, 5), group, GREEN
                yield round(end - zero, 5), group, AMBER
                red = end + self._amber.get(group, 0.0)
            yield round(red - zero, 5), group, RED


def timeline(rows: list[dict[str, Any]]) -> dict[str, dict[str, list[Any]]]:
    """Return each group's times of change, and its state from each."""
    groups: dict[str, dict[str, list[Any]]] = {}
    for row in sorted(rows, key=lambda row: row["time"]):
        own = groups.setdefault(row["group"], {"time": [], "state": []})
        own["time"].append(row["time"])
        own["state"].append(row["state"])
    return groups
