"""Every message between agents. `msg/*.msg` is generated from these classes.

A field's annotation carries its unit and layout. Arrays are flat and row-major. In the layouts
K is the horizon, n a vehicle's states, m its time variables and q the knots of a curve. A step
has two columns, `d0` and `d1`, and is `d0 + barrier * d1`, so the barrier is chosen afterwards.
"""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from intersection_pdip.arrays import Floats, Ints
from intersection_pdip.scenario.types import CENTER as CENTER
from intersection_pdip.scenario.types import LANE_CENTER

PROTOCOL = 3
IN_VEHICLE = 1
"""The version of State and Command. Users' programs write it, and a zero in any field that these
two have gained since means what it did before."""

DRIVERS = ("", "own", "braking", "released", "left", "manual")
"""Who drives: see `State.driver`."""
PLANNED, OWN, BRAKING, RELEASED, LEFT, MANUAL = DRIVERS
ON_SIGHT = "on_sight"
"""The mode of a Command that is only an upper bound: the vehicle must keep its own distance."""
SUMMARY_SIZE = 25
"""The floats in a `Status.summary`; ordering/summary.py lays them out."""


def lane_node(lane: str) -> str:
    """Return the name under which a lane's center sends."""
    return LANE_CENTER + lane


@dataclass(slots=True)
class Message:
    """What all messages share. `scope` says what `channel` names: lane, vehicle, air or nothing."""

    scope: ClassVar[str] = ""
    radio: ClassVar[bool] = True
    versions: ClassVar[range] = range(PROTOCOL, PROTOCOL + 1)

    protocol: Annotated[int, "Protocol version; a receiver refuses one that it does not speak."]
    sender: Annotated[str, "A vehicle's id, lane_center/<lane> or intersection_center."]
    channel: Annotated[str, "The lane or vehicle whose topic this is; empty on a shared topic."]


def other_version(message: Message) -> str:
    """Say why a message of another protocol version is refused."""
    return (
        f"{message.sender or 'a node'} speaks protocol version {message.protocol}, and this node "
        f"version {PROTOCOL}: install the same release on every host"
    )


# Inside one vehicle


@dataclass(slots=True)
class State(Message):
    """The measured state, from the actuating node to the agent, once a period."""

    scope = "vehicle"
    radio = False
    versions = range(IN_VEHICLE, PROTOCOL + 1)

    stamp: Annotated[float, "s, when it was measured."]
    position: Annotated[float, "m, of the centre along the route."]
    speed: Annotated[float, "m/s."]
    leader: Annotated[str, "Id of the vehicle that entered this lane before it, if still there."]
    moving_until: Annotated[float, "s, when the held command ends; 0 if none is known."]
    passage: Annotated[int, "Rises from passage to passage: about the ms at which it began; or 0."]
    driver: Annotated[
        str,
        "Empty under commands; own or braking before; released, left after; manual: disengaged.",
    ]
    age: Annotated[float, "s from the odometry behind it until it was sent."]


@dataclass(slots=True)
class Command(Message):
    """The committed trajectory, from the agent to the actuating node. It is safe to its end.

    Node j holds at start_time + j * dt. After the last node the vehicle keeps the last speed,
    which is zero unless it has left the route. Before start_time the previous command holds.
    """

    scope = "vehicle"
    radio = False
    versions = range(IN_VEHICLE, PROTOCOL + 1)

    stamp: Annotated[float, "s, when it was sent."]
    sequence: Annotated[int, "Rises with each command of one agent."]
    mode: Annotated[str, "optimal, local (its own plan), standby (stopping), on_sight, or own."]
    start_time: Annotated[float, "s."]
    dt: Annotated[float, "s between nodes."]
    position: Annotated[Floats, "m, [nodes]."]
    speed: Annotated[Floats, "m/s, [nodes]."]
    inputs: Annotated[Floats, "The model's inputs, [nodes - 1, inputs]; the first row is for now."]
    intent: Annotated[Floats, "m, the positions it means to drive, on the same grid; for viewers."]
    passage: Annotated[int, "That of the State which it answers; 0 suits any."]
    limit: Annotated[float, "m; in mode own, where to stop. The trajectory is then a forecast."]


