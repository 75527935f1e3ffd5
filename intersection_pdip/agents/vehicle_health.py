"""What a vehicle's agent has learnt of the center, and the findings that follow from it."""

import math

from intersection_pdip.agents.findings import ERROR, OK, WARN, Finding
from intersection_pdip.protocol.agent import require
from intersection_pdip.protocol.messages import CENTER, LEFT, MANUAL, RELEASED, Authority, State
from intersection_pdip.safety.approach import STANDING
from intersection_pdip.safety.digest import MOST, other_junction, shown
from intersection_pdip.safety.promise import BLIND, CLOCK_MEMORY
from intersection_pdip.safety.waits import Wait

_UNHEARD = 1.5
"""s without an answer from the center after which the link counts as lost."""
_NOT_OURS = {
    LEFT: "not on its route",
    MANUAL: "disengaged: the driver drives",
    RELEASED: "handed back, and still in the way of others",
}


class VehicleHealth:
    """It refuses the authorities of a center with another junction, or a clock that is ahead."""

    def __init__(self, digest: int, tolerance: float) -> None:
        self.digest = self.centers_digest = digest
        self._tolerance = tolerance
        self.clock_error, self._clock_seen = 0.0, -math.inf
        """By how much an authority last came from the future, and when."""
        self.last: Authority | None = None
        """The last that it accepted in this passage."""
        self._heard, self._delay, self._refused = -math.inf, 0.0, False

    def begin(self, now: float) -> None:
        """Start a passage."""
        self._clock_seen, self.last = min(self._clock_seen, now), None

    def same_junction(self, authority: Authority, now: float) -> bool:
        """Note that the center has answered; return whether its junction is this vehicle's."""
        require(authority.sender == CENTER, "sender")
        require(0 < authority.junction <= MOST, "value")
        self.centers_digest, self._heard = authority.junction, now
        return self.centers_digest == self.digest

    def check_clock(self, authority: Authority, now: float) -> None:
        """Refuse authorities while their stamps show that this vehicle's clock is behind."""
        self._delay = now - authority.stamp
        self._refused = not (len(authority.ceiling) or authority.gone)
        if -self._delay > self._tolerance:
            self.clock_error, self._clock_seen = -self._delay, now
        elif now > self._clock_seen + CLOCK_MEMORY:
            self.clock_error = 0.0
        require(authority.gone or not self.clock_error, "clock")

    def findings(self, state: State | None, mode: str, now: float) -> list[Finding]:
        """Return all that it knows. `mode` is that of its commands."""
        fresh = state if state and now - state.stamp < 2.0 * BLIND else None
        on_route = bool(fresh and fresh.driver != LEFT)
        plan = Finding("plan", OK, mode if on_route and mode else "none")
        passage = self._passage(fresh, now) if fresh else Finding("waiting", OK, "no State")
        return [passage, self._link(on_route, now), self._clock(), self._junction(), plan]

    def _passage(self, state: State, now: float) -> Finding:
        last = self.last
        wait = Wait(last.wait, last.waits_for) if last else Wait()
        values: dict[str, object] = {
            "position": f"{state.position:.1f}",
            "speed": f"{state.speed:.1f}",
        }
        if state.driver in _NOT_OURS:
            return Finding("waiting", OK, _NOT_OURS[state.driver], values)
        if self.centers_digest != self.digest:
            why = "junction", "the center has another junction's file", ""
        elif self.clock_error:
            why = "clock", "its clock is behind the center's", ""
        elif now - self._heard > _UNHEARD and state.leader:
            why = "link", f"the center does not answer, or has not heard {state.leader}", ""
        elif now - self._heard > _UNHEARD:
            why = "link", "the center does not answer", ""
        elif self._refused:
            why = "clock", "the center finds its clock wrong", ""
        elif wait.reason:
            why = wait.reason, str(wait), wait.whom
        else:
            return Finding("waiting", OK, "it waits for nobody", values)
        values |= {"reason": why[0], "for": why[2]}
        verb = "waits" if state.speed < STANDING else "will have to wait"
        return Finding(
            "waiting", OK if why[0] in ("turn", "queue") else WARN, f"{verb}: {why[1]}", values
        )

    def _link(self, on_route: bool, now: float) -> Finding:
        age = now - self._heard
        if age <= _UNHEARD:
            return Finding("link", OK, "the center answers", {"delay": f"{self._delay:.3f}"})
        if not on_route:
            return Finding("link", OK, "not in use off the route")
        since = f"for {age:.0f} s" if age < math.inf else "yet"
        return Finding("link", WARN, f"no answer from the center {since}")

    def _clock(self) -> Finding:
        if self.clock_error:
            text = f"at least {self.clock_error:.2f} s behind the center's"
            return Finding("clock", ERROR, text)
        if self._refused:
            ahead = f"{self._delay:+.2f} s ahead of the center's, with the link's delay"
            return Finding("clock", ERROR, f"the center refuses it: it is now {ahead}")
        return Finding("clock", OK, "nothing is known against it")

    def _junction(self) -> Finding:
        values = {"digest": shown(self.digest)}
        if self.centers_digest == self.digest:
            return Finding("junction file", OK, "no other is known", values)
        text = other_junction("the center", self.centers_digest, self.digest)
        return Finding("junction file", ERROR, text, values)
