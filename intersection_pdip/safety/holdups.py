"""Who cannot be counted on to move, and who must wait for them.

Those vehicles get no new grant. So nobody is let in who could not get out, and a vehicle that
stands for good blocks only the movements that it is in the way of.
"""

from typing import NamedTuple

from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.conduct import DISENGAGED, PASSIVE, STALLED
from intersection_pdip.safety.entry import Entry
from intersection_pdip.safety.interlock import Interlock
from intersection_pdip.safety.roster import Roster
from intersection_pdip.safety.waits import MEMORY, OBSTACLE, QUEUE, STOPPED, TURN, Wait

DEAF = 4.0
"""s without an answer after which a vehicle that is still heard no longer holds up the others."""
_CREEPING = 1.0
"""m/s."""


class Holdup(NamedTuple):
    """The obstacle that a vehicle is, or waits for."""

    obstacle: str
    reason: str


def listening(entry: Entry, periods: Periods, now: float) -> bool:
    """Say whether a vehicle has been heard of late."""
    newest = entry.heard if entry.clock_error else min(entry.heard, entry.status.stamp)
    return now - newest <= periods.silence


def _where(entry: Entry) -> str:
    return f"at {entry.position:.0f} m on {entry.route.id}"


def _own(entry: Entry, periods: Periods, now: float) -> Holdup | None:
    status = entry.status
    if not listening(entry, periods, now):
        return Holdup(entry.id, f"is silent, last heard {_where(entry)}")
    if entry.stranger:
        return Holdup(entry.id, f"has another junction's file, {_where(entry)}")
    if entry.clock_error:
        side = "ahead" if entry.clock_error > 0.0 else "behind"
        return Holdup(entry.id, f"has a clock at least {abs(entry.clock_error):.2f} s {side}")
    if not entry.placed:
        return Holdup(status.leader, f"is ahead of {entry.id}, and its place is not known")
    if now - entry.answered > DEAF + 2 * periods.dt:
        return Holdup(entry.id, f"does not answer the center, {_where(entry)}")
    creeps = entry.speed(periods.dt) < _CREEPING
    if status.conduct == DISENGAGED and (creeps or not entry.inside):
        return Holdup(entry.id, f"is disengaged, {_where(entry)}")
    if status.conduct == STALLED or (status.conduct == PASSIVE and creeps):
        return Holdup(entry.id, f"does not move as planned, {_where(entry)}")
    return None


def find_holdups(
    order: list[Entry], roster: Roster, interlock: Interlock, periods: Periods, now: float
) -> dict[Entry, Holdup]:
    """Return the obstacles among the vehicles in a crossing order, and those that they hold up."""
    found = {entry: own for entry in order if (own := _own(entry, periods, now))}
    # One that merely waits outside gives up its grant in a moment, and is then in nobody's way.
    standing = [
        e
        for e in found
        if e in interlock.grants and (e.inside or not e.trusted or not listening(e, periods, now))
    ]
    for entry in order if found else ():
        lane = [other for other in roster.ahead_of(entry) if other in found]
        if not entry.placed and lane and entry.status.leader == lane[0].id:
            found[entry] = found[lane[0]]
        if entry in found:
            continue
        for other in (*lane, *standing):
            outside = other in lane and other not in interlock.grants
            if outside or interlock.stands_in_the_way(other, entry):
                found[entry] = found[other]
                standing += [entry] * (entry.position > entry.threshold)
                break
    return found


def why_waiting(
    entry: Entry, holdup: Holdup | None, roster: Roster, interlock: Interlock, now: float
) -> Wait:
    """Return what keeps a vehicle from going on, now or when it gets to the junction."""
    if not interlock.admits(entry):
        return Wait(STOPPED)
    if now < interlock.opens and not entry.inside:
        return Wait(MEMORY)
    if holdup:
        return Wait() if holdup.obstacle == entry.id else Wait(OBSTACLE, holdup.obstacle)
    ahead = roster.ahead_of(entry)
    if ahead and not ahead[0].inside:
        return Wait(QUEUE, ahead[0].id)
    if other := interlock.awaited(entry):
        return Wait(TURN, other.id)
    return Wait(QUEUE, ahead[0].id) if ahead else Wait()