# Who may move where


@dataclass(slots=True)
class Status(Message):
    """A vehicle's announcement and promise, to the intersection center."""

    stamp: Annotated[float, "s, when it was sent."]
    sequence: Annotated[int, "That of the vehicle's last command."]
    answers: Annotated[int, "Sequence of the authority that it answers; 0 for the periodic one."]
    route: Annotated[str, "Id of its route."]
    length: Annotated[float, "m."]
    width: Annotated[float, "m."]
    leader: Annotated[str, "Id of the vehicle ahead in its lane, as far as it knows."]
    step: Annotated[int, "The period at which promise and intent start: time / dt."]
    promise: Annotated[Floats, "m at each period: it will never be behind these. The last stays."]
    intent: Annotated[Floats, "m at each period: where it means to be."]
    limited: Annotated[bool, "Whether its authority holds it back."]
    plan: Annotated[int, "The solve whose plan it follows; 0 for none."]
    tracking_error: Annotated[float, "m, the measured position less the committed one."]
    summary: Annotated[Floats, "What the choice of the order needs; empty once it crosses."]
    passage: Annotated[int, "Rises from passage to passage: about the ms at which it began."]
    reach: Annotated[float, "m, the furthest that it may get without another authority."]
    conduct: Annotated[
        str, "following, slipped, faltered, stalled, waiting, passive or disengaged."
    ]
    stops: Annotated[Floats, "[3]: hardest and guaranteed braking in m/s^2, and reaction in s."]
    clock_error: Annotated[float, "s by which authorities come from the future; else 0."]
    junction: Annotated[int, "The digest of its junction's file."]


@dataclass(slots=True)
class Beacon(Message):
    """From a vehicle that has no authority to those behind it, so that they can queue."""

    scope = "lane"

    length: Annotated[float, "m."]
    position: Annotated[float, "m, of its centre."]
    stop: Annotated[float, "m, which its centre reaches however hard it brakes."]


@dataclass(slots=True)
class Authority(Message):
    """How far a vehicle may commit itself, from the intersection center."""

    scope = "vehicle"

    stamp: Annotated[float, "s, when it was sent."]
    sequence: Annotated[int, "Rises with each round of authorities."]
    leader: Annotated[str, "Id of the vehicle ahead in its lane; empty for none."]
    step: Annotated[int, "The period at which the ceiling starts: time / dt."]
    ceiling: Annotated[Floats, "m at each period, not to be passed; the last holds for ever."]
    gates: Annotated[Floats, "[gates, 2]: a position in m, not to be passed before a time in s."]
    hold: Annotated[float, "m, where it must be able to stop until it commits to crossing."]
    lease: Annotated[int, "The period until which it may follow its plan; 0 allows nothing."]
    grant_until: Annotated[float, "s, until when it may commit to crossing; 0 without a grant."]
    clear_by: Annotated[float, "s, by when a crossing under this grant must have left the route."]
    plan: Annotated[int, "The converged solve to adopt; 0 for none."]
    final: Annotated[bool, "No better one follows at once: a plan that does not fit is given up."]
    gone: Annotated[bool, "The center knows that the vehicle has left; it may fall silent."]
    passage: Annotated[int, "The passage that it is for."]
    stepwise: Annotated[bool, "The grant allows a part of the crossing, not only all of it."]
    alarm: Annotated[bool, "One who goes first has left its plan: give up what no longer fits."]
    matrix: Annotated[int, "Sequence of the PlanMatrix that it holds; 0 for none; -1: send none."]
    junction: Annotated[int, "The digest of the center's junction's file."]
    wait: Annotated[str, "Why it waits: stopped, memory, obstacle, turn, queue or signal."]
    waits_for: Annotated[str, "Id of the vehicle that it waits for; or empty."]
    on_sight: Annotated[bool, "Someone unknown may be in its way: it must keep its own distance."]


