"""Which crossing orders the center tries: see docs/algorithm.md.

`solve` compares the best three with first come, first served. The closed loop searches when a
vehicle joins or a solve fails, and compares up to two with the present order. A cold start in real
time, and a real link without stand-ins, solve only one, which can be worse than the present order.
The estimate sees the gap to the vehicle ahead only at the junction's entry and 20 m beyond.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.model.stop_points import NEAR_STOP
from intersection_pdip.ordering.arrivals import FOLLOWING, ArrivalModel, duration, marks
from intersection_pdip.ordering.search import HOPELESS, OrderSearch, Priced, least_work
from intersection_pdip.ordering.summary import Summary, summarize
from intersection_pdip.pdip.schedule import Coupling, Member
from intersection_pdip.safety.promise import passing_time

__all__ = ["candidate_orders", "summarize"]

WINDOW = 32
"""The most vehicles that are reordered together. More are taken a window after the other."""
CLEARLY = 0.05
"""The share of the modelled cost that an order must save to replace the incumbent untried."""
WORTH_TRYING = 0.02
"""The same in the closed loop, where the center solves both and keeps the cheaper."""
TRIFLE = 1e-3
"""A saving for which no order changes in the closed loop."""
WAITING = 3.0
"""m/s below which the first vehicle of a lane is no longer overtaken in the order."""
PATIENCE = 15.0
"""s of planned delay above which the same holds."""
_LONGEST = 300.0
"""s after which a vehicle that intends to stand is taken to have gone."""


def candidate_orders(
    coupling: Coupling,
    order: Sequence[Member],
    frozen: int,
    budget: float,
    most: int,
    thrifty: bool = False,
) -> list[list[Member]]:
    """Return up to `most` orders to solve for, each with constraints of its own.

    `order` is the incumbent. Its first `frozen` members keep their places, and so does any without
    a usable summary. With `most` above 1 the incumbent comes first. With 1 it is the answer,
    unless another order is clearly better. `budget` is in s; the result does not depend on a clock.
    `thrifty` leaves out the orders that the model finds far dearer than its best.
    """
    summaries = [
        None if index < frozen or m.fixed or m.crossing else Summary.read(m.summary)
        for index, m in enumerate(order)
    ]
    windows = list(_windows(order, summaries))
    count = sum(len(window) for window in windows)
    running = bool(coupling.margins.tracking)
    saving = CLEARLY if most == 1 else WORTH_TRYING if running else None
    others = [list(order) for _ in range(max(most - 1, 1))]
    expected = list(order)
    for window in windows:
        share = min(budget, max(budget * len(window) / count, least_work(len(window))))
        if share < least_work(len(window)):
            break
        budget, count = budget - share, count - len(window)
        part = slice(window.start, window.stop)
        fleet = ArrivalModel(coupling, order[part], [s for s in summaries[part] if s])
        if running:
            _protect(coupling, fleet, order)
        release = _release(coupling, fleet, expected[: window.start])
        incumbent, found = OrderSearch(fleet, release, share).run(len(others))
        if saving is not None:
            found = [
                other for other in found if other.cost < (1 - saving) * incumbent.cost - TRIFLE
            ]
            if thrifty:
                found[1:] = [each for each in found[1:] if each.cost < HOPELESS * found[0].cost]
        elif any(other.cost < math.inf for other in (incumbent, *found)) and len(windows) > 1:
            found = sorted([*found, incumbent], key=lambda priced: priced.cost)
        for rank, other in enumerate(others if found else ()):
            other[part] = [fleet.members[i] for i in found[min(rank, len(found) - 1)].order]
        if count:
            expected[part] = _as_planned(coupling, fleet, found[0] if found else incumbent)
    if most == 1:
        return others
    return list({tuple(m.id for m in each): each for each in (list(order), *others)}.values())


def _windows(order: Sequence[Member], summaries: Sequence[Summary | None]) -> Iterator[range]:
    """Split the stretches between members that keep their places; skip those of one lane."""
    start = 0
    for stop, summary in enumerate([*summaries, None]):
        if summary is None:
            parts = math.ceil((stop - start) / WINDOW)
            for part in range(parts):
                window = range(*(start + (stop - start) * k // parts for k in (part, part + 1)))
                if len({order[index].lane for index in window}) > 1:
                    yield window
            start = stop + 1


def _protect(coupling: Coupling, fleet: ArrivalModel, order: Sequence[Member]) -> None:
    """Let nobody new cut in before a lane's first vehicle once that has to wait.

    Waiting costs the same for each further second, so a dense stream could otherwise outbid it
    for ever. The vehicles behind it stay free to form platoons, until each is first in its turn.
    """
    if all(passing_time(member.intent, 0.0, coupling.dt) == math.inf for member in order):
        return  # there is no plan yet, so nobody has been made to wait
    for index in np.flatnonzero(fleet.leader < 0).tolist():
        planned = passing_time(fleet.members[index].intent, fleet.line[index], coupling.dt)
        if fleet.speed[index] < WAITING or PATIENCE < planned - fleet.preferred[index] < math.inf:
            fleet.before[index, index:] |= fleet.crosses[index, index:]


def _release(coupling: Coupling, fleet: ArrivalModel, earlier: Sequence[Member]) -> Floats:
    """Return the first time at its line that the intents of earlier members leave each vehicle."""
    release, earlier = np.zeros(fleet.size), earlier[-WINDOW:]
    if not earlier:
        return release
    leave, enter, binds = marks(coupling, earlier, fleet.members)
    last = {member.lane: index for index, member in enumerate(earlier)}
    for index in np.flatnonzero(fleet.leader < 0).tolist():
        member = fleet.members[index]
        if (ahead := last.get(member.lane)) is not None:
            spacing = coupling.spacing(earlier[ahead].movement, member.movement)
            enter[ahead, index] = fleet.line[index] + FOLLOWING[0]
            leave[ahead, index], binds[ahead, index] = enter[ahead, index] + spacing, True
    leaves = np.zeros_like(leave)
    for index, member in enumerate(earlier):
        intent = member.courses(coupling.dt)[NEAR_STOP]
        times = coupling.dt * np.arange(len(member.intent))
        final = intent[-1] + (intent[-1] - intent[-2]) * _LONGEST / coupling.dt
        leaves[index] = np.interp(
            leave[index], np.append(intent, final), np.append(times, times[-1] + _LONGEST)
        )
    for _ in range(2):  # its speed at the line depends on when it gets there
        _, speed, acceleration = fleet.arrive(np.maximum(fleet.preferred, release))
        who = np.arange(fleet.size)[:, None]
        enters = fleet.enters(enter - fleet.line[who], speed[who], acceleration[who], who)
        release = np.where(binds[..., None] & (leaves > 0.0), leaves - enters, 0.0).max(axis=(0, 2))
    return release


def _as_planned(coupling: Coupling, fleet: ArrivalModel, priced: Priced) -> list[Member]:
    """Return the members in an order, with the intents that the model gives them at the zones."""
    _, speed, acceleration = fleet.arrive(priced.times)
    distance = fleet.leave.max(initial=1.0)
    mean = distance / duration(np.full(fleet.size, distance), speed, acceleration)
    intents = fleet.line[:, None] + mean[:, None] * ([0.0, coupling.dt] - priced.times[:, None])
    return [replace(fleet.members[index], intent=intents[index]) for index in priced.order]
