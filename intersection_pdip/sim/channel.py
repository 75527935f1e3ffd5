"""One ITS-G5 channel, from a station's Packet to its delivery: see docs/communication.md.

A Packet is split into frames, all of which must arrive. They wait in the station's queue, where a
further one displaces the oldest, pass the gate, and contend in `medium`. DDS's own frames pass the
same gate when no Packet waits. `network.seed` seeds the backoffs.
"""

import heapq
import math
import random
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import count

import numpy as np

from intersection_pdip.protocol.link_messages import Packet
from intersection_pdip.protocol.messages import CENTER, PROTOCOL
from intersection_pdip.protocol.run_messages import PLANT, Transmissions
from intersection_pdip.protocol.wire import wire_size
from intersection_pdip.radio.background import Background
from intersection_pdip.radio.its_g5 import SHARE_PERIOD, Gate, Share, fragments
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.sim.medium import Medium
from intersection_pdip.sim.network import Faults

QUEUE = 16
"""Frames of Packets that a modem holds. A further one displaces the oldest."""
LIFETIME = 0.5
"""s for which one of them may wait at the gate."""
BACKLOG = 64
"""Frames of DDS's own that a station holds. They do not expire, since DDS would repeat them."""

_TIMER = 1e-4
"""s by which a gate's timer may be late. Exact ones would repeat a collision for ever."""
_MEMORY = 1.1
"""s after its last frame for which a gate can still hold a station back."""


@dataclass(slots=True)
class _Sample:
    packet: Packet
    missing: int
    """How many of its frames have not arrived."""


@dataclass(slots=True)
class _Frame:
    size: int
    expires: float = math.inf
    sample: _Sample | None = None


@dataclass(slots=True)
class _Station:
    name: str
    gate: Gate = field(default_factory=Gate)
    packets: deque[_Frame] = field(default_factory=partial(deque, maxlen=QUEUE))
    background: deque[_Frame] = field(default_factory=partial(deque, maxlen=BACKLOG))
    present: bool = False
    crashed: bool = False
    contending: bool = False
    timer: float = math.inf
    """When it looks at its gate again."""
    remembered: float = -math.inf
    """Until when its gate counts, should it leave and return."""