# One solve


@dataclass(slots=True)
class Round(Message):
    """A message of the interior-point method."""

    solve: Annotated[int, "Id of the solve; rises."]
    round: Annotated[int, "Round trip within the solve, from 0."]


@dataclass(slots=True)
class Request(Round):
    """A round that is sent again until everyone has answered."""

    waiting: Annotated[list[str], "In a repeat, the nodes whose answer is missing; else empty."]


@dataclass(slots=True)
class Start(Request):
    """Opens a solve: who takes part, and with which time variables. Center to all."""

    step: Annotated[int, "The period at which the plans take effect: time / dt."]
    rear_end: Annotated[str, "dense, factored, primal or dual."]
    strategy: Annotated[str, "adaptive, guarded or paper: see docs/algorithm.md."]
    knots: Annotated[Ints, "Primal and dual forms: the stages of the curves' knots."]
    previous: Annotated[int, "The solve to start from; 0 for a cold start."]
    barrier: Annotated[float, "The barrier parameter at which the start is centred."]
    vehicles: Annotated[list[str], "The members, lane by lane, each lane from its front."]
    lanes: Annotated[list[str], "[vehicles], each one's lane."]
    spacing: Annotated[
        Floats, "m, [vehicles]: least distance to the leader's centre or stop point."
    ]
    mark_counts: Annotated[Ints, "[vehicles], the number of time variables of each."]
    marks: Annotated[Floats, "m, all vehicles' marks in turn: a time variable is when it passes."]
    targets: Annotated[Floats, "[vehicles, 2]: for a first guess, a position in m and a time in s."]
    mark_kinds: Annotated[Ints, "[marks] or empty; what passes: 0 the centre, 1 or 2 a stop point."]


@dataclass(slots=True)
class Guess(Round):
    """Primal and dual forms: a vehicle's first guess, to its lane center."""

    scope = "lane"

    position: Annotated[Floats, "m, [K + 1]; with sudden_stops, of the near stop point."]
    speed: Annotated[Floats, "m/s, [K + 1]; with sudden_stops, m on to the far stop point."]


@dataclass(slots=True)
class Curves(Request):
    """Primal and dual forms: the first separating curves, from a lane center to its vehicles."""

    scope = "lane"

    curves: Annotated[Floats, "m, [vehicles - 1, K + 1]; the knots' values are added to them."]


@dataclass(slots=True)
class Trial(Request):
    """A step size to try, or to try instead of the last. Center to all."""

    barrier: Annotated[float, "The barrier parameter, which picks the step."]
    primal_step: Annotated[float, "Step size of the variables and slacks, 0 to 1."]
    dual_step: Annotated[float, "Step size of the multipliers, 0 to 1."]


@dataclass(slots=True)
class VehicleMatrix(Round):
    """A vehicle's D-matrix for its lane center, (26), at the trial point."""

    scope = "lane"

    matrix: Annotated[Floats, "The rear-end form's layout: see docs/algorithm.md."]


@dataclass(slots=True)
class CenterMatrix(Round):
    """A vehicle's (27) or a lane's (28) D-matrix for the center, with the trial point's merit."""

    merit: Annotated[Floats, "Laid out as in solver/measures.py."]
    matrix: Annotated[Floats, "[m (m + 1) / 2], the lower triangle over its time variables."]
    response: Annotated[Floats, "s, [m, 2]: their step if the center's multipliers stood still."]
    times: Annotated[Floats, "s after the plans' start, [m]; empty from a lane."]
    convexity: Annotated[Floats, "1/s^2, [m]: added to their Hessian; empty from a lane."]
    curve_residual: Annotated[Floats, "Primal and dual forms, [2 q]: its halves, ahead and behind."]


@dataclass(slots=True)
class CenterStep(Request):
    """Accepts the trial point, and carries the center's multiplier steps to the lane centers."""

    barriers: Annotated[Floats, "The barrier parameters for which to bound the step."]
    forces: Annotated[Floats, "1/s, [marks, 5]: side-collision steps by mark; see vehicle_work.py."]


