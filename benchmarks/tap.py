"""Writes down every frame that a host sends into the bridge, and says what each one is.

Run as a script in the bridge's namespace, it writes to standard output until it is killed.
"""

import socket
import struct
import time
from pathlib import Path
from typing import NamedTuple

ETHERNET, WIRELESS = 14, 8 + 26 + 4
"""Bytes of the header here, and of LLC, MAC header and check sequence in its place on the air."""
KINDS = ("Packet", "announcement", "other DDS", "not DDS")
PACKET, ANNOUNCEMENT, OTHER_DDS, NOT_DDS = KINDS
PORT = "to_"
"""What the name of a host's port on the bridge begins with."""
_EVERYTHING, _DATA, _ANNOUNCER = 3, 0x15, b"\x00\x01\x00\xc2"


class Frame(NamedTuple):
    """`size` is in bytes on the air. A Packet's frame has its `sample`, in CDR."""

    time: float
    station: str
    size: int
    kind: str
    sample: bytes = b""


def _kind(frame: bytes) -> tuple[str, bytes]:
    rtps = frame[ETHERNET + 20 + 8 :]
    if frame[12:14] != b"\x08\x00" or frame[23] != socket.IPPROTO_UDP or rtps[:4] != b"RTPS":
        return NOT_DDS, b""
    at = 20
    while at + 4 <= len(rtps):
        name, _, length = struct.unpack_from("<BBH", rtps, at)
        body, at = rtps[at + 4 : at + 4 + length], at + 4 + length
        if name == _DATA and body[8:12] == _ANNOUNCER:
            return ANNOUNCEMENT, b""
        if name == _DATA and packet_of(body[20:]):
            return PACKET, body[20:]
    return OTHER_DDS, b""


def packet_of(sample: bytes) -> tuple[str, str, bytes] | None:
    """Return a serialised Packet's sender, channel and data; None for any other sample."""
    at, parts = 12, []
    for _ in range(3):
        at += -at % 4 + 4
        length = int.from_bytes(sample[at - 4 : at], "little")
        parts.append(sample[at : at + length])
        at += length
    if parts[1] not in (b"up\0", b"down\0", b"around\0") or not 0 <= len(sample) - at < 4:
        return None
    return parts[0][:-1].decode(), parts[1][:-1].decode(), parts[2]


def read(path: Path) -> list[Frame]:
    """Return the frames that have been written down so far."""
    frames = []
    for line in path.read_text().split("\n")[1:-1]:
        when, station, digits = line.split(",")
        frame = bytes.fromhex(digits)
        frames.append(Frame(float(when), station, len(frame) - ETHERNET + WIRELESS, *_kind(frame)))
    return frames


def _listen() -> None:
    stamped, layout = 35, struct.Struct("ll")  # SO_TIMESTAMPNS: this process may be late
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(_EVERYTHING)) as tap:
        tap.setsockopt(socket.SOL_SOCKET, stamped, 1)
        tap.setsockopt(socket.SOL_SOCKET, 33, 1 << 24)  # SO_RCVBUFFORCE
        print("time,station,frame", flush=True)
        while True:
            frame, extras, _, (port, _, direction, *_) = tap.recvmsg(1 << 16, 64)
            if port.startswith(PORT) and direction != socket.PACKET_OUTGOING:
                seconds, nanoseconds = layout.unpack(extras[0][2]) if extras else (time.time(), 0)
                when = seconds + 1e-9 * nanoseconds
                print(f"{when:.6f},{port.removeprefix(PORT)},{frame.hex()}", flush=True)


if __name__ == "__main__":
    _listen()
