"""The plans that a vehicle makes by itself when it has no usable optimal one."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.model.driver import FAR, Driver, Leader, Trajectory
from intersection_pdip.protocol.messages import Authority
from intersection_pdip.safety.margins import Margins
from intersection_pdip.safety.promise import window
from intersection_pdip.scenario.types import Safety

OVERSHOOT = 0.1
"""m by which a model with a lag may pass what the feedback aims at."""
EARLY_BRAKING = 2.5
"""m/s^2 with which it slows for a gate, so that it can roll through as it opens."""
_FIRM = 0.95


class KeepingUp(NamedTuple):
    """Among human drivers it follows as closely as is safe, and starts as briskly as they do."""

    braking: float
    """m/s^2 that it can guarantee."""
    slack: float
    """s that it keeps in hand, for an authority that is late."""
    hardest: float
    """m/s^2 with which a ceiling may take the one ahead to brake."""


class Fallback:
    """Makes for the reference speed by feedback, braking gently for whatever is in the way."""

    def __init__(
        self, driver: Driver, safety: Safety, margins: Margins, keeping_up: KeepingUp | None = None
    ) -> None:
        self._driver, self._dt = driver, driver.horizon.dt
        self._headway, self._keeping_up = safety.time_headway, keeping_up
        # An authority holds what safety needs. These add the distances that the scenario asks for.
        self._behind = max(safety.min_gap - margins.kept_gap - margins.retreat, 0.0) + OVERSHOOT
        self._before = 2.0 * safety.zone_margin + OVERSHOOT

    def plans(
        self, committed: Trajectory, start: int, authority: Authority, passing: bool
    ) -> Iterator[Trajectory]:
        """Yield ways to go on from a period: through the junction, or up to the holding point."""
        step, capacity = committed.step, self._driver.capacity
        gates = [
            (position - self._before, math.ceil(min(time / self._dt - step, capacity)))
            for position, time in authority.gates.reshape(-1, 2).tolist()
        ]
        count = max(
            [len(authority.ceiling) + authority.step - step, 0, *(node for _, node in gates)]
        )
        ceiling = window(authority.ceiling, step - authority.step, count + 2) - self._behind
        leader = Leader(ceiling.copy(), self._headway)
        if self._keeping_up:
            speed = committed.state(start, self._dt).item(1)
            ceiling, leader = self._closer(ceiling, speed, self._keeping_up)
        for position, node in gates:
            closed = slice(None if node == capacity else max(node + 1, 0))
            ceiling[closed] = np.minimum(ceiling[closed], position)
        if not passing:
            ceiling = np.minimum(ceiling, authority.hold - OVERSHOOT)
        elif ceiling[-1] < 0.5 * FAR and not authority.stepwise:
            return
        elif gates:
            state, rolling = committed.state(start, self._dt), ceiling.copy()
            for position, node in gates:
                if node < capacity:
                    self._roll_up(rolling[start - step : max(node + 1, 0)], state, position)
            yield self._driver.drive(committed, start, rolling, leader=leader)
        yield self._driver.drive(committed, start, ceiling, leader=leader)

    def _closer(self, ceiling: Floats, speed: float, how: KeepingUp) -> tuple[Floats, Leader]:
        """Brake gently for where the one ahead is going, and firmly only should it stop dead."""
        moved = ceiling.item(1) - ceiling.item(0)
        going = moved + 0.5 * how.hardest * self._dt**2 if 0.0 < moved < 0.5 * FAR else 0.0
        count = self._driver.capacity if going else len(ceiling)
        expected = np.maximum(window(ceiling, 0, count), ceiling[0] + going * np.arange(count))
        firm = _FIRM * how.braking
        return expected, Leader(ceiling - how.slack * speed, self._headway, firm, brisk=True)

    def _roll_up(self, ceiling: Floats, state: Floats, gate: float) -> None:
        """Lower a ceiling to the one steady speed that reaches a gate at the last node."""
        span, speed = (len(ceiling) - 1) * self._dt, state[1]
        excess = speed * span - (gate - state[0])
        root = span**2 - 2.0 * excess / EARLY_BRAKING
        if span > 0.0 and excess > 0.0 and root > 0.0:
            steady = speed - EARLY_BRAKING * (span - math.sqrt(root))
            if steady > 1.0:
                line = gate - steady * self._dt * np.arange(len(ceiling) - 1, -1, -1)
                np.minimum(ceiling, line, out=ceiling)
