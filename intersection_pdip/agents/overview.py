"""The junction as the center sees it: for `intersection-pdip status` and `/diagnostics`."""

from collections import Counter, deque
from typing import Any

from intersection_pdip.agents.center import CenterAgent
from intersection_pdip.agents.findings import ERROR, OK, WARN, Finding
from intersection_pdip.agents.signal_overview import SignalOverview
from intersection_pdip.protocol.messages import Cycle
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.digest import other_junction, shown
from intersection_pdip.safety.entry import Entry
from intersection_pdip.safety.holdups import Holdup, listening
from intersection_pdip.safety.waits import Wait
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.solver.status import SolveStatus

RECENT = 10.0
"""s for which a solve counts."""


class Overview:
    """Reads a center, and changes nothing in it. Tell it of each Cycle."""

    def __init__(self, scenario: Scenario, realtime: bool) -> None:
        self._scenario, self._periods = scenario, Periods.of(scenario, realtime)
        self._cycles: deque[Cycle] = deque(maxlen=4 * self._periods.covering(RECENT))
        self.signal = SignalOverview(scenario)

    def cycle(self, cycle: Cycle) -> None:
        """Note how a solve has ended."""
        self._cycles.append(cycle)

    def describe(self, center: CenterAgent, now: float) -> dict[str, Any]:
        """Return everything, fit for JSON. docs/nodes.md lists the keys."""
        holdups = center.line_up.holdups(now)
        return {
            "junction": self._scenario.junction.name,
            "digest": shown(center.digest),
            "time": now,
            "stopped": center.interlock.stopped,
            "vehicles": [
                self._vehicle(center, e, holdups.get(e), now) for e in center.line_up.order
            ],
            "findings": [
                {"name": name, "level": ("ok", "warn", "error")[level], "text": text}
                for name, level, text, _ in self.findings(center, now)
            ],
            "dropped": dict(+center.dropped),
            "signal": center.mixed and self.signal.describe(center.mixed, now),
        }

    def _vehicle(
        self, center: CenterAgent, entry: Entry, holdup: Holdup | None, now: float
    ) -> dict[str, Any]:
        problem = holdup.reason if holdup and holdup.obstacle == entry.id else ""
        wait = Wait() if problem else center.wait(entry, holdup, now)
        return {
            "id": entry.id,
            "route": entry.route.id,
            "position": round(entry.position, 2),
            "speed": round(entry.speed(self._periods.dt), 2),
            "conduct": entry.status.conduct,
            "granted": entry in center.interlock.grants,
            "heard": round(now - entry.heard, 2) if entry.heard > -float("inf") else None,
            "wait": wait.reason,
            "waits_for": wait.whom,
            "note": problem or str(wait),
        }

    def findings(self, center: CenterAgent, now: float) -> list[Finding]:
        """Return the center's entries for `/diagnostics`."""
        entries = list(center.roster.entries.values())
        silent = [entry.id for entry in entries if not listening(entry, self._periods, now)]
        delays = {e.id: f"{e.heard - e.status.stamp:.3f}" for e in entries if e.id not in silent}
        link = f"silent: {', '.join(silent)}" if silent else f"{len(entries)} heard"
        clocks = {e.id: f"{e.clock_error:+.2f}" for e in entries if e.clock_error}
        wrong = ", ".join(f"{name} is off by {error} s" for name, error in clocks.items())
        late = [
            f"{e.id}'s Statuses arrive {e.heard - e.status.stamp:.1f} s after their stamps"
            for e in entries
            if e.id in silent and now - e.heard <= self._periods.silence
        ]
        clock = Finding(
            "clocks", ERROR if wrong else OK, wrong or "none is known to be off", clocks
        )
        if late and not wrong:
            clock = Finding(
                "clocks", WARN, f"a clock is behind, or the link is slow: {', '.join(late)}"
            )
        others = ". ".join(
            other_junction(name, digest, center.digest)
            for name, digest in center.roster.strangers(now).items()
        )
        digest = {"digest": shown(center.digest)}
        return [
            self._junction(center, now),
            Finding("link", WARN if silent else OK, link, delays),
            clock,
            Finding(
                "junction file", ERROR if others else OK, others or "no other is known", digest
            ),
            self._solver(now),
            *(self.signal.findings(center.mixed, now) if center.mixed else ()),
        ]

    def _junction(self, center: CenterAgent, now: float) -> Finding:
        holdups, interlock = center.line_up.holdups(now), center.interlock
        waits = {
            entry.id: str(center.wait(entry, holdups.get(entry), now))
            for entry in center.line_up.order
        }
        waits = {name: text for name, text in waits.items() if text}
        if interlock.stopped:
            return Finding("junction", WARN, "stopped by the operator", waits)
        if now < interlock.opens:
            text = f"started without its memory: no grant for {interlock.opens - now:.0f} s"
            return Finding("junction", WARN, text, waits)
        return Finding("junction", OK, "open", waits)

    def _solver(self, now: float) -> Finding:
        recent = [cycle for cycle in self._cycles if 0.0 <= now - cycle.stamp < RECENT]
        counts = Counter(cycle.status for cycle in recent)
        if not recent:
            return Finding("solver", OK, "idle")
        text = f"{counts[SolveStatus.SOLVED]} of {len(recent)} solved in the last {RECENT:g} s"
        doomed = [cycle for cycle in recent if cycle.status == SolveStatus.NO_SAFE_PLAN]
        last = (doomed or recent)[-1]
        if last.status == SolveStatus.SOLVED:
            return Finding("solver", OK, text, counts)
        text += f"; {last.status}" + (f": {last.detail}" if last.detail else "")
        return Finding("solver", ERROR if doomed else WARN, text, counts)
