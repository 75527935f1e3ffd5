"""Finds and reads the bags that hosts have recorded, also those that a kill has left unfinished."""

import json
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rosbags.highlevel import AnyReader

from intersection_pdip.protocol.messages import (
    Authority,
    Cycle,
    Message,
    Obstacles,
    Progress,
    State,
    Status,
)
from intersection_pdip.protocol.site_messages import Signals
from intersection_pdip.report.bag import converter, last_text
from intersection_pdip.sim.folder import FolderError
from intersection_pdip.sim.setup import HOST_SETUP

_OURS: dict[str, type[Message]] = {
    f"intersection_pdip/msg/{kind.__name__}": kind
    for kind in (Status, Authority, State, Cycle, Progress, Obstacles, Signals)
}
LOG, DIAGNOSTICS = "rcl_interfaces/msg/Log", "diagnostic_msgs/msg/DiagnosticArray"
_MAGIC = b"\x89MCAP0\r\n"
_HEAD = struct.Struct("<BQ")
"""Of an MCAP record: its kind and its length."""
_HEADER, _FOOTER, _CHUNK, _MESSAGE_INDEX = 1, 2, 6, 7


@dataclass(frozen=True)
class HostBag:
    """One MCAP file. Times are s on the ROS clock."""

    path: Path
    setup: dict[str, Any]
    start: float
    end: float

    @property
    def host(self) -> str:
        """The vehicle that recorded it, or the roadside."""
        return str(self.setup["host"]["vehicle"] or "the roadside")


@contextmanager
def _opened(path: Path) -> Iterator[AnyReader]:
    try:
        with AnyReader([path]) as reader:
            yield reader
    except Exception as error:  # A damaged file fails in rosbags, zstd, struct or yaml.
        raise FolderError(f"cannot read the bag {path}: {error}") from error


def _salvage(path: Path, target: Path) -> Path:
    """Copy a file's chunks but the last, which may be torn, and end the copy without an index."""
    size = path.stat().st_size
    with path.open("rb") as file, target.open("wb") as copy:
        copy.write(file.read(len(_MAGIC)))
        last = b""
        while len(head := file.read(_HEAD.size)) == _HEAD.size:
            kind, length = _HEAD.unpack(head)
            if kind not in (_HEADER, _CHUNK, _MESSAGE_INDEX) or length > size - file.tell():
                break
            record = head + file.read(length)
            if kind == _CHUNK:
                last = record
            else:  # a chunk is whole if its index follows
                copy.write(last + record)
                last = b""
        copy.write(_HEAD.pack(_FOOTER, 20) + bytes(20) + _MAGIC)
    return target


def _described(path: Path) -> HostBag | None:
    with _opened(path) as reader:
        setup = last_text(reader, HOST_SETUP)
        if setup is None:
            return None
        return HostBag(path, json.loads(setup), 1e-9 * reader.start_time, 1e-9 * reader.end_time)


def find_host_bags(source: Path, scratch: Path) -> list[HostBag]:
    """Return the hosts' bags in a file, a bag or a folder of bags; the oldest first."""
    files = [source] if source.is_file() else [*source.glob("*.mcap"), *source.glob("*/*.mcap")]
    bags = []
    for number, path in enumerate(sorted(file for file in files if file.suffix == ".mcap")):
        bag = None
        try:
            bag = _described(path)
        except FolderError:
            with suppress(FolderError):  # it was killed before its first message, or is no host's
                bag = _described(_salvage(path, scratch / f"{number}.mcap"))
        bags += [bag] if bag else []
    if len({json.dumps([b.setup["scenario"], b.setup["host"]["namespace"]]) for b in bags}) > 1:
        raise FolderError(
            f"the bags in {source} are of several junctions' files or namespaces: "
            "name one bag, or move those that belong together into a folder"
        )
    return sorted(bags, key=lambda bag: bag.start)


def read_host_bag(bag: HostBag, since: float, until: float) -> Iterator[tuple[float, Any]]:
    """Yield the time of receipt and the message; one of ours as its class, others as recorded."""
    converters: dict[str, Callable[[Any], Any]] = {}
    with _opened(bag.path) as reader:
        wanted = [c for c in reader.connections if c.msgtype in (*_OURS, LOG, DIAGNOSTICS)]
        for connection, nanoseconds, data in reader.messages(wanted) if wanted else ():
            if since <= 1e-9 * nanoseconds <= until:
                name = connection.msgtype
                message = reader.deserialize(data, name)
                if name in _OURS and name not in converters:
                    converters[name] = converter(_OURS[name], message, counted=False)
                yield 1e-9 * nanoseconds, converters[name](message) if name in _OURS else message
