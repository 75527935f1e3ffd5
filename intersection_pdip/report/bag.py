"""Rebuilds a run folder's tables from a bag, without ROS.

A bag carries the definitions that it was recorded with, which may be those of another release.
Fields are therefore taken by name, and the protocol version is not looked at.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import fields, make_dataclass
from functools import partial
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np
from rosbags.highlevel import AnyReader

from intersection_pdip.arrays import Floats, Ints
from intersection_pdip.protocol.link_messages import PACKET_CHANNELS, Packet
from intersection_pdip.protocol.messages import MESSAGES, Cycle, Message, Progress, State
from intersection_pdip.protocol.run_messages import Frame, Transmissions
from intersection_pdip.protocol.site_messages import Signals
from intersection_pdip.protocol.wire import ByteCounts
from intersection_pdip.report.signals import Greens
from intersection_pdip.sim.cycles import CycleLog
from intersection_pdip.sim.folder import FolderError, RunFolder

_CLASSES: tuple[type[Message], ...] = (*MESSAGES, Packet, Frame, Transmissions, Signals)
_WANTED = {
    kind.__name__: kind
    for kind in _CLASSES
    if kind.radio or kind in (State, Progress, Cycle, Frame, Transmissions, Signals)
}
_DEFAULTS: dict[Any, Callable[[], Any]] = {
    bool: bool,
    int: int,
    float: float,
    str: str,
    list[str]: list,
    Floats: partial(np.zeros, 0, np.float64),
    Ints: partial(np.zeros, 0, np.int64),
}
"""What ROS gives a field that nobody has set."""


def last_text(reader: AnyReader, name: str) -> str | None:
    """Return the last string on the topic whose name ends in /name."""
    connections = [
        connection
        for connection in reader.connections
        if connection.topic.endswith(f"/{name}") and connection.msgtype == "std_msgs/msg/String"
    ]
    text = None
    for connection, _, data in reader.messages(connections) if connections else ():
        message: Any = reader.deserialize(data, connection.msgtype)
        text = message.data
    return text


def _type_of(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        if value.dtype == np.uint8:
            return bytes
        return Floats if value.dtype.kind == "f" else Ints
    return list[str] if isinstance(value, list) else type(value)


def converter(kind: type[Message], sample: Any, counted: bool = True) -> Callable[[Any], Message]:
    """Return what turns recorded messages such as `sample` into ours.

    A radio message that is only `counted` keeps exactly its recorded fields, and with them its
    size. Any other becomes today's class, with defaults for the fields that it has gained since.
    """
    recorded = [field.name for field in fields(sample) if not field.name.startswith("__")]
    if kind.radio and counted:
        layout = [(name, _type_of(getattr(sample, name))) for name in recorded]
        shared = {"radio": True, "scope": kind.scope}
        kind = make_dataclass(kind.__name__, layout, namespace=shared)
    names, hints = [field.name for field in fields(kind)], get_type_hints(kind)
    kept = [name for name in names if name in recorded]
    gained = {name: _DEFAULTS[hints[name]] for name in names if name not in recorded}
    return lambda message: kind(
        **{name: getattr(message, name) for name in kept},
        **{name: default() for name, default in gained.items()},
    )


def read_messages(reader: AnyReader) -> Iterator[tuple[float, Message]]:
    """Yield each message that a report needs with its wall time, whatever its topic."""
    kinds = {
        connection.msgtype: _WANTED[name]
        for connection in reader.connections
        if (name := connection.msgtype.rpartition("/")[2]) in _WANTED
    }
    converters: dict[str, Callable[[Any], Message]] = {}
    connections = [connection for connection in reader.connections if connection.msgtype in kinds]
    if any(each.topic.endswith("/radio/modem") for each in connections):  # Packets count as sent
        repeats = tuple(f"/radio/{way}" for way in PACKET_CHANNELS)
        connections = [each for each in connections if not each.topic.endswith(repeats)]
    for connection, nanoseconds, data in reader.messages(connections) if connections else ():
        name = connection.msgtype
        message = reader.deserialize(data, name)
        if hasattr(message, "protocol"):  # or it is another package's type of the same name
            if name not in converters:
                converters[name] = converter(kinds[name], message)
            yield (nanoseconds - reader.start_time) * 1e-9, converters[name](message)


def _replay(reader: AnyReader, setup: dict[str, Any], folder: RunFolder) -> None:
    dt, realtime = setup["dt"], setup["realtime"]
    cycles, traffic = CycleLog(folder, dt, realtime), ByteCounts()
    greens = Greens(setup)
    began: dict[int, float] = {}
    for wall, message in read_messages(reader):
        if isinstance(message, Frame):
            folder.frame(message)
        elif isinstance(message, Transmissions):
            folder.transmissions(message)
        elif isinstance(message, Signals):
            greens.hear(message)
        elif isinstance(message, State):
            began.setdefault(round(message.stamp / dt), wall)
        elif isinstance(message, Progress):
            cycles.iterate(message)
        elif isinstance(message, Cycle):
            cycles.cycle(message, wall - began.get(round(message.stamp / dt), wall))
        else:
            traffic.count(message)
    for row in traffic.rows():
        folder.row("traffic", row)
    for change in greens.rows():
        folder.row("signals", change)


def unpack(bag: Path, target: Path) -> None:
    """Write the tables of the run in a rosbag2 folder or an MCAP file to an empty folder."""
    folder = RunFolder(target, radio=True, signal=True)
    try:
        with AnyReader([bag]) as reader:
            setup, summary = last_text(reader, "setup"), last_text(reader, "summary")
            if setup is None:
                raise ValueError("it has no /run/setup topic; record with `run --record`")
            folder.write("setup.json", setup)
            if summary is not None:
                folder.write("summary.json", summary)
            _replay(reader, json.loads(setup), folder)
    except Exception as error:  # A damaged file fails in rosbags, zstd, struct or yaml.
        raise FolderError(f"cannot read the bag {bag}: {error}") from error
    finally:
        folder.close()
