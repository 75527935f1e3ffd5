"""The radio channel's load over time, from frames.csv."""

import math
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

from intersection_pdip.radio.its_g5 import MOST_LOAD, MOST_SHARE
from intersection_pdip.sim.air_load import LastSecond
from intersection_pdip.sim.folder import Columns, read_rows, text

_FRAMES: Columns = {"time": float, "station": text, "bytes": int}
_STEP = 0.2


@dataclass(frozen=True)
class Load:
    """Per cent of the last second. Each value is the highest of its step, so no peak is lost."""

    time: list[float] = field(default_factory=list)
    channel: list[float] = field(default_factory=list)
    station: list[float] = field(default_factory=list)
    channel_limit: float = 100 * MOST_LOAD
    station_limit: float = 100 * MOST_SHARE


def read_load(path: Path, cut_short: bool) -> Load | None:
    """Return the load of the frames in a file, or None if there are none."""
    frames = sorted(map(tuple, read_rows(path, _FRAMES, cut_short)))
    if not all(math.isfinite(time) and size > 0 for time, _, size in frames):
        raise ValueError("frames.csv holds a time that is not finite, or a size below 1")
    load, second, last = Load(), LastSecond(), math.inf

    def note(step: float, channel: float, station: float) -> None:
        load.time.append(round(step * _STEP, 6))
        load.channel.append(round(100 * channel, 2))
        load.station.append(round(100 * station, 3))

    for step, rows in groupby(frames, lambda row: math.ceil(row[0] / _STEP)):
        if (step - 1 - last) * _STEP > 1.0:  # the channel fell silent
            note(last + 1.0 / _STEP, 0.0, 0.0)
            note(step - 1, 0.0, 0.0)
        second.reach((step - 1) * _STEP)
        channel, station = second.load, second.busiest
        for row in rows:
            station, channel = max(station, second.add(*row)), max(channel, second.load)
        note(step, channel, station)
        last = step
    return load if frames else None
