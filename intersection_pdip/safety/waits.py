"""Why a vehicle waits, and for whom. It is only told: nothing is decided by it."""

from typing import NamedTuple

_WORDS = {
    "": "",
    "stopped": "the operator has stopped the junction",
    "memory": "the center has started without its memory, and lets earlier traffic clear",
    "obstacle": "{} holds up the traffic",
    "turn": "{} crosses first",
    "queue": "{} is ahead in the lane",
    "signal": "drivers or pedestrians who go by the signal cross first",
}
WAITS = tuple(_WORDS)
NO_WAIT, STOPPED, MEMORY, OBSTACLE, TURN, QUEUE, SIGNAL = WAITS


class Wait(NamedTuple):
    """`reason` is one of `WAITS`."""

    reason: str = NO_WAIT
    whom: str = ""

    def __str__(self) -> str:
        return _WORDS[self.reason].format(self.whom)
