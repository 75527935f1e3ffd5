"""Vehicles whose junction's file is not the center's. They are refused, but they are there."""

import math
from dataclasses import replace

import numpy as np

from intersection_pdip.arrays import NO_FLOATS
from intersection_pdip.protocol.agent import require
from intersection_pdip.protocol.checks import FARTHEST, finite
from intersection_pdip.protocol.messages import Status
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.clearances import Clearances
from intersection_pdip.safety.conduct import DISENGAGED, PASSIVE
from intersection_pdip.scenario.types import Movement, Scenario


def as_obstacle(
    status: Status, scenario: Scenario, clearances: Clearances, periods: Periods
) -> Status | None:
    """Return a stranger's Status in this junction's terms, or None if its route is not here.

    Its periods may be of another length, so it is taken to stand where it has promised to be now.
    """
    require(min(len(status.promise), len(status.intent)) >= 2, "size")
    require(finite(status.promise) and math.isfinite(status.stamp), "not_finite")
    require(abs(status.stamp) < 1e6 * FARTHEST, "value")
    known = [movement for movement in scenario.movements if movement.route == status.route]
    if not known:
        return None
    movement = Movement(status.route, status.length, status.width)
    if movement not in known:
        movement = max(known, key=lambda each: (each.length, each.width))
    overhang = 0.5 * max(status.length - movement.length, 0.0)
    least, reach = status.promise.item(0), status.reach
    if status.conduct == PASSIVE and least == reach:  # it has left its route, however long that is
        least = reach = clearances.out(scenario.junction.routes[status.route]) + overhang + 1.0
    return replace(
        status,
        length=movement.length,
        width=movement.width,
        step=periods.at(status.stamp),
        promise=np.full(2, least - overhang),
        intent=np.full(2, least),
        reach=reach + overhang,
        tracking_error=0.0,
        summary=NO_FLOATS,
        conduct=DISENGAGED if status.conduct == DISENGAGED else PASSIVE,
    )
