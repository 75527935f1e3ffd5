"""Perception and the signal as the center sees them: their part of the overview."""

import math
from typing import Any

from intersection_pdip.agents.findings import ERROR, OK, WARN, Finding
from intersection_pdip.mixed.traffic import MixedTraffic
from intersection_pdip.protocol.site_messages import AMBER, GREEN, RED, Signals, TrackedObjects
from intersection_pdip.scenario.types import Scenario

STALLED = 5.0
"""s after which a driver who stands beyond the stop line is reported."""
_DROPPED = {
    "size": "its arrays differ in length, or are too long",
    "not_finite": "a value is not finite",
    "value": "a value is out of range, or an id is there twice",
    "protocol": "it is of an unknown protocol version",
}


class SignalOverview:
    """Tell it of each message from perception, and of each for the heads."""

    def __init__(self, scenario: Scenario) -> None:
        self._gap = scenario.perception.longest_gap
        self._signals: Signals | None = None
        self._heard, self._objects, self._age, self._dropped = -math.inf, 0, 0.0, ""

    def perceived(self, objects: TrackedObjects, now: float, dropped: str) -> None:
        """Note a message, and the reason if the center has dropped it."""
        self._heard, self._objects, self._age = now, len(objects.ids), now - objects.stamp
        self._dropped = _DROPPED.get(dropped, dropped)
        if dropped == "stale":
            when = f"{abs(self._age):.2f} s {'old' if self._age >= 0.0 else 'ahead'}"
            self._dropped = f"its stamp is {when}; stamps must be recent ROS times, and rise"

    def signalled(self, signals: Signals) -> None:
        """Note what the heads were told."""
        self._signals = signals

    @property
    def _fixed_time(self) -> bool:
        return self._signals is not None and self._signals.fixed_time

    def _states(self, mixed: MixedTraffic) -> dict[str, str]:
        if self._signals is None:
            return dict.fromkeys(mixed.groups.names, RED)
        return dict(zip(self._signals.groups, self._signals.states, strict=True))

    def describe(self, mixed: MixedTraffic, now: float) -> dict[str, Any]:
        """Return the entry `signal` of the overview."""
        return {
            "perception": not mixed.guard.blind,
            "fixed_time": self._fixed_time,
            "groups": self._states(mixed),
            "in_the_way": _in_the_way(mixed, now),
        }

    def findings(self, mixed: MixedTraffic, now: float) -> list[Finding]:
        """Return the entries for `/diagnostics`."""
        blockers = _in_the_way(mixed, now)
        text = ". ".join(f"{name} {what}" for name, what in blockers.items())
        return [
            self._perception(mixed, now),
            self._signal(mixed),
            Finding("in the way", WARN if blockers else OK, text or "nobody", blockers),
        ]

    def _perception(self, mixed: MixedTraffic, now: float) -> Finding:
        level = ERROR if self._fixed_time else WARN
        if self._heard == -math.inf:
            return Finding("perception", level, "no tracked objects have come")
        silence, drivers = now - self._heard, len(mixed.tracks.drivers)
        values = {"objects": self._objects, "drivers": drivers, "delay": f"{self._age:.3f}"}
        if self._dropped and silence <= self._gap:
            text = f"the last message was dropped: {self._dropped}"
            return Finding("perception", level, text, values)
        if not mixed.guard.blind:
            text = f"{self._objects} objects; {drivers} are vehicles that do not take part"
            return Finding("perception", OK, text, values)
        if silence > self._gap:
            return Finding("perception", level, f"silent for {silence:.0f} s", values)
        if missed := mixed.tracks.overlooked(now):
            text = f"no object is where {', '.join(missed)} reports to be; check view and frame"
            return Finding("perception", level, text, values)
        return Finding("perception", WARN, "heard, and not yet trusted", values)

    def _signal(self, mixed: MixedTraffic) -> Finding:
        states = self._states(mixed)
        lit = {s: [name for name in states if states[name] == s] for s in (GREEN, AMBER)}
        shown = "; ".join(f"{state}: {', '.join(names)}" for state, names in lit.items() if names)
        program = "fixed program" if self._fixed_time else "by demand"
        level = WARN if self._fixed_time else OK
        return Finding("signal", level, f"{program}; {shown or 'all red'}", states)


def _in_the_way(mixed: MixedTraffic, now: float) -> dict[str, str]:
    """Return what each does who keeps others from their turn, by name."""
    found = {
        driver.name: f"has stood for {now - driver.stands_since:.0f} s, "
        f"{driver.front:.1f} m beyond the stop line of {driver.lane}"
        for driver in mixed.guard.entered
        if now - driver.stands_since >= STALLED
    }
    late = (name for name in mixed.guard.walked if now > mixed.lights.red_from(name) + STALLED)
    return found | dict.fromkeys(late, "has someone on it against the red")
