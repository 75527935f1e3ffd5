"""Turns a recording's Authorities, diagnostics and log into lines that say what changed."""

import re
from typing import Any

from intersection_pdip.protocol.messages import Authority, Obstacles, Status
from intersection_pdip.report.events import HostEvents, Line, Wait

_LOG_LEVELS = {10: "debug", 20: "info", 30: "warning", 40: "error", 50: "fatal"}
_HEALTH = ("ok", "warning", "error", "stale")
_STANDING = 0.3
"""m/s."""
_RECENT = 1.0
"""s for which a vehicle's last word holds."""
_KEPT = 10.0
"""s for which `/rosout` keeps a line for a recorder that comes late."""


class Story:
    """Takes the messages by rising time. Two hosts may have recorded the same one."""

    def __init__(self, events: HostEvents, setup: dict[str, Any]) -> None:
        self._events, self._setup = events, setup
        self._namespace: str = setup["host"]["namespace"]
        self._authorities: dict[str, Authority] = {}
        self._places: dict[str, tuple[float, dict[str, Any], float]] = {}
        """When each vehicle was last heard, its movement and its position."""
        self._waits: dict[str, Wait] = {}
        self._said: dict[tuple[str, str], str] = {}
        self._logged: set[tuple[str, int, int, str]] = set()
        self._obstacles: dict[str, str] = {}

    def authority(self, time: float, authority: Authority) -> None:
        """Note what a vehicle was allowed."""
        name, last = authority.channel, self._authorities.get(authority.channel)
        if last and last.stamp - _RECENT < authority.stamp < last.stamp:
            return
        self._authorities[name] = authority
        if authority.gone:
            what, detail = "left", "the center knows that it is through"
        elif not authority.lease:
            what, detail = "refused", "the center allows it nothing"
        elif authority.grant_until > 0.0:
            what, detail = "granted", "it may cross" + " step by step" * authority.stepwise
        else:
            what, detail = "no grant", f"it must be able to stop at {authority.hold:.1f} m"
        detail += f"; behind {authority.leader}" * bool(authority.leader)
        detail += "; one who goes first has left its plan" * authority.alarm
        self._change(self._events.authorities, "authority", Line(time, name, what, detail))

    def status(
        self, time: float, status: Status, movement: dict[str, Any], position: float, speed: float
    ) -> None:
        """Note how a vehicle is doing, and whether it waits."""
        name = status.sender
        self._places[name] = time, movement, position
        self._change(
            self._events.authorities, "conduct", Line(time, name, "reports", status.conduct)
        )
        if not (status.limited or speed < _STANDING):
            self._waits.pop(name, None)
            return
        wait, cause = self._waits.get(name), self._cause(name, time)
        if wait is None or wait.cause != cause or time - wait.until > _RECENT:
            wait = self._waits[name] = Wait(time, time, name, position, speed, cause)
            self._events.waits.append(wait)
        wait.until, wait.position, wait.slowest = time, position, min(wait.slowest, speed)

    def obstacles(self, time: float, notice: Obstacles) -> None:
        """Note who holds up traffic."""
        now = dict(zip(notice.vehicles, notice.reasons, strict=True))
        for name in self._obstacles | now:
            line = Line(time, name, "obstacle", now.get(name, "no longer"))
            self._change(self._events.authorities, "obstacle", line, numbers=False)
        self._obstacles = now

    def log(self, time: float, entry: Any) -> None:
        """Take a rcl_interfaces/Log of a node in the junction's namespace."""
        key = entry.name, entry.stamp.sec, entry.stamp.nanosec, entry.msg
        prefix = self._namespace.strip("/").replace("/", ".")
        if key not in self._logged and entry.name.startswith(prefix and f"{prefix}."):
            self._logged.add(key)
            stamp = entry.stamp.sec + 1e-9 * entry.stamp.nanosec
            level = _LOG_LEVELS.get(entry.level, str(entry.level))
            when = stamp if 0.0 < time - stamp < _KEPT else time
            self._events.log.append(Line(when, entry.name, level, entry.msg))

    def diagnostics(self, time: float, array: Any) -> None:
        """Take a diagnostic_msgs/DiagnosticArray: our own entries, and others' that are not ok."""
        for entry in array.status:
            ours = entry.name.startswith("intersection_pdip: ")
            elsewhere = re.search(r" \((/.*)\)$", entry.name)
            if ours and (elsewhere[1] if elsewhere else "/") != self._namespace:
                continue
            if ours or entry.level or ("health", entry.name) in self._said:
                level = _HEALTH[min(entry.level, len(_HEALTH) - 1)]
                line = Line(time, entry.name, level, entry.message)
                self._change(self._events.log, "health", line, numbers=False)

    def _change(self, lines: list[Line], subject: str, line: Line, numbers: bool = True) -> None:
        """Add a line unless it repeats the last. Without `numbers`, new figures are no news."""
        text = f"{line.what} {line.detail}"
        text = text if numbers else re.sub(r"(?<![\w.])-?\d[\d.]*", "", text)
        if self._said.get((subject, line.who)) != text:
            self._said[subject, line.who] = text
            lines.append(line)

    def _cause(self, name: str, time: float) -> str:
        """Name those who may be in a vehicle's way, as far as this recording knows them."""
        authority = self._authorities.get(name)
        if authority is None or time - authority.stamp > _RECENT:
            return "no word from the center"
        if not authority.lease:
            return "the center allows it nothing"
        self._places = {k: v for k, v in self._places.items() if time - v[0] <= _RECENT}
        first = sorted(other for other in self._places if self._goes_first(other, name))
        causes = [f"behind {authority.leader}"] * bool(authority.leader)
        causes += [f"granted across its way: {', '.join(first)}"] * bool(first)
        causes += [f"obstacles: {', '.join(self._obstacles)}"] * bool(self._obstacles)
        causes += ["it has no grant"] * (authority.grant_until <= 0.0)
        return "; ".join(causes) or "it has a grant"

    def _goes_first(self, other: str, name: str) -> bool:
        """Say whether another lane's vehicle holds a grant, and is nearer to a zone of both."""
        (_, theirs, there), (_, ours, here) = self._places[other], self._places[name]
        routes, authority = self._setup["routes"], self._authorities.get(other)
        if routes[theirs["route"]]["lane"] == routes[ours["route"]]["lane"]:
            return False
        granted = self._authorities[name].grant_until > 0.0
        return bool(authority and authority.grant_until > 0.0) and any(
            there < leave and (not granted or enter - there < ours["zones"][zone][0] - here)
            for zone, (enter, leave) in theirs["zones"].items()
            if zone in ours["zones"] and here < ours["zones"][zone][0]
        )
