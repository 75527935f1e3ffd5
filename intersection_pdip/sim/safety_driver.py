"""The person who drives a simulated vehicle while it is disengaged.

Like `OwnStack` it sees bodies, and knows no plan, promise or grant.
"""

import math
from collections.abc import Iterable

from intersection_pdip.model.by_wire import FULL
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.sim.body import Body

_GENTLE = 2.0
"""m/s^2 from which it starts to brake for a place."""
_SHORT = 1.0
"""m before that place at which it means to stand."""


class SafetyDriver:
    """Does what docs/operating.md asks of a driver."""

    def __init__(self, scenario: Scenario, body: Body) -> None:
        self._scenario, self._body, self._clearances = scenario, body, clearances_of(scenario)

    def most(self, others: Iterable[Body], waits: bool) -> float:
        """Return the most acceleration that it allows. If it `waits`, it stays out if it can."""
        body, clearances = self._body, self._clearances
        own, places = body.vehicle.movement, [math.inf]
        line = clearances.threshold(own) + 0.5 * clearances.margins.tracking
        if waits and self._stop(body) <= line:
            places.append(clearances.hold(own))
        for other in others:
            if other.vehicle.route.lane != body.vehicle.route.lane:
                places.append(self._clear_of(other))
        room = min(places) - _SHORT - body.position - body.speed * self._lag(body)
        if room <= 0.0:
            return -FULL
        need = body.speed**2 / (2.0 * room)
        return -need if need > _GENTLE else math.inf

    def _clear_of(self, other: Body) -> float:
        """Return how far it may go beside one that can no longer keep out of its way."""
        body, between = self._body, self._scenario.junction.conflict
        conflict = between(other.vehicle.movement, body.vehicle.movement)
        back = between(body.vehicle.movement, other.vehicle.movement)
        if not (conflict and back) or other.position > conflict.leave:
            return math.inf
        place = max(conflict.enter, other.position - conflict.offset)
        in_the_way = self._stop(other) > back.enter and body.position <= place
        return place if in_the_way else math.inf

    def _lag(self, body: Body) -> float:
        return self._scenario.disturbance.actuator_lag + body.by_wire.lag

    def _stop(self, body: Body) -> float:
        """Return where full braking would stop a body."""
        braking = -body.by_wire.deliverable(0.0, -FULL) / body.mass_ratio
        return body.position + body.speed * (self._lag(body) + body.speed / (2.0 * braking))
