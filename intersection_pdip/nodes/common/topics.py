"""The ROS names of nodes and topics, and who publishes what."""

import hashlib
import re

from intersection_pdip.protocol import messages as m
from intersection_pdip.protocol.link_messages import (
    AROUND,
    DOWN,
    PACKET_CHANNELS,
    UP,
    Finish,
    LaneSlices,
    LaneStart,
    Packet,
    PlanMatrix,
)
from intersection_pdip.protocol.run_messages import RUN_MESSAGES

Address = tuple[type[m.Message], str]
"""A message class and a channel: one topic."""

CLOCK = "/clock"
SETUP = "run/setup"
SUMMARY = "run/summary"
STOP, REOPEN, DESCRIBE = "intersection/stop", "intersection/reopen", "intersection/describe"
"""The center's services."""
STOPPED = "intersection/stopped"
MODEM: Address = (Packet, "modem")
"""Where the stations of a run with a simulated radio send all their Packets."""
COPIED: tuple[type[m.Message], ...] = (m.Status, m.Authority)
"""What a host copies for its recorder."""

SENDS: dict[str, tuple[type[m.Message], ...]] = {
    "vehicle": (
        m.Command,
        m.Status,
        m.Beacon,
        m.Guess,
        m.VehicleMatrix,
        m.CenterMatrix,
        m.StepBound,
    ),
    "lane": (m.Curves, m.LaneStep, m.CenterMatrix, m.StepBound),
    "center": (
        m.Authority,
        m.Start,
        m.Trial,
        m.CenterStep,
        m.Progress,
        m.Cycle,
        m.Settled,
        m.Obstacles,
        m.Receipt,
    ),
}
"""The publishers that each role opens ahead of their first use, so that they are matched."""
LINKED_SENDS: dict[str, tuple[type[m.Message], ...]] = {
    "vehicle": (m.Command, m.Status, m.Beacon, PlanMatrix),
    "lane": (m.CenterMatrix, m.StepBound, LaneSlices),
    "center": (*SENDS["center"], LaneStart, Finish),
}
"""The same in a linked run, but for the Packets."""
WAYS_OUT = {"vehicle": (UP, AROUND), "lane": (), "center": (DOWN,)}

_PLAIN = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*")
_DIGESTED = re.compile(r".*_[0-9a-f]{12}")
_LONGEST = 40


def token(text: str) -> str:
    """Return one valid part of a ROS name. Different texts give different tokens.

    A text that is valid stays as it is. Any other keeps its letters and digits and gains a digest.
    """
    if len(text) <= _LONGEST and _PLAIN.fullmatch(text) and not _DIGESTED.fullmatch(text):
        return text
    readable = "_".join(re.findall(r"[A-Za-z0-9]+", text[:_LONGEST]))
    if not readable[:1].isalpha():
        readable = f"id{readable}"
    digest = hashlib.blake2s(text.encode("utf-8", "surrogatepass"), digest_size=6).hexdigest()
    return f"{readable}_{digest}"


def vehicle_topic(vehicle: str, leaf: str) -> str:
    """Return the name of one of a vehicle's topics."""
    return f"vehicles/{token(vehicle)}/{leaf}"


def _leaf(kind: type[m.Message]) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", kind.__name__).lower()


def topic(kind: type[m.Message], channel: str = "") -> str:
    """Return the topic of a message class and channel, relative to the node's namespace."""
    leaf = _leaf(kind)
    if kind.scope == "vehicle":
        return vehicle_topic(channel, leaf)
    if kind.scope == "air":
        return f"radio/{channel}"
    if kind.scope == "lane":
        return f"lanes/{token(channel)}/{leaf}"
    return f"run/{leaf}" if kind in RUN_MESSAGES else f"intersection/{leaf}"


def copy_topic(kind: type[m.Message], vehicle: str) -> str:
    """Return the topic of a vehicle's copies of a class; without a vehicle, of the center's."""
    leaf = f"record/{_leaf(kind)}"
    return vehicle_topic(vehicle, leaf) if vehicle else f"intersection/{leaf}"


def addresses(
    kinds: tuple[type[m.Message], ...], lanes: tuple[str, ...], vehicles: tuple[str, ...]
) -> list[Address]:
    """Return the topics of some message classes, for some lanes and vehicles."""
    channels = {"": ("",), "lane": lanes, "vehicle": vehicles, "air": PACKET_CHANNELS}
    return [(kind, channel) for kind in kinds for channel in channels[kind.scope]]


def publications(
    role: str, linked: bool, lanes: tuple[str, ...], vehicles: tuple[str, ...]
) -> list[Address]:
    """Return the topics on which a vehicle, a lane or the center publishes."""
    if not linked:
        return addresses(SENDS[role], lanes, vehicles)
    packets = [(Packet, way) for way in WAYS_OUT[role]]
    return [*addresses(LINKED_SENDS[role], lanes, vehicles), *packets]