@dataclass(slots=True)
class LaneStep(Request):
    """The multiplier steps of the center and of one lane, to the lane's vehicles."""

    scope = "lane"

    barriers: Annotated[Floats, "The barrier parameters for which to bound the step."]
    forces: Annotated[Floats, "1/s, [the lane's marks, 5]: the center forces, as in CenterStep."]
    rows: Annotated[
        Floats, "The lane forces, [vehicles - 1, 2, K or q]; at first [.., 3, K], with values."
    ]


@dataclass(slots=True)
class StepBound(Round):
    """A vehicle's or lane's share of the step-size rule, (29) and (32), to the center."""

    bounds: Annotated[Floats, "Laid out as in solver/measures.py."]


# For observers


@dataclass(slots=True)
class Progress(Message):
    """One accepted iterate."""

    radio = False

    stamp: Annotated[float, "s."]
    solve: Annotated[int, "Id of the solve."]
    iteration: Annotated[int, "0 is the first guess."]
    objective: Annotated[float, "The sum of the vehicles' costs."]
    residual: Annotated[float, "The largest entry of the KKT residual, (33)."]
    violation: Annotated[float, "The l1 norm of the constraint residuals."]
    barrier: Annotated[float, "The barrier parameter."]
    max_step: Annotated[float, "The step size that the fraction-to-boundary rule allowed."]
    step: Annotated[float, "The step size taken to get here."]


@dataclass(slots=True)
class Cycle(Message):
    """How a solve ended."""

    radio = False

    stamp: Annotated[float, "s, when it ended."]
    started: Annotated[float, "s, when its period began."]
    solve: Annotated[int, "Id of the solve."]
    status: Annotated[str, "solved, or why not."]
    detail: Annotated[str, "The vehicles and the constraint behind a failure."]
    rear_end: Annotated[str, "The form that was used."]
    iterations: Annotated[int, "Newton steps."]
    rounds: Annotated[int, "Round trips."]
    objective: Annotated[float, "The sum of the vehicles' costs."]
    order: Annotated[list[str], "The members, in crossing order."]


@dataclass(slots=True)
class Settled(Message):
    """The center has nothing more to do in this period: a clock that waits may go on."""

    radio = False

    step: Annotated[int, "The period: time / dt."]
    vehicles: Annotated[list[str], "Those that it heard in this period."]
    sequences: Annotated[Ints, "[vehicles], the sequence of each one's last command."]


@dataclass(slots=True)
class Obstacles(Message):
    """The vehicles that hold up traffic: each second, and once when none is left."""

    radio = False

    stamp: Annotated[float, "s."]
    vehicles: Annotated[list[str], "Their ids."]
    reasons: Annotated[list[str], "[vehicles], what is wrong with each, as the rest of a sentence."]
    waiting: Annotated[Ints, "[vehicles], how many others wait for each."]


# For the operator


@dataclass(slots=True)
class Release(Message):
    """An operator's word that a silent vehicle is no longer on its route. To the center."""

    radio = False

    vehicle: Annotated[str, "Its id."]


@dataclass(slots=True)
class Receipt(Message):
    """The center's answer to a Release."""

    radio = False

    vehicle: Annotated[str, "The id that was named."]
    released: Annotated[bool, "Whether the center has forgotten it."]
    detail: Annotated[str, "What was done, or why not."]


@dataclass(slots=True)
class Halt(Message):
    """An operator's word that the junction is stopped, or open again. To the center."""

    radio = False

    stopped: Annotated[bool, "Whether no vehicle is to be let in."]


MESSAGES: tuple[type[Message], ...] = (
    State,
    Command,
    Status,
    Authority,
    Start,
    Guess,
    Curves,
    Trial,
    VehicleMatrix,
    CenterMatrix,
    CenterStep,
    LaneStep,
    StepBound,
    Progress,
    Cycle,
    Settled,
    Beacon,
    Obstacles,
    Release,
    Receipt,
    Halt,
)
