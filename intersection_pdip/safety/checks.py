"""Drops the States, Statuses and Authorities that cannot be true, before anything acts on them."""

import math

from intersection_pdip.arrays import magnitude
from intersection_pdip.model.driver import FAR
from intersection_pdip.protocol.agent import require
from intersection_pdip.protocol.checks import FARTHEST, FASTEST, countable, finite, plausible
from intersection_pdip.protocol.messages import (
    CENTER,
    DRIVERS,
    SUMMARY_SIZE,
    Authority,
    State,
    Status,
)
from intersection_pdip.protocol.periods import TICK, Periods
from intersection_pdip.safety.conduct import CONDUCTS
from intersection_pdip.safety.promise import BLIND, GRANT_LIFE, NEVER
from intersection_pdip.safety.waits import WAITS
from intersection_pdip.scenario.types import Route

LONGEST_GRANT = 1e5
"""s. A later end of a crossing is absurd."""


def check_state(state: State, now: float) -> None:
    """Check what a vehicle's controller reports."""
    numbers = state.stamp + state.position + state.speed + state.moving_until + state.age
    require(math.isfinite(numbers), "not_finite")
    require(abs(state.stamp - now) < BLIND, "stale")
    require(abs(state.position) < FARTHEST and abs(state.speed) < FASTEST, "value")
    require(0.0 <= state.moving_until < max(state.stamp, 0.0) + LONGEST_GRANT, "value")
    require(0.0 <= state.age < 60.0 and state.driver in DRIVERS, "value")
    require(countable(state.passage), "value")


def check_status(status: Status, dt: float) -> None:
    """Check a Status in itself. A wrong clock is no reason to drop it: the vehicle is there."""
    require(min(len(status.promise), len(status.intent)) >= 2, "size")
    require(len(status.summary) in (0, SUMMARY_SIZE) and len(status.stops) == 3, "size")
    scalars = status.stamp + status.reach + status.tracking_error + status.clock_error
    require(math.isfinite(scalars) and finite(status.summary), "not_finite")
    hardest, guaranteed, reaction = status.stops.tolist()
    sound = (
        plausible(status.promise, dt)
        and plausible(status.intent, dt)
        and 1e-3 < hardest < 1e3
        and 1e-3 < guaranteed < 1e3
        and 1e-3 < reaction < 1e3
    )
    require(sound or all(map(finite, (status.promise, status.intent, status.stops))), "not_finite")
    require(abs(status.step * dt - status.stamp) < BLIND + 2.0 * dt, "stale")
    require(
        sound
        and countable(
            abs(status.step), status.sequence, status.answers, status.plan, status.passage
        )
        and abs(status.reach) < FARTHEST
        and abs(status.tracking_error) < FARTHEST
        and 0.0 <= status.clock_error < NEVER
        and status.conduct in CONDUCTS,
        "value",
    )


def check_stamp(authority: Authority, periods: Periods) -> None:
    """Check that an Authority's stamp says something about the center's clock."""
    require(authority.sender == CENTER, "sender")
    require(math.isfinite(authority.stamp), "not_finite")
    require(authority.step == periods.at(authority.stamp), "value")


def check_authority(authority: Authority, route: Route, periods: Periods) -> None:
    """Check the rest of an Authority."""
    ceiling, gates, step = authority.ceiling, authority.gates, authority.step
    require(len(gates) % 2 == 0 and (len(ceiling) or not authority.lease), "size")
    scalars = authority.hold + authority.grant_until + authority.clear_by
    require(finite(ceiling) and finite(gates) and math.isfinite(scalars), "not_finite")
    require(
        countable(authority.sequence, authority.plan, authority.lease)
        and authority.lease < step + periods.lease + periods.covering(30.0)
        and -1.0 <= authority.grant_until <= authority.stamp + GRANT_LIFE + TICK
        and 0.0 <= authority.clear_by < authority.stamp + LONGEST_GRANT
        and authority.wait in WAITS
        and -FARTHEST < authority.hold <= max(route.end, 0.0)
        and magnitude(ceiling[ceiling != FAR]) < FARTHEST
        and all(abs(p) < FARTHEST and 0.0 <= t <= NEVER for p, t in gates.reshape(-1, 2).tolist()),
        "value",
    )
