"""The data of a Packet: two bytes about the channel, and then records, deflated if that is shorter.

A record is a packed message, or a part of a long one. It says whom it is for and how long it is,
so that a station unpacks only its own.
"""

import math
import zlib
from functools import lru_cache
from typing import NamedTuple

from intersection_pdip.protocol.messages import Authority, Message, Status
from intersection_pdip.radio.digits import Damaged, Reader, Writer
from intersection_pdip.radio.its_g5 import MOST_SHARE
from intersection_pdip.radio.packing import WAYS

KINDS = tuple(WAYS)
NO_SLOT = 255
HEAD = 2
"""Bytes before the records."""
LONGEST = 1 << 14
"""The most bytes of records in a frame, before they are deflated."""
MOST_PARTS = 64
_KIND, _PART, _SAME_CHANNEL = 7, 8, 16
"""The bits of a record's first byte."""
_SHARES = 127
_WINDOW = 12
_MOST_BEGUN = 64


class Record(NamedTuple):
    """`channel` is the message's."""

    kind: type[Message]
    channel: str
    data: bytes
    part: bool = False


class Addressed(NamedTuple):
    """The records for one channel. It is the `rank`-th in its frame."""

    rank: int
    slot: int
    records: list[Record]


class Contents(NamedTuple):
    """A frame. Only the roadside's say anything by `share` and `slots`."""

    share: float
    """Of the time, what a station may send."""
    slots: int
    """How many are given out."""
    channels: dict[str, Addressed]


def write_frame(records: list[Record], slots: dict[str, int], share: float) -> bytes | None:
    """Return a Packet's data, with the channels in the order of their slots; None if too long."""
    body, channel = Writer(), ""
    for record in sorted(
        records, key=lambda r: (slots.get(r.channel, NO_SLOT), r.channel, KINDS.index(r.kind))
    ):
        same, channel = record.channel == channel, record.channel
        body.append(KINDS.index(record.kind) | _PART * record.part | _SAME_CHANNEL * same)
        if not same:
            body.text(channel)
            body.append(slots.get(channel, NO_SLOT))
        body.chunk(record.data)
    if len(body) > LONGEST:
        return None
    deflater = zlib.compressobj(6, zlib.DEFLATED, -_WINDOW, 6)
    short = deflater.compress(body) + deflater.flush()
    deflated = len(short) < len(body)
    first = max(int(_SHARES * (share / MOST_SHARE)), 1) << 1 | deflated
    return bytes((first, max(slots.values(), default=-1) + 1)) + (short if deflated else body)


@lru_cache(maxsize=16)  # the vehicles of one process all read the same frames
def read_frame(data: bytes) -> Contents:
    """Return what is in a Packet's data. Raises `Damaged`."""
    if not HEAD <= len(data) <= HEAD + LONGEST or data[0] < 2:
        raise Damaged
    body = Reader(_inflate(data[HEAD:]) if data[0] & 1 else data[HEAD:])
    channels: dict[str, Addressed] = {}
    channel, slot = "", NO_SLOT
    while not body.done:
        first = body.natural()
        if first & _KIND >= len(KINDS) or first >= 2 * _SAME_CHANNEL:
            raise Damaged
        if not first & _SAME_CHANNEL:
            channel, slot = body.text(), body.take(1)[0]
        if channel not in channels:
            channels[channel] = Addressed(len(channels), slot, [])
        record = Record(KINDS[first & _KIND], channel, body.chunk(), bool(first & _PART))
        channels[channel].records.append(record)
    return Contents(MOST_SHARE * ((data[0] >> 1) / _SHARES), data[1], channels)


def latest_stamp(data: bytes) -> float:
    """Return when the newest Status or Authority in a Packet's data was made, or -inf."""
    try:
        records = [r for each in read_frame(data).channels.values() for r in each.records]
        stamped = (r for r in records if r.kind in (Status, Authority) and not r.part)
        return max((Reader(record.data).exact() for record in stamped), default=-math.inf)
    except Damaged:
        return -math.inf


def _inflate(data: bytes) -> bytes:
    inflater = zlib.decompressobj(-_WINDOW)
    try:
        body = inflater.decompress(data, LONGEST + 1)
    except zlib.error:
        raise Damaged from None
    if len(body) > LONGEST or not inflater.eof or inflater.unused_data:
        raise Damaged
    return body


def cut(record: Record, size: int) -> list[Record]:
    """Return a record as parts of `size` bytes, and six more that say whose part each is."""
    check, starts = zlib.crc32(record.data).to_bytes(4, "little"), range(0, len(record.data), size)
    return [
        record._replace(
            data=check + bytes((len(starts), index)) + record.data[start : start + size], part=True
        )
        for index, start in enumerate(starts)
    ]


class Parts:
    """Joins what was cut, in whatever order it comes."""

    def __init__(self) -> None:
        self._begun: dict[tuple[str, bytes], dict[int, bytes]] = {}

    def join(self, sender: str, part: bytes) -> bytes | None:
        """Take a part; return the whole if this completes it. Raises `Damaged`."""
        if len(part) <= 6 or not part[5] < part[4] <= MOST_PARTS:
            raise Damaged
        key = sender, part[:5]
        parts = self._begun.setdefault(key, {})
        parts[part[5]] = part[6:]
        if len(parts) < part[4]:
            if len(self._begun) > _MOST_BEGUN:
                del self._begun[next(iter(self._begun))]
            return None
        del self._begun[key]
        whole = b"".join(parts[index] for index in range(len(parts)))
        if zlib.crc32(whole).to_bytes(4, "little") != part[:4]:
            raise Damaged
        return whole
