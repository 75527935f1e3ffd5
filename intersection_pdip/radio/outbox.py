"""The messages that wait for a station's next frame, and which of them go first."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

from intersection_pdip.protocol.link_messages import Packet, PlanMatrix, Slice
from intersection_pdip.protocol.messages import PROTOCOL, Authority, Message, Status
from intersection_pdip.protocol.wire import wire_size
from intersection_pdip.radio.frames import MOST_PARTS, Record, cut
from intersection_pdip.radio.its_g5 import DATAGRAM, RTPS, frame_bytes
from intersection_pdip.radio.packing import WAYS, pack

SOLVER = (PlanMatrix, Slice)
"""What only optimality depends on. All else is urgent."""
OUTDATED = 2.0
"""s after which a message is not worth sending."""
_AROUND_A_PART = 20
"""Bytes of a frame that holds one part, but for the part and the name of its channel."""


@dataclass(slots=True)
class _Waiting:
    message: Message
    place: tuple[bool, int]
    """Its place in the queue, which it inherits from the message that it replaces."""
    made: float
    record: Record | None = None
    """Packed only when its turn comes."""


class Draft(NamedTuple):
    """A frame that could be sent."""

    packet: Packet
    size: int
    """Bytes on the air."""
    urgent: bool
    keys: list[object]


class Outbox:
    """Keeps the newest message of each class and channel. `write` makes a frame of records."""

    def __init__(
        self,
        sender: str,
        write: Callable[[list[Record]], bytes | None],
        dropped: Callable[[], Counter[str]],
    ) -> None:
        self._sender, self._write, self._dropped = sender, write, dropped
        self._waiting: dict[object, _Waiting] = {}
        self._serial = count()
        self._empty = {way: wire_size(self.packet(way, b""))[1] for way in WAYS.values()}

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def packet(self, way: str, data: bytes) -> Packet:
        """Return a Packet from this station."""
        return Packet(protocol=PROTOCOL, sender=self._sender, channel=way, data=data)

    def post(self, message: Message, time: float) -> None:
        """Add a message, in the place of an older one."""
        key = type(message), message.channel
        old = self._waiting.get(key)
        if type(message) is Status and old and type(old.message) is Status:
            # It was made after the answer, so it says all that the answer did.
            if not message.answers and message.passage == old.message.passage:
                message = replace(message, answers=old.message.answers)
        elif type(message) is Authority and message.gone:
            self._waiting.pop((Slice, message.channel), None)
        place = old.place if old else (type(message) in SOLVER, next(self._serial))
        self._waiting[key] = _Waiting(message, place, time)

    def draft(self, time: float, spare: Callable[[int], bool] | None = None) -> Draft | None:
        """Return the next frame. Solver traffic makes it only as large as there is `spare` time."""
        queue = self._queue(time)
        if not queue:
            return None
        way = WAYS[queue[0][1].kind]
        queue = [each for each in queue if WAYS[each[1].kind] == way]
        urgent, empty = sum(record.kind not in SOLVER for _, record in queue), self._empty[way]
        best, fitting, too_many, trial = None, 0, len(queue) + 1, len(queue)
        while fitting + 1 < too_many:
            data = self._write([record for _, record in queue[:trial]])
            if (
                data is not None
                and len(data) <= self._room(way)
                and (trial <= urgent or spare is None or spare(frame_bytes(empty + len(data))))
            ):
                best, fitting = data, trial
            else:
                too_many = trial
            trial = (fitting + too_many) // 2
        if best is None:
            return None
        keys = [key for key, _ in queue[:fitting]]
        return Draft(self.packet(way, best), frame_bytes(empty + len(best)), urgent > 0, keys)

    def sent(self, draft: Draft) -> None:
        """Take a frame's messages out of the queue."""
        for key in draft.keys:
            del self._waiting[key]

    def _room(self, way: str) -> int:
        return (DATAGRAM - RTPS) // 4 * 4 - self._empty[way]

    def _queue(self, time: float) -> list[tuple[object, Record]]:
        """Return the records in their turn."""
        begun = {
            (each.record.kind, each.record.channel)
            for each in self._waiting.values()
            if each.record and each.record.part
        }
        for key, each in list(self._waiting.items()):
            if time - each.made > OUTDATED:
                self._drop(key, "congested")
            elif each.record is None and key not in begun:
                self._pack(key, each)
        turns = sorted(self._waiting.items(), key=lambda item: item[1].place)
        return [(key, each.record) for key, each in turns if each.record]

    def _pack(self, key: object, each: _Waiting) -> None:
        message, kind = each.message, type(each.message)
        try:
            each.record = Record(kind, message.channel, pack(message))
            size = self._room(WAYS[kind]) - _AROUND_A_PART - len(message.channel.encode())
        except ValueError:
            self._drop(key, "value")
            return
        if len(each.record.data) > MOST_PARTS * size:
            self._drop(key, "size")
        elif len(each.record.data) > size:  # nothing replaces its parts, or it might never arrive
            del self._waiting[key]
            for index, part in enumerate(cut(each.record, size)):
                self._waiting[key, index] = replace(each, record=part)

    def _drop(self, key: object, reason: str) -> None:
        del self._waiting[key]
        self._dropped()[reason] += 1
