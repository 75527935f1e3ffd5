"""How a vehicle comes up to the junction before it has been taken over.

Its own software drives. It is braked only for its limit: the holding point, or a place behind a
vehicle that it has heard of.
"""

import math

from intersection_pdip.model.driver import Driver, Trajectory
from intersection_pdip.protocol.agent import require
from intersection_pdip.protocol.checks import FARTHEST
from intersection_pdip.protocol.messages import Authority, Beacon
from intersection_pdip.safety.brakes import Brakes
from intersection_pdip.safety.clearances import Clearances
from intersection_pdip.scenario.types import Movement

STANDING = 0.3
"""m/s below which it is held where it is, until it has an authority."""
HOLDING = 0.5
"""m/s^2 with which it is held."""
_FIRM = 0.6
"""The share of its guaranteed braking from which a stop at the limit is enforced."""
_LATENCY = 0.1
"""s from a measurement to the set-point that answers it."""
_PATIENCE = 0.8
"""s for which it drives on behind a leader that it has not heard of, in hope of an authority."""
_RECENT = 2.0
"""s for which a beacon that was heard before a passage counts in it."""


def needed_braking(
    brakes: Brakes, position: float, speed: float, limit: float, braking: bool
) -> float:
    """Return the m/s^2 to brake with, or 0 to let it drive. It may be `braking` already."""
    if speed < STANDING:
        return max(HOLDING, 0.5 * _FIRM * brakes.guaranteed * (speed > 0.0))
    firm, room = _FIRM * brakes.guaranteed, limit - position - speed * (brakes.delay + _LATENCY)
    need = speed**2 / (2.0 * room) if room > 0.0 else math.inf
    if need >= firm:
        return min(need, brakes.hardest)
    # Letting go at once would hand the vehicle back and forth.
    return max(need, 0.5 * firm) if braking and need > 0.25 * firm else 0.0


def expected_course(
    driver: Driver, brakes: Brakes, head: Trajectory, limit: float, braking: bool, coast: int
) -> tuple[Trajectory, int]:
    """Return how the vehicle would go on from a state, and the period at which it would brake."""
    position, speed = head.states[0, :2].tolist()
    step, dt, count = head.step, driver.horizon.dt, 0
    while count < coast and not needed_braking(
        brakes, position + speed * dt * count, speed, limit, braking
    ):
        count += 1
    deceleration = needed_braking(brakes, position + speed * dt * count, speed, limit, braking)
    coasted = driver.hold(head, step, 0.0, count)
    return driver.brake(coasted, step + count, deceleration or brakes.guaranteed), step + count


class Queue:
    """Finds the limit from what is heard: an authority, or else the beacons in the lane."""

    def __init__(self, clearances: Clearances, brakes: Brakes, movement: Movement) -> None:
        self._clearances, self._brakes, self._movement = clearances, brakes, movement
        self._beacons: dict[str, tuple[float, Beacon]] = {}
        self._allowed: float | None = None
        self._unheard: float | None = None
        self._doubted = math.inf

    def begin(self, now: float) -> None:
        """Start a passage."""
        self._allowed = self._unheard = None
        self._doubted = math.inf
        self._forget(now)

    def _forget(self, now: float) -> None:
        self._beacons = {k: each for k, each in self._beacons.items() if now - each[0] < _RECENT}

    def hear(self, beacon: Beacon, now: float, waiting: bool) -> None:
        """Take a beacon. A stop point never moves back, so while it is `waiting` none expires."""
        require(abs(beacon.position) < FARTHEST and abs(beacon.stop) < FARTHEST, "value")
        require(0.0 < beacon.length < 1e3, "value")
        if not waiting:
            self._forget(now)
        self._beacons[beacon.sender] = now, beacon

    def authorised(self, authority: Authority) -> None:
        """Take an authority, which knows more than any beacon before it."""
        self._allowed, self._beacons = authority.ceiling.item(-1), {}
        self._doubted = math.inf

    def cautioned(self, authority: Authority) -> None:
        """Take an authority without a lease, which can only lower the limit."""
        if len(authority.ceiling):  # a plain refusal has none
            self._doubted = authority.ceiling.item(-1)

    def limit(self, position: float, speed: float, leader: str) -> float:
        """Return where the vehicle must be able to stop. `leader` is whom it senses ahead."""
        clearances, own = self._clearances, self._movement
        limits = [clearances.hold(own), self._doubted]
        limits += [] if self._allowed is None else [self._allowed]
        limits += [
            beacon.stop - 0.5 * (beacon.length + own.length) - clearances.gap
            for _, beacon in self._beacons.values()
            if beacon.position > position or beacon.sender == leader
        ]
        if leader and self._allowed is None and leader not in self._beacons:
            # Someone is ahead, and may be standing anywhere: stop soon.
            if self._unheard is None:
                firm = _FIRM * self._brakes.guaranteed
                self._unheard = position + speed * (_PATIENCE + speed / (2.0 * firm))
            limits.append(self._unheard)
        return min(limits)
