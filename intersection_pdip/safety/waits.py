"""Why a vehicle waits, and for whom. It is only told: nothing is decided by it."""

from typing import NamedTuple

from intersection_pdip.safety.entry import Entry
from intersection_pdip.safety.holdups import Holdup
from intersection_pdip.safety.interlock import Interlock
from intersection_pdip.safety.roster import Roster

_WORDS = {
    "": "",
    "stopped": "the operator has stopped the junction",
    "memory": "the center has started without its memory, and lets earlier traffic clear",
    "obstacle": "{} holds up the traffic",
    "turn": "{} crosses first",
    "queue": "{} is ahead in the lane",
}
WAITS = tuple(_WORDS)
NO_WAIT, STOPPED, MEMORY, OBSTACLE, TURN, QUEUE = WAITS


class Wait(NamedTuple):
    """`reason` is one of `WAITS`."""

    reason: str = NO_WAIT
    whom: str = ""

    def __str__(self) -> str:
        return _WORDS[self.reason].format(self.whom)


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
    for other, conflict in reversed(interlock.first(entry)):
        clear = min(conflict.leave, conflict.enter + conflict.offset)
        if other.route.lane != entry.route.lane and other.status.promise[-1] <= clear:
            return Wait(TURN, other.id)
    return Wait(QUEUE, ahead[0].id) if ahead else Wait()
