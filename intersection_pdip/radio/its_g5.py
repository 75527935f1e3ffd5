"""What a frame costs on an ITS-G5 channel, and when a station may send.

docs/communication.md has the model's limits. The adaptive share and the gate are those of ETSI
TS 102 687 V1.2.1, 5.4 and B.1, with the 3% and 25 ms of EN 302 571. They were checked against
Vanetza's dcc/limeric.cpp and limeric_budget.cpp, and FlexStack's dcc_adaptive.py, and differ so:
- The 25 ms count from a frame's end, not its start, and the 3% hold in every second.
- A shut gate keeps its time when the share changes, without B.2.
- The share begins at 3%, as for a station that has listened to a quiet channel.
Stations that send all they may settle at a load of 41% if they are 20, 54% if 50, and 62% if 100.
"""

import math
from collections import deque

DATAGRAM = 1400
"""The most bytes of UDP payload in one frame, under config/fastdds_air.xml."""
RTPS = 20 + 16 + 12 + 24 + 60
"""Bytes around a sample: the RTPS header, INFO_DST, INFO_TS, DATA and Fast DDS's statistics.

That is measured. A frame for several readers lacks the 16 of INFO_DST.
"""
RTPS_FRAGMENT = 20 + 16 + 12 + 36 + 60
"""The same around a part of a sample, with DATA_FRAG."""
BELOW_UDP = 8 + 20 + 8 + 26 + 4
"""Bytes of UDP, IPv4, LLC with SNAP, the QoS MAC header and the check sequence."""

SLOT = 13e-6
"""s of one backoff slot, in 802.11p at 10 MHz."""
AIFS = 32e-6 + 6 * SLOT
"""s of silence before a station counts slots. Unmarked UDP is of the best-effort category."""
WINDOW = 15
"""The most slots of a backoff. A broadcast is never repeated, so this never grows."""

PAUSE = 0.025
"""s from the end of a station's frame to its next, at least (EN 302 571)."""
MOST_SHARE = 0.03
"""Of any second, the most that one station may send (EN 302 571)."""
MOST_LOAD = 0.6
"""Of any second, the most that a junction should occupy; beyond it the channel is congested."""
SHARE_PERIOD = 0.2
"""s between two updates of a `Share`."""

_HEADROOM = 12e-6
"""s that a gate adds to each frame: (36) counts 10 us more preamble, and times get rounded."""


def frame_bytes(sample: int) -> int:
    """Return the size of the frame that carries a serialised message of this many bytes."""
    return -(-sample // 4) * 4 + RTPS + BELOW_UDP


def fragments(sample: int) -> list[int]:
    """Return the sizes of the frames that carry a serialised message: one, if it fits."""
    if frame_bytes(sample) <= DATAGRAM + BELOW_UDP:
        return [frame_bytes(sample)]
    room = (DATAGRAM - RTPS_FRAGMENT) // 4 * 4
    parts = (min(room, sample - done) for done in range(0, sample, room))
    return [frame_bytes(part) - RTPS + RTPS_FRAGMENT for part in parts]


def air_time(frame: int) -> float:
    """Return the s for which a frame occupies the channel at 6 Mbit/s."""
    return 1e-6 * (40 + 8 * math.ceil((8 * frame + 22) / 48))


class Share:
    """The share of time that a station may send: the adaptive control of TS 102 687, 5.4.

    It begins where a quiet channel leaves it, since a station listens long before it arrives.
    """

    def __init__(self) -> None:
        self.value = MOST_SHARE
        self._busy = 0.0

    def update(self, busy: float) -> None:
        """Take the share of the last `SHARE_PERIOD` in which the channel was busy."""
        self._busy = 0.5 * (self._busy + busy)
        offset = min(max(0.0012 * (0.68 - self._busy), -0.00025), 0.0005)
        self.value = min(max((1.0 - 0.016) * self.value + offset, 0.0006), MOST_SHARE)


class Gate:
    """Keeps one station's frames apart, and its time on the air within its share.

    That is the gatekeeper of TS 102 687, B.1, which holds the share only on average. This one
    also holds `MOST_SHARE` in every second, and counts `PAUSE` from the end of a frame.
    """

    def __init__(self) -> None:
        self._opens = -math.inf
        self._sent: deque[tuple[float, float]] = deque()

    def opens(self, frame: int) -> float:
        """Return the earliest time at which a frame of this size may start."""
        opens, total = self._opens, air_time(frame) + _HEADROOM
        for end, seconds in reversed(self._sent):
            total += seconds
            if total >= MOST_SHARE:
                return max(opens, end + 1.0)
        return opens

    def passed(self, frame: int, now: float, share: float) -> None:
        """Note that a frame starts now."""
        seconds = air_time(frame) + _HEADROOM
        self._opens = now + seconds + min(max(seconds / share - seconds, PAUSE), 1.0)
        self._sent.append((now + seconds, seconds))
        while self._sent[0][0] < now - 1.0:
            self._sent.popleft()
