"""The messages that go on the air, as bytes. radio/frames.py puts them into Packets.

What safety rests on is rounded only the cautious way: a vehicle is said to promise less than it
does, and is allowed less than it may. A value that no code suits, such as NaN, arrives as it is,
for the agents' checks to drop. Fields that a round of authorities shares come first, so that
deflate finds them in one piece. A stamp is the very first.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.protocol.link_messages import AROUND, DOWN, UP, PlanMatrix, Slice
from intersection_pdip.protocol.messages import PROTOCOL, Authority, Beacon, Message, Status
from intersection_pdip.radio.digits import DOWNWARDS, NEAREST, UPWARDS, Damaged, Reader, Writer
from intersection_pdip.safety.conduct import CONDUCTS
from intersection_pdip.safety.waits import WAITS
from intersection_pdip.solver.factors import QUANTA

_CM, _MM = 100.0, 1000.0
_FINE = 2.0**20
"""Steps to the m of a ceiling's last value: finer than what safety/bounds.py calls rounding."""
_GATE_TIME, _CLEAR_TIME = 200.0, 10.0
"""Steps to the s."""
_QUANTA = (1.0 / QUANTA).tolist()
"""Steps to the unit of a PlanMatrix's gain, offset, variance and headroom."""


def _near(stamp: float, scale: float) -> int:
    return int(stamp * scale) if abs(stamp) < 1e12 else 0


def _ended(body: Floats, left: int, last: float) -> Floats:
    values = np.empty(len(body) + left)
    values[: len(body)], values[len(body) :] = body, last
    return values


def _write_status(out: Writer, status: Status) -> None:
    for value in (status.stamp, status.length, status.width, status.reach):
        out.exact(value)
    out.exact(status.tracking_error)
    out.exact(status.clock_error)
    for whole in (status.sequence, status.answers, status.step, status.plan, status.passage):
        out.whole(whole)
    out.natural(status.junction)
    out.text(status.route)
    out.text(status.leader)
    out.natural(2 * CONDUCTS.index(status.conduct) + bool(status.limited))
    out.natural(len(status.stops))
    for value in status.stops.tolist():
        out.exact(value)
    if out.course(status.promise):
        out.exact(status.promise.item(-1))
    out.series(status.intent, _MM, NEAREST, 3)
    out.singles(status.summary)


def _read_status(data: Reader, sender: str, channel: str) -> Status:
    stamp, length, width, reach, tracking_error, clock_error = (data.exact() for _ in range(6))
    sequence, answers, step, plan, passage = (data.whole() for _ in range(5))
    junction, route, leader = data.natural(), data.text(), data.text()
    conduct, limited = divmod(data.natural(), 2)
    if conduct >= len(CONDUCTS):
        raise Damaged
    stops = np.array([data.exact() for _ in range(data.natural())])
    body, left = data.course()
    return Status(
        protocol=PROTOCOL,
        sender=sender,
        channel=channel,
        stamp=stamp,
        sequence=sequence,
        answers=answers,
        route=route,
        length=length,
        width=width,
        leader=leader,
        step=step,
        promise=_ended(body, left, data.exact()) if left else body,
        intent=data.series(_MM, 3),
        limited=bool(limited),
        plan=plan,
        tracking_error=tracking_error,
        summary=data.singles(),
        passage=passage,
        reach=reach,
        conduct=CONDUCTS[conduct],
        stops=stops,
        clock_error=clock_error,
        junction=junction,
    )


def _write_authority(out: Writer, authority: Authority) -> None:
    stamp, gates = authority.stamp, authority.gates.tolist()
    out.exact(stamp)
    for whole in (authority.sequence, authority.step, authority.lease, authority.plan):
        out.whole(whole)
    out.natural(authority.junction)
    out.exact(authority.grant_until)
    flags: tuple[bool, ...] = (authority.final, authority.gone, authority.stepwise, authority.alarm)
    flags += (authority.on_sight,)
    out.natural(sum(bool(flag) << bit for bit, flag in enumerate(flags)) + 32 * len(gates))
    out.number(authority.hold, _CM, DOWNWARDS)
    out.number(authority.clear_by, _CLEAR_TIME, DOWNWARDS, _near(stamp, _CLEAR_TIME))
    out.whole(authority.matrix)
    out.whole(authority.passage)
    out.text(authority.leader)
    named = authority.waits_for not in ("", authority.leader)
    out.natural(3 * WAITS.index(authority.wait) + bool(authority.waits_for) + named)
    if named:
        out.text(authority.waits_for)
    near = _near(stamp, _GATE_TIME)
    for index, value in enumerate(gates):
        if index % 2:
            out.number(value, _GATE_TIME, UPWARDS, near)
        else:
            out.number(value, _CM, DOWNWARDS)
    if out.course(authority.ceiling):
        out.number(authority.ceiling.item(-1), _FINE, DOWNWARDS)


