"""Roadside perception, as poor as a scenario says: noisy, late, and missing people now and then."""

import math
import random
from collections import deque
from itertools import count

import numpy as np

from intersection_pdip.protocol import site_messages
from intersection_pdip.protocol.messages import PROTOCOL
from intersection_pdip.protocol.periods import TICK
from intersection_pdip.protocol.run_messages import Frame
from intersection_pdip.protocol.site_messages import TrackedObjects
from intersection_pdip.scenario.types import PEDESTRIAN, PERCEPTION, Scenario
from intersection_pdip.sim.network import Faults

_RENAMED = 0.2
"""The share of the drop-outs after which a road user comes back under another id."""


class Sensor:
    """It sees bodies, and cannot tell a connected vehicle from another. Ask once a period."""

    def __init__(self, scenario: Scenario) -> None:
        self._settings, self._faults = scenario.perception, Faults(scenario, PERCEPTION)
        self._random = random.Random(f"{self._settings.seed}/{PERCEPTION}")
        self._longest = math.floor(self._settings.longest_gap / scenario.horizon.dt + TICK) - 1
        """The most messages in a row that may miss someone."""
        share = self._settings.dropout
        self._chance = share / (1.0 - share) / (0.5 * (self._longest + 1))
        self._frames: deque[Frame] = deque()
        self._ids = count(1)
        self._tracks: dict[str, tuple[int, int]] = {}
        """By road user: its id, and the messages that will still miss it."""

    def watch(self, frame: Frame) -> None:
        """Take the true state."""
        self._frames.append(frame)

    def report(self, now: float) -> list[TrackedObjects]:
        """Return the message that arrives now, if there is one."""
        frames, measured = self._frames, now - self._settings.delay + TICK
        while len(frames) > 1 and frames[1].stamp <= measured:
            frames.popleft()
        if not frames or frames[0].stamp > measured:
            return []
        frame = frames[0]
        self._tracks = {name: self._next(name) for name in frame.ids}
        if self._faults.holds("blind", PERCEPTION, now):
            return []
        seen = [index for index, name in enumerate(frame.ids) if not self._tracks[name][1]]
        noise, speed_noise = self._settings.position_noise, self._settings.speed_noise
        walks = [frame.kinds[index] == PEDESTRIAN for index in seen]
        objects = TrackedObjects(
            protocol=PROTOCOL,
            sender=PERCEPTION,
            channel="",
            stamp=frame.stamp,
            ids=np.array([self._tracks[frame.ids[index]][0] for index in seen], np.int64),
            kinds=np.where(walks, site_messages.PEDESTRIAN, site_messages.VEHICLE).astype(np.int64),
            x=self._noisy(frame.x[seen], noise),
            y=self._noisy(frame.y[seen], noise),
            heading=self._noisy(frame.heading[seen], 0.2 * noise),
            speed=self._noisy(frame.speed[seen], speed_noise),
            length=np.abs(self._noisy(frame.length[seen], noise)),
        )
        return [objects]

    def _next(self, name: str) -> tuple[int, int]:
        number, missing = self._tracks.get(name) or (next(self._ids), 0)
        if missing == 1 and self._random.random() < _RENAMED:
            number = next(self._ids)
        if missing:
            return number, missing - 1
        drops = self._random.random() < self._chance
        return number, self._random.randint(1, self._longest) if drops else 0

    def _noisy(self, values: np.ndarray, deviation: float) -> np.ndarray:
        return values + [self._random.gauss(0.0, deviation) for _ in range(len(values))]
