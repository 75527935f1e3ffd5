"""Measures how full the channel is, from the frames on the air."""

import math
from collections import deque
from typing import Any

from intersection_pdip.protocol.run_messages import Transmissions
from intersection_pdip.radio.its_g5 import air_time

_MICRO = 1_000_000


class LastSecond:
    """The air time of the frames that began in the last second. Frames that collide all count."""

    def __init__(self) -> None:
        self._frames: deque[tuple[float, str, int]] = deque()
        self._total = 0
        self._stations: dict[str, int] = {}
        """In whole microseconds, so that no rounding builds up."""

    @property
    def load(self) -> float:
        """The share of that second which all stations took."""
        return self._total / _MICRO

    @property
    def busiest(self) -> float:
        """The largest share of one station."""
        return max(self._stations.values(), default=0) / _MICRO

    def reach(self, now: float) -> None:
        """Let the second end at a later time."""
        frames, stations = self._frames, self._stations
        while frames and frames[0][0] <= now - 1.0:
            _, station, micros = frames.popleft()
            self._total -= micros
            stations[station] -= micros
            if not stations[station]:
                del stations[station]

    def add(self, start: float, station: str, size: int) -> float:
        """Let the second end with the start of a frame; return its station's share."""
        self.reach(start)
        micros = round(air_time(size) * _MICRO)
        self._frames.append((start, station, micros))
        self._total += micros
        self._stations[station] = self._stations.get(station, 0) + micros
        return self._stations[station] / _MICRO


class AirLog:
    """The `radio` of summary.json."""

    def __init__(self) -> None:
        self._second = LastSecond()
        self._ends: dict[str, float] = {}
        self._frames = self._bytes = self._collided = self._dropped = 0
        self._load = self._share = 0.0
        self._gap = math.inf

    def add(self, sent: Transmissions) -> None:
        """Count the next frames."""
        starts, sizes = sent.starts.tolist(), sent.sizes.tolist()
        for start, station, size in zip(starts, sent.stations, sizes, strict=True):
            self._share = max(self._share, self._second.add(start, station, size))
            self._load = max(self._load, self._second.load)
            self._gap = min(self._gap, start - self._ends.get(station, -math.inf))
            self._ends[station] = start + air_time(size)
        if starts:  # a longer gap than the least so far is of no interest
            since = starts[-1] - self._gap
            self._ends = {station: end for station, end in self._ends.items() if end > since}
        self._frames += len(sizes)
        self._bytes += sum(sizes)
        self._collided += sent.collided
        self._dropped += sent.dropped

    def summary(self) -> dict[str, Any]:
        """Return the totals and the extremes."""
        return {
            "frames": self._frames,
            "bytes": self._bytes,
            "collided": self._collided,
            "dropped": self._dropped,
            "max_load": self._load,
            "max_station_share": self._share,
            "min_gap": self._gap if self._gap < math.inf else None,
        }