class Channel:
    """Queues each station's frames behind its gate, and lets them contend for the air.

    Call `advance` at `next_event` or later. A scenario's seed and the same calls give the same run.
    """

    def __init__(self, scenario: Scenario, background: Background | None = None) -> None:
        self._background, self._faults = background or Background(), Faults(scenario)
        self._draws = random.Random(f"{scenario.network.seed}/radio/channel")
        self._medium: Medium[tuple[_Station, _Frame]] = Medium(self._draws)
        self._stations: dict[str, _Station] = {}
        self._share = Share()
        """All stations measure the same load, so they all come to this one."""
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._serial = count()
        self._now = self._busy = 0.0
        self._arrived: list[Packet] = []
        self._aired: list[tuple[float, str, int]] = []
        self._collided = self._dropped = 0
        self._at(SHARE_PERIOD, self._adapt)

    @property
    def next_event(self) -> float:
        """The time before which nothing happens, unless something is offered."""
        return self._now if self._arrived else min(self._events[0][0], self._medium.next_start)

    def join(self, name: str, now: float) -> None:
        """Let a station appear: DDS discovers it, and it announces itself from then on."""
        self._run(now)
        station = self._station(name)
        if not station.present:
            station.present = True
            self._discover(station)

    def leave(self, name: str) -> None:
        """Let a station go. The Packets that it has queued are still sent."""
        if station := self._stations.get(name):
            station.present = False
            station.background.clear()

    def offer(self, packet: Packet, now: float) -> None:
        """Hand a Packet to its sender's modem."""
        self._run(now)
        if self._mute(packet.sender):
            return
        station, sizes = self._station(packet.sender), fragments(wire_size(packet)[1])
        sample, expires = _Sample(packet=packet, missing=len(sizes)), self._now + LIFETIME
        for size in sizes:
            self._dropped += len(station.packets) == QUEUE
            station.packets.append(_Frame(size=size, expires=expires, sample=sample))
        self._serve(station)

    def advance(self, now: float) -> list[Packet]:
        """Return the Packets that have arrived whole since the last call, in that order."""
        self._run(now)
        arrived, self._arrived = self._arrived, []
        return arrived

    def take_transmissions(self) -> Transmissions:
        """Return what went on the air since the last call, and forget it."""
        aired, self._aired = self._aired, []
        transmissions = Transmissions(
            protocol=PROTOCOL,
            sender=PLANT,
            channel="",
            starts=np.array([start for start, _, _ in aired], np.float64),
            stations=[name for _, name, _ in aired],
            sizes=np.array([size for _, _, size in aired], np.int64),
            collided=self._collided,
            dropped=self._dropped,
        )
        self._collided = self._dropped = 0
        return transmissions

    def _at(self, time: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._events, (time, next(self._serial), action))

    def _run(self, until: float) -> None:
        events, medium = self._events, self._medium
        while (time := min(events[0][0], medium.next_start)) <= until:
            self._now = max(self._now, time)
            if time == medium.next_start:
                self._transmit(time)
            else:
                heapq.heappop(events)[2]()
        self._now = max(self._now, until)

    def _station(self, name: str) -> _Station:
        if name not in self._stations:
            station = self._stations[name] = _Station(name=name)
            first = self._now + self._draws.random() * self._background.period
            self._at(first, partial(self._announce, station))
        return self._stations[name]

    def _mute(self, name: str) -> bool:
        return self._faults.silent(name, self._now) or self._faults.crashed(name, self._now)

    def _serve(self, station: _Station) -> None:
        """Pass a station's next frame to the medium, or wait for its gate."""
        if station.contending:
            return
        now, packets = self._now, station.packets
        if self._mute(station.name):
            packets.clear()
            station.background.clear()
        while packets and packets[0].expires < now:
            packets.popleft()
            self._dropped += 1
        if not (queue := packets or station.background):
            return
        opens = station.gate.opens(queue[0].size)
        if opens <= now:
            station.contending, frame = True, queue.popleft()
            self._medium.contend((station, frame), frame.size, now)
        elif opens + _TIMER < station.timer:
            station.timer = opens + _TIMER * self._draws.random()
            self._at(station.timer, partial(self._wake, station))

    def _wake(self, station: _Station) -> None:
        if station.timer <= self._now:
            station.timer = math.inf
            self._serve(station)

    def _transmit(self, start: float) -> None:
        senders = self._medium.start()
        self._busy += self._medium.idle - start
        for station, frame in senders:
            self._aired.append((start, station.name, frame.size))
            station.gate.passed(frame.size, start, self._share.value)
            station.contending, station.remembered = False, start + _MEMORY
            self._serve(station)
        if len(senders) > 1:
            self._collided += len(senders)
        elif sample := senders[0][1].sample:
            sample.missing -= 1
            if not sample.missing:
                self._at(self._medium.idle, lambda: self._arrived.append(sample.packet))

    def _adapt(self) -> None:
        ahead = max(self._medium.idle - self._now, 0.0)
        self._share.update((self._busy - ahead) / SHARE_PERIOD)
        self._busy = ahead
        self._at(self._now + SHARE_PERIOD, self._adapt)

    def _announce(self, station: _Station) -> None:
        """Once a period: announce a station, or forget one that has left."""
        if station.present:
            crashed = self._faults.crashed(station.name, self._now)
            if station.crashed and not crashed:
                self._discover(station)
            station.crashed = crashed
            if self._background.announcement and not station.background:
                self._queue_background(station, (self._background.announcement,))
        elif not (station.packets or station.contending or self._now < station.remembered):
            del self._stations[station.name]
            return
        self._at(self._now + self._background.period, partial(self._announce, station))

    def _discover(self, newcomer: _Station) -> None:
        table = self._background
        for station in self._stations.values():
            reply = table.roadside_reply if station.name == CENTER else table.vehicle_reply
            if sizes := table.join if station is newcomer else reply:
                start = self._now + self._draws.random() * table.spread
                self._at(start, partial(self._queue_background, station, sizes))

    def _queue_background(self, station: _Station, sizes: tuple[int, ...]) -> None:
        if station.present:
            self._dropped += max(len(station.background) + len(sizes) - BACKLOG, 0)
            station.background.extend(_Frame(size=size) for size in sizes)
            self._serve(station)
