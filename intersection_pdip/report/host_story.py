"""Turns a recording's Authorities, diagnostics and log into lines that say what changed."""

import re
from typing import Any

from intersection_pdip.protocol.messages import Authority, Obstacles, Status
from intersection_pdip.report.events import HostEvents, Line, Wait
from intersection_pdip.safety import waits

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

    def __init__(self, events: HostEvents, namespace: str) -> None:
        self._events, self._namespace = events, namespace
        self._authorities: dict[str, Authority] = {}
        self._told: dict[str, float] = {}
        self._waits: dict[str, Wait] = {}
        self._said: dict[tuple[str, str], str] = {}
        self._logged: set[tuple[str, int, int, str]] = set()
        self._obstacles: dict[str, str] = {}

    def authority(self, time: float, authority: Authority) -> None:
        """Note what a vehicle was allowed."""
        name, last = authority.channel, self._authorities.get(authority.channel)
        if last and last.stamp - _RECENT < authority.stamp < last.stamp:
            return
        self._authorities[name], self._told[name] = authority, time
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

    def status(self, time: float, status: Status, position: float, speed: float) -> None:
        """Note how a vehicle is doing, and whether it waits."""
        name, cause = status.sender, self._cause(status.sender, time)
        conduct = Line(time, name, "reports", status.conduct)
        self._change(self._events.authorities, "conduct", conduct)
        if not cause and speed < _STANDING:
            cause = f"it stands, {status.conduct}, and the center names no cause"
        if not cause:
            self._waits.pop(name, None)
            return
        wait = self._waits.get(name)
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
        """Take a diagnostic_msgs/DiagnosticArray: each entry from when it is first not ok."""
        for entry in array.status:
            ours = entry.name.startswith("intersection_pdip: ")
            elsewhere = re.search(r" \((/.*)\)$", entry.name)
            if ours and (elsewhere[1] if elsewhere else "/") != self._namespace:
                continue
            if entry.level or ("health", entry.name) in self._said:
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
        """Return what the center has told a vehicle to wait for."""
        authority = self._authorities.get(name)
        if authority is None or time - self._told[name] > _RECENT:
            return "no word from the center"
        if authority.wait in waits.WAITS[1:]:
            return str(waits.Wait(authority.wait, authority.waits_for))
        if not (authority.lease or authority.gone):
            return "the center allows it nothing"
        return f"{authority.wait} {authority.waits_for}".strip()  # another release's reason