def _read_authority(data: Reader, sender: str, channel: str) -> Authority:
    stamp = data.exact()
    sequence, step, lease, plan = (data.whole() for _ in range(4))
    junction = data.natural()
    grant_until, flags, hold = data.exact(), data.natural(), data.number(_CM)
    clear_by = data.number(_CLEAR_TIME, _near(stamp, _CLEAR_TIME))
    matrix, passage, leader = data.whole(), data.whole(), data.text()
    wait, whom = divmod(data.natural(), 3)
    if wait >= len(WAITS):
        raise Damaged
    waits_for = data.text() if whom == 2 else leader * whom
    near = _near(stamp, _GATE_TIME)
    gates = [
        data.number(_GATE_TIME, near) if index % 2 else data.number(_CM)
        for index in range(flags >> 5)
    ]
    ceiling, left = data.course()
    if left:
        last = data.number(_FINE)
        if len(ceiling) and last < ceiling[-1] < last + 1.0 / _FINE:  # the two grids differ
            ceiling = np.minimum(ceiling, last)
        ceiling = _ended(ceiling, left, last)
    return Authority(
        protocol=PROTOCOL,
        sender=sender,
        channel=channel,
        stamp=stamp,
        sequence=sequence,
        leader=leader,
        step=step,
        ceiling=ceiling,
        gates=np.array(gates),
        hold=hold,
        lease=lease,
        grant_until=grant_until,
        clear_by=clear_by,
        plan=plan,
        final=bool(flags & 1),
        gone=bool(flags & 2),
        passage=passage,
        stepwise=bool(flags & 4),
        alarm=bool(flags & 8),
        matrix=matrix,
        junction=junction,
        wait=WAITS[wait],
        waits_for=waits_for,
        on_sight=bool(flags & 16),
    )


def _write_matrix(out: Writer, matrix: PlanMatrix) -> None:
    for whole in (matrix.passage, matrix.sequence, matrix.step):
        out.whole(whole)
    out.exact(matrix.braking)
    out.exact(matrix.top_speed)
    arrays = (matrix.gain, matrix.offset, matrix.variance, matrix.headroom)
    for values, scale in zip(arrays, _QUANTA, strict=True):
        out.series(values, scale, NEAREST, 1)


def _read_matrix(data: Reader, sender: str, channel: str) -> PlanMatrix:
    return PlanMatrix(
        protocol=PROTOCOL,
        sender=sender,
        channel=channel,
        passage=data.whole(),
        sequence=data.whole(),
        step=data.whole(),
        braking=data.exact(),
        top_speed=data.exact(),
        gain=data.series(_QUANTA[0], 1),
        offset=data.series(_QUANTA[1], 1),
        variance=data.series(_QUANTA[2], 1),
        headroom=data.series(_QUANTA[3], 1),
    )


def _write_slice(out: Writer, share: Slice) -> None:
    for whole in (share.solve, share.step, share.stride, share.passage):
        out.whole(whole)
    out.magnitudes(share.forces)
    out.series(share.positions, _CM, NEAREST, 3)


def _read_slice(data: Reader, sender: str, channel: str) -> Slice:
    return Slice(
        protocol=PROTOCOL,
        sender=sender,
        channel=channel,
        solve=data.whole(),
        step=data.whole(),
        stride=data.whole(),
        passage=data.whole(),
        forces=data.magnitudes(),
        positions=data.series(_CM, 3),
    )


def _write_beacon(out: Writer, beacon: Beacon) -> None:
    out.exact(beacon.length)
    out.exact(beacon.position)
    out.number(beacon.stop, _CM, DOWNWARDS)


def _read_beacon(data: Reader, sender: str, channel: str) -> Beacon:
    return Beacon(
        protocol=PROTOCOL,
        sender=sender,
        channel=channel,
        length=data.exact(),
        position=data.exact(),
        stop=data.number(_CM),
    )


class _Code(NamedTuple):
    way: str
    write: Callable[[Writer, Any], None]
    read: Callable[[Reader, str, str], Message]


_CODES: dict[type[Message], _Code] = {
    PlanMatrix: _Code(UP, _write_matrix, _read_matrix),
    Status: _Code(UP, _write_status, _read_status),
    Slice: _Code(DOWN, _write_slice, _read_slice),
    Authority: _Code(DOWN, _write_authority, _read_authority),
    Beacon: _Code(AROUND, _write_beacon, _read_beacon),
}
"""A frame names a class by its place here, in three bits: add at the end, up to eight."""
WAYS = {kind: code.way for kind, code in _CODES.items()}
"""The channel of the Packets that carry each class, in the order of delivery within a frame."""


def pack(message: Message) -> bytes:
    """Return a message's own fields. Raises `ValueError` for one that has no such form."""
    out = Writer()
    try:
        _CODES[type(message)].write(out, message)
    except OverflowError as error:
        raise ValueError(str(error)) from error
    return bytes(out)


def unpack(kind: type[Message], data: bytes, sender: str, channel: str) -> Message:
    """Return the message that was packed. Raises `Damaged`."""
    reader = Reader(data)
    message = _CODES[kind].read(reader, sender, channel)
    if not reader.done:
        raise Damaged
    return message
