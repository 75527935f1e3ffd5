"""Delay for connected vehicles, human drivers and pedestrians apart."""

from collections.abc import Mapping
from typing import Any

from intersection_pdip.scenario.types import CONNECTED, HUMAN, PEDESTRIAN, Scenario
from intersection_pdip.sim.trip import Trip

WORDS = {CONNECTED: "connected vehicles", HUMAN: "human drivers", PEDESTRIAN: "pedestrians"}


class ByKind:
    """Sums up the trips that have ended."""

    def __init__(self, scenario: Scenario) -> None:
        self._counts = {
            CONNECTED: len(scenario.vehicles) + len(scenario.arrivals),
            HUMAN: len(scenario.humans),
            PEDESTRIAN: len(scenario.pedestrians),
        }
        self._delays: dict[str, list[float]] = {kind: [] for kind in self._counts}

    def add(self, trip: Trip) -> None:
        """Count a trip, if it got through."""
        if trip.delay is not None:
            self.add_delay(trip.kind, trip.delay)

    def add_delay(self, kind: str, delay: float) -> None:
        """Count one of a kind who got through."""
        self._delays[kind].append(delay)

    def summary(self) -> dict[str, dict[str, Any]]:
        """Return the entry `kinds` of summary.json."""
        return {
            kind: {
                "count": self._counts[kind],
                "cleared": len(delays),
                "mean_delay": sum(delays) / len(delays) if delays else None,
                "max_delay": max(delays, default=None),
            }
            for kind, delays in self._delays.items()
        }


def kind_lines(kinds: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """Return a line for a terminal about each kind that has got through."""
    return [
        f"  {each['cleared']} of {each['count']} {WORDS[kind]}: "
        f"mean delay {each['mean_delay']:z.2f} s, longest {each['max_delay']:z.1f} s"
        for kind, each in kinds.items()
        if each["cleared"]
    ]
