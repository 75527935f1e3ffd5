"""The driving that a simulated vehicle does by itself, as a user's vehicle would.

It sees bodies, as a range sensor does, and knows no plan, promise or command.
"""

import math

import numpy as np

from intersection_pdip.control.controller import SetPoint
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.sim.body import Body

REACTION = 0.3
"""s that it allows itself to notice braking ahead, on top of its actuators' lag."""
_GENTLE = 1.0
_FIRM = 0.8
"""The share of its brakes that it counts on."""


class OwnStack:
    """Cruises where it has no set-point, and keeps its distance where it has no plan."""

    def __init__(self, scenario: Scenario, body: Body) -> None:
        self._scenario, self._body, self._clearances = scenario, body, clearances_of(scenario)
        self._reaction = REACTION + scenario.disturbance.actuator_lag + body.by_wire.lag
        self._braking = _FIRM * body.braking / (1.0 + scenario.disturbance.mass_error)

    def acceleration(
        self, set_point: SetPoint | None, ahead: Body | None, limit: float = math.inf
    ) -> float:
        """Return what to ask of the body.

        `ahead` is the one that it sees in its lane, and `limit` where it sees another in its way.
        """
        if set_point is not None and set_point.position is not None:
            return set_point.acceleration
        body, route = self._body, self._body.vehicle.route
        if set_point is None:
            allowed = float(np.interp(body.position, route.stations, route.speed_limit))
            wanted = min(body.vehicle.reference_speed, allowed) - body.speed
            asked = min(max(wanted, -_GENTLE), _GENTLE)
        else:
            asked = set_point.acceleration
        room = min(limit - body.position, self._room(ahead) if ahead else math.inf)
        if room < math.inf and self._scenario.onboard.keeps_distance:
            excess = body.speed - self._safe_speed(room)
            if excess > -0.1:
                asked = min(asked, -0.5 - body.braking * max(excess, 0.0))
        return asked

    def entering_speed(self, ahead: Body | None) -> float | None:
        """Return the speed at which it comes onto its route now, or None if it is held up.

        It must be able to stop before the junction, and it arrives at its own speed or at that of
        slower traffic ahead.
        """
        body, onboard = self._body, self._scenario.onboard
        if not onboard.keeps_distance:
            return body.speed
        to_junction = self._clearances.hold(body.vehicle.movement) - body.position
        own = min(body.speed, self._safe_speed(to_junction)) if to_junction > 0.0 else body.speed
        if ahead is None:
            return own
        if self._gap(ahead) < self._scenario.safety.time_headway * own:
            return None
        safe = self._safe_speed(self._room(ahead))
        return next((v for v in (own, min(own, ahead.speed)) if v <= max(safe - 0.1, 0.0)), None)

    def _gap(self, ahead: Body) -> float:
        """Return the m by which it could move up, if the other stood."""
        spacing = self._clearances.spacing(ahead.vehicle.movement, self._body.vehicle.movement)
        return ahead.position - self._body.position - spacing

    def _room(self, ahead: Body) -> float:
        # Taking the other's brakes for no weaker than its own makes the end the closest instant.
        hardest = max(ahead.braking / (1.0 - self._scenario.disturbance.mass_error), self._braking)
        return self._gap(ahead) + ahead.speed**2 / (2.0 * hardest)

    def _safe_speed(self, room: float) -> float:
        """Return the speed from which it stops in so many m."""
        lost = self._braking * self._reaction
        return math.sqrt(lost**2 + 2.0 * self._braking * max(room, 0.0)) - lost
