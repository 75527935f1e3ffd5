"""Conversion between the agents' messages and ROS messages."""

import importlib
import struct
from array import array
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
from rclpy.serialization import deserialize_message

from intersection_pdip.nodes.common.definitions import fields_of
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.protocol.messages import Message

# The generated C code trusts each value's Python type, so every one is coerced.
_TO_ROS: dict[str, Callable[[Any], Any]] = {
    "bool": bool,
    "int64": int,
    "float64": float,
    "string": str,
    "string[]": list,
    "float64[]": lambda values: array("d", np.asarray(values, np.float64).tobytes()),
    "int64[]": lambda values: array("q", np.asarray(values, np.int64).tobytes()),
    "uint8[]": partial(array, "B"),
}
_FROM_ROS: dict[str, Callable[[Any], Any]] = {
    "float64[]": partial(np.frombuffer, dtype=np.float64),
    "int64[]": partial(np.frombuffer, dtype=np.int64),
    "uint8[]": bytes,
}


class Codec:
    """Converts one message class. It uses the generated class's slots, not its checking setters."""

    def __init__(self, kind: type[Message]) -> None:
        fields = fields_of(kind)
        names = [field.name for field in fields]
        generated = importlib.import_module("intersection_pdip.msg")
        self.kind = kind
        self.ros_type: Any = getattr(generated, kind.__name__, None)
        if self.ros_type is None or list(self.ros_type.get_fields_and_field_types()) != names:
            raise SetupError(
                f"the built ROS message {kind.__name__} is not that of this source: "
                "run `make messages`, or build the package again"
            )
        self._values = attrgetter(*names)
        self._ros_values = attrgetter(*(f"_{name}" for name in names))
        self._setters = [
            (getattr(self.ros_type, f"_{field.name}").__set__, _TO_ROS[field.ros_type])
            for field in fields
        ]
        self._arrays = [
            (index, _FROM_ROS[field.ros_type])
            for index, field in enumerate(fields)
            if field.ros_type in _FROM_ROS
        ]

    def to_ros(self, message: Message) -> Any:
        """Return a ROS message that is ready to publish."""
        ros = self.ros_type.__new__(self.ros_type)
        for (store, convert), value in zip(self._setters, self._values(message), strict=True):
            store(ros, convert(value))
        return ros

    def from_ros(self, ros: Any) -> Message:
        """Return the agents' message. Its arrays share memory with the ROS message's."""
        values = list(self._ros_values(ros))
        for index, view in self._arrays:
            values[index] = view(values[index])
        return self.kind(*values)

    def read(self, data: bytes) -> Message:
        """Return a serialised message; of one of another protocol version, only the header.

        Every version begins its messages alike. The rest of another's may not be readable.
        """
        order = "<" if data[1] & 1 else ">"
        protocol, length = struct.unpack_from(order + "qI", data, 4)
        if protocol in self.kind.versions:
            return self.from_ros(deserialize_message(data, self.ros_type))
        header = self.from_ros(self.ros_type())
        header.protocol, header.sender = protocol, data[16 : 15 + length].decode(errors="replace")
        return header


_CODECS: dict[type[Message], Codec] = {}


def codec(kind: type[Message]) -> Codec:
    """Return the converter of a message class."""
    if kind not in _CODECS:
        _CODECS[kind] = Codec(kind)
    return _CODECS[kind]
