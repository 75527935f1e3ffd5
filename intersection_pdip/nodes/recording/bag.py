"""A rosbag2 (MCAP) that is complete on disk after every checkpoint, and so survives a kill."""

import io
import json
import os
from pathlib import Path
from typing import Any, cast

import yaml
from rosbags import interfaces as rb
from rosbags.rosbag2.enums import CompressionMode
from rosbags.rosbag2.metadata import dump_qos_v8
from rosbags.rosbag2.storage_mcap import McapWriter
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from intersection_pdip.nodes.common.definitions import CLASSES, definition
from intersection_pdip.nodes.common.endpoints import DEPTH

VERSION = 8
_NEVER = rb.QosTime(9223372036, 854775807)
_OFFERED = dump_qos_v8(
    [
        rb.Qos(
            rb.QosHistory.KEEP_LAST, DEPTH, rb.QosReliability.RELIABLE,
            rb.QosDurability.TRANSIENT_LOCAL, _NEVER, _NEVER, rb.QosLiveliness.AUTOMATIC, _NEVER,
            False,
        )
    ]
)  # fmt: skip


class _Tail(io.BytesIO):
    """Takes the place of the writer's file: the bytes from `start` on, still in memory."""

    def __init__(self, start: int) -> None:
        super().__init__()
        self.start = start

    def tell(self) -> int:
        return self.start + super().tell()

    def close(self) -> None:
        """Stay open: a checkpoint closes the writer, and then goes on with it."""


class Bag:
    """Writes serialised messages. A checkpoint's index is overwritten by the next one's data."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True)
        self.count = 0
        self._folder = folder
        self._types = get_typestore(Stores.ROS2_JAZZY)
        self._texts = {f"intersection_pdip/msg/{k.__name__}": definition(k) for k in CLASSES}
        self._schemas: dict[str, tuple[rb.MessageDefinition, str]] = {}
        self._connections: dict[str, rb.Connection] = {}
        self._writer = cast(Any, McapWriter(folder, CompressionMode.NONE))
        self._writer.bio.close()
        self._file = os.open(self._writer.path, os.O_WRONLY)
        self._writer.bio = _Tail(self._writer.path.stat().st_size)
        self.checkpoint()

    def add_topic(self, name: str, type_name: str) -> rb.Connection:
        """Return the connection through which to write on a topic."""
        if name not in self._connections:
            known = type_name in self._schemas
            text, digest = self._schemas[type_name] if known else self._schema(type_name)
            extension = rb.ConnectionExtRosbag2("cdr", [])
            number = len(self._connections) + 1
            connection = rb.Connection(number, name, type_name, text, digest, 0, extension, None)
            if not known:
                self._schemas[type_name] = text, digest
                self._writer.add_msgtype(connection)
            self._writer.add_connection(connection, _OFFERED)
            self._connections[name] = connection
        return self._connections[name]

    def write(self, connection: rb.Connection, nanoseconds: int, data: bytes) -> None:
        """Add a message. It reaches the disk with the next checkpoint."""
        self._writer.write(connection, nanoseconds, data)
        self.count += 1

    def checkpoint(self) -> None:
        """Put what was added on disk, and a new index behind it, in one write."""
        metadata = self._metadata()
        if self._writer.chunk.bio.tell():
            self._writer.close_chunk()
        tail = self._writer.bio
        data_end = tail.tell()
        self._writer.close(VERSION, json.dumps(metadata))  # JSON is YAML, and far quicker
        self._writer.bio = _Tail(data_end)
        pending, offset = memoryview(tail.getvalue()), tail.start
        while pending:
            written = os.pwrite(self._file, pending, offset)
            pending, offset = pending[written:], offset + written
        self._describe(json.dumps({"rosbag2_bagfile_information": metadata}))

    def sync(self) -> None:
        """Wait until the disk has the last checkpoint."""
        os.fsync(self._file)

    def close(self) -> None:
        """Finish the bag."""
        self.checkpoint()
        os.close(self._file)
        self._describe(yaml.safe_dump({"rosbag2_bagfile_information": self._metadata()}))

    def _schema(self, type_name: str) -> tuple[rb.MessageDefinition, str]:
        if text := self._texts.get(type_name):  # with its comments, which give the units
            self._types.register(get_types_from_msg(text, type_name))
        else:
            text, _ = self._types.generate_msgdef(type_name, ros_version=2)
        schema = rb.MessageDefinition(rb.MessageDefinitionFormat.MSG, text)
        return schema, self._types.hash_rihs01(type_name)

    def _describe(self, text: str) -> None:
        draft = self._folder / "metadata.yaml.tmp"
        draft.write_text(text, encoding="utf-8")
        draft.replace(self._folder / "metadata.yaml")

    def _metadata(self) -> dict[str, Any]:
        writer = self._writer
        start = writer.message_start_time if self.count else 0

        def extent() -> dict[str, Any]:
            return {
                "starting_time": {"nanoseconds_since_epoch": start},
                "duration": {"nanoseconds": writer.message_end_time - start},
                "message_count": self.count,
            }

        topics = [
            {
                "topic_metadata": {
                    "name": connection.topic,
                    "type": connection.msgtype,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": _OFFERED,
                    "type_description_hash": connection.digest,
                },
                "message_count": writer.channel_stats[connection.id],
            }
            for connection in self._connections.values()
        ]
        return {
            "version": VERSION,
            "storage_identifier": "mcap",
            **extent(),
            "topics_with_message_count": topics,
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [writer.path.name],
            "files": [{"path": writer.path.name, **extent()}],
            "custom_data": None,
            "ros_distro": os.environ.get("ROS_DISTRO", "jazzy"),
        }
