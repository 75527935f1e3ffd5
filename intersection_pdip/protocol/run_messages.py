"""The messages by which `vehicle_dynamics` starts, paces, shows and ends a simulated run."""

from dataclasses import dataclass
from typing import Annotated

from intersection_pdip.arrays import Floats, Ints
from intersection_pdip.protocol.messages import Message

PLANT = "vehicle_dynamics"

WAITING = "waiting"
RUNNING = "running"
DONE = "done"


@dataclass(slots=True)
class Tick(Message):
    """From vehicle_dynamics to every node: each period in lockstep, otherwise on a change."""

    radio = False

    phase: Annotated[str, "waiting (for the nodes), running or done."]
    incarnation: Annotated[int, "Random; tells this run from any other."]
    step: Annotated[int, "The period that begins: time / dt."]
    epoch: Annotated[int, "ns, the ROS time at which the run's time was 0; unused in lockstep."]
    nodes: Annotated[list[str], "The names of the nodes that take part, as they send."]
    incarnations: Annotated[Ints, "[nodes], the processes that were there at the start; else 0."]
    vehicles: Annotated[list[str], "Those whose controller runs."]
    hosts: Annotated[list[str], "[vehicles], the node that runs each one's agent."]
    entries: Annotated[Floats, "[vehicles, 2]: position in m and speed in m/s as each entered."]
    reporting: Annotated[list[str], "In lockstep, who is sent a State or objects in this period."]


@dataclass(slots=True)
class Presence(Message):
    """A node's sign of life: once a second, and in lockstep when it has begun a period."""

    radio = False

    phase: Annotated[str, "waiting (for the start), running or done."]
    incarnation: Annotated[int, "Random; tells this process from any other of its name."]
    setup: Annotated[str, "A digest of its scenario and clock, on which all nodes must agree."]
    step: Annotated[int, "The last period whose Tick and States it has handled; -1 for none."]
    statuses: Annotated[int, "How many Status messages it has sent."]
    sent: Annotated[int, "How many messages it has sent on recorded topics."]
    finished: Annotated[list[str], "Vehicles of the last Tick whose agents need no more States."]
    endpoints: Annotated[list[str], "While waiting: >topic for a publisher, <topic otherwise."]
    matches: Annotated[Ints, "[endpoints], how many peers each has found."]
    dropped: Annotated[str, "JSON: the messages that its agents dropped, by agent and reason."]
    traffic: Annotated[str, "JSON, when done: what its agents sent, by link."]


@dataclass(slots=True)
class Frame(Message):
    """The true state of every road user in the scene, at one instant."""

    radio = False

    stamp: Annotated[float, "s."]
    ids: Annotated[list[str], "The vehicles."]
    routes: Annotated[list[str], "[vehicles], the id of each one's route."]
    x: Annotated[Floats, "m, [vehicles], of the centre."]
    y: Annotated[Floats, "m, [vehicles], of the centre."]
    heading: Annotated[Floats, "rad, [vehicles], anticlockwise from the x axis."]
    position: Annotated[Floats, "m, [vehicles], of the centre along the route."]
    speed: Annotated[Floats, "m/s, [vehicles]."]
    length: Annotated[Floats, "m, [vehicles]."]
    width: Annotated[Floats, "m, [vehicles]."]
    kinds: Annotated[list[str], "[vehicles]: connected, human or pedestrian; empty without SUMO."]


@dataclass(slots=True)
class Transmissions(Message):
    """The frames that went on a simulated radio channel since the last such message."""

    radio = False

    starts: Annotated[Floats, "s, [frames], rising."]
    stations: Annotated[list[str], "[frames], who sent each."]
    sizes: Annotated[Ints, "[frames], bytes with all headers."]
    collided: Annotated[int, "How many of them were lost in a collision."]
    dropped: Annotated[int, "How many others were dropped from a queue, and never sent."]


RUN_MESSAGES: tuple[type[Message], ...] = (Frame, Tick, Presence, Transmissions)
