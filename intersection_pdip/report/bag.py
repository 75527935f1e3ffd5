"""Rebuilds a run folder's tables from a bag, without ROS."""

import json
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

from rosbags.highlevel import AnyReader

from intersection_pdip.protocol.messages import MESSAGES, Cycle, Message, Progress, State
from intersection_pdip.protocol.run_messages import Frame
from intersection_pdip.protocol.wire import ByteCounts
from intersection_pdip.sim.cycles import CycleLog
from intersection_pdip.sim.folder import FolderError, RunFolder

_CLASSES: tuple[type[Message], ...] = (*MESSAGES, Frame)
_WANTED = {
    kind.__name__: kind
    for kind in _CLASSES
    if kind.radio or kind in (State, Progress, Cycle, Frame)
}


def _text(reader: AnyReader, name: str) -> str | None:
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


def _messages(reader: AnyReader) -> Iterator[tuple[float, Message]]:
    """Yield each message of ours with its wall time, whatever its topic."""
    kinds = {
        connection.msgtype: _WANTED[name]
        for connection in reader.connections
        if (name := connection.msgtype.rpartition("/")[2]) in _WANTED
    }
    names = {kind: [field.name for field in fields(kind)] for kind in kinds.values()}
    connections = [connection for connection in reader.connections if connection.msgtype in kinds]
    for connection, nanoseconds, data in reader.messages(connections) if connections else ():
        kind, message = kinds[connection.msgtype], reader.deserialize(data, connection.msgtype)
        if hasattr(message, "protocol"):
            values = [getattr(message, name) for name in names[kind]]
            yield (nanoseconds - reader.start_time) * 1e-9, kind(*values)


def _replay(reader: AnyReader, setup: dict[str, Any], folder: RunFolder) -> None:
    dt, realtime = setup["dt"], setup["realtime"]
    cycles, traffic = CycleLog(folder, dt, realtime), ByteCounts()
    began: dict[int, float] = {}
    for wall, message in _messages(reader):
        if isinstance(message, Frame):
            folder.frame(message)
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


def unpack(bag: Path, target: Path) -> None:
    """Write the tables of the run in a rosbag2 folder or an MCAP file to an empty folder."""
    folder = RunFolder(target)
    try:
        with AnyReader([bag]) as reader:
            setup, summary = _text(reader, "setup"), _text(reader, "summary")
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
