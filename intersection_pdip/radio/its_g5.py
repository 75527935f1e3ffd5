"""What a frame costs on an ITS-G5 channel, and when a station may send the next one."""

import math
from collections import deque

DATAGRAM = 1400
"""The most bytes of UDP payload in one frame: `maxMessageSize` in config/fastdds_radio.xml."""
RTPS = 20 + 12 + 24
"""Bytes before a sample: the RTPS header, and the INFO_TS and DATA submessages."""
BELOW_UDP = 8 + 20 + 8 + 26 + 4
"""Bytes of UDP, IPv4, LLC with SNAP, the QoS MAC header and the check sequence."""

PAUSE = 0.025
"""s from the end of a station's frame to its next, at least."""
MOST_SHARE = 0.03
"""Of any second, the most that one station may send."""


def frame_bytes(sample: int) -> int:
    """Return the size of the frame that carries a serialised message of this many bytes."""
    return -(-sample // 4) * 4 + RTPS + BELOW_UDP


def air_time(frame: int) -> float:
    """Return the s for which a frame occupies the channel at 6 Mbit/s."""
    return 1e-6 * (40 + 8 * math.ceil((8 * frame + 22) / 48))


class Share:
    """The share of time that a station may send, adapted to how busy the channel is."""

    def __init__(self) -> None:
        self.value = MOST_SHARE
        self._busy = 0.0

    def update(self, busy: float) -> None:
        """Take the share of the last 0.2 s in which the channel was busy."""
        self._busy = 0.5 * (self._busy + busy)
        offset = min(max(0.0012 * (0.68 - self._busy), -0.00025), 0.0005)
        self.value = min(max((1.0 - 0.016) * self.value + offset, 0.0006), MOST_SHARE)


class Gate:
    """Keeps one station's frames apart, and its time on the air within its share."""

    def __init__(self) -> None:
        self._opens = -math.inf
        self._sent: deque[tuple[float, float]] = deque()

    def opens(self, frame: int) -> float:
        """Return the earliest time at which a frame of this size may start."""
        opens, total = self._opens, air_time(frame)
        for end, seconds in reversed(self._sent):
            total += seconds
            if total >= MOST_SHARE:
                return max(opens, end + 1.0)
        return opens

    def passed(self, frame: int, now: float, share: float) -> None:
        """Note that a frame starts now."""
        seconds = air_time(frame)
        self._opens = now + min(max(seconds / share, seconds + PAUSE), 1.0)
        self._sent.append((now + seconds, seconds))
        while self._sent[0][0] < now - 1.0:
            self._sent.popleft()
