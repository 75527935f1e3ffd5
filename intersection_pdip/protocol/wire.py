"""Counts the messages, floats and bytes that are sent on each radio link."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import cache
from operator import attrgetter
from typing import Any, get_type_hints

from intersection_pdip.arrays import Floats
from intersection_pdip.protocol.link_messages import AROUND, DOWN, Packet
from intersection_pdip.protocol.messages import CENTER, Beacon, Message, lane_node

VEHICLES = "vehicles"
_FLOAT, _INT, _BOOL, _TEXT, _TEXTS, _BYTES, _FLOATS, _INTS = range(8)
_KINDS = {float: _FLOAT, int: _INT, bool: _BOOL, str: _TEXT, list[str]: _TEXTS, Floats: _FLOATS}
_KINDS[bytes] = _BYTES
_ENCAPSULATION = 4
_REMEMBERED = 4096
_KNOWN: dict[tuple[Any, ...], tuple[tuple[str, str, str], int, int]] = {}
"""By the form of a message: its link, its floats and its bytes."""


@cache
def _layout(message_type: type) -> tuple[Callable[[Message], Any], tuple[int, ...]]:
    names, hints = [field.name for field in fields(message_type)], get_type_hints(message_type)
    return attrgetter(*names), tuple(_KINDS.get(hints[name], _INTS) for name in names)


@cache
def _form(message_type: type) -> Callable[[Message], tuple[Any, ...]]:
    """Return what gives all that the link and the size of a message depend on.

    It is written out from the fields, as a dataclass's methods are: a loop would be much slower.
    """
    kinds = dict(
        zip((each.name for each in fields(message_type)), _layout(message_type)[1], strict=True)
    )
    parts = {_TEXT: "m.{}", _TEXTS: "tuple(m.{})"} | dict.fromkeys(
        (_BYTES, _FLOATS, _INTS), "len(m.{})"
    )
    terms = [parts[kind].format(name) for name, kind in kinds.items() if kind in parts]
    form: Callable[[Message], tuple[Any, ...]] = eval(f"lambda m: (type(m), {', '.join(terms)})")
    return form


def wire_size(message: Message) -> tuple[int, int]:
    """Return the floats in a message, and its bytes in CDR, without RTPS, UDP or radio headers."""
    message_type: type = type(message)
    values, kinds = _layout(message_type)
    floats = size = 0
    for kind, value in zip(kinds, values(message), strict=True):
        if kind <= _INT:
            size = (size + 15) & -8
            floats += kind == _FLOAT
        elif kind >= _FLOATS:
            size = (size + 7) & -4
            if count := len(value):
                size = ((size + 7) & -8) + 8 * count
                floats += count if kind == _FLOATS else 0
        elif kind == _TEXT:
            size = ((size + 7) & -4) + len(value.encode()) + 1
        elif kind == _BYTES:
            size = ((size + 7) & -4) + len(value)
        elif kind == _BOOL:
            size += 1
        else:
            size = (size + 7) & -4
            for text in value:
                size = ((size + 7) & -4) + len(text.encode()) + 1
    return floats, size + _ENCAPSULATION


def _link(message: Message) -> tuple[str, str, str]:
    """Return the sender, the receiver and the class under which a message counts."""
    name, sender = type(message).__name__, message.sender
    if name == Packet.__name__:
        sender = CENTER if message.channel == DOWN else VEHICLES
        receiver = VEHICLES if message.channel in (DOWN, AROUND) else CENTER
    elif sender == CENTER:
        receiver = VEHICLES if message.scope == "vehicle" else "all"
    elif sender.startswith(lane_node("")):
        receiver = VEHICLES if message.scope else CENTER
    else:
        sender = VEHICLES
        receiver = lane_node(message.channel) if message.scope == "lane" else CENTER
        receiver = VEHICLES if name == Beacon.__name__ else receiver
    return sender, receiver, name


class ByteCounts:
    """Totals by link and message class. A broadcast counts once; all vehicles count together.

    Where there are Packets, nothing else is on the air, and only they count.
    """

    def __init__(self) -> None:
        self._totals: dict[tuple[str, str, str], list[int]] = {}
        self._packed = False

    def count(self, message: Message) -> None:
        """Count a message that was sent, if it goes by radio."""
        kind: type = type(message)
        # By name, since a bag's messages have classes of their own.
        if not message.radio or (self._packed and kind.__name__ != Packet.__name__):
            return
        form = _form(kind)(message)
        if (known := _KNOWN.get(form)) is None:
            if len(_KNOWN) >= _REMEMBERED:
                _KNOWN.clear()
            known = _KNOWN[form] = _link(message), *wire_size(message)
        link, floats, size = known
        self._add(link, 1, floats, size, floats)

    def _add(
        self, key: tuple[str, str, str], messages: int, floats: int, size: int, largest: int
    ) -> None:
        if self._packed != (key[2] == Packet.__name__):
            if self._packed:
                return
            self._totals, self._packed = {}, True
        total = self._totals.get(key) or self._totals.setdefault(key, [0, 0, 0, 0])
        total[0] += messages
        total[1] += floats
        total[2] += size
        if largest > total[3]:
            total[3] = largest

    def rows(self) -> list[tuple[Any, ...]]:
        """Return sender, receiver, class, messages, floats, bytes and the most floats in one."""
        return [(*key, *total) for key, total in sorted(self._totals.items())]

    def as_dict(self) -> dict[str, Any]:
        """Return the totals in a form that suits JSON and `merge`."""
        return {"rows": [list(row) for row in self.rows()]}

    def merge(self, other: Mapping[str, Any]) -> None:
        """Add what another process counted."""
        for sender, receiver, name, *total in other["rows"]:
            self._add((sender, receiver, name), *total)
