"""The arrays of a vehicle's block. They are allocated once; kernels only fill them."""

from functools import cache
from typing import NamedTuple

import numpy as np

from intersection_pdip.arrays import Floats, Records, record

# Rows of `VehicleArrays.rows`, which has a column for each local inequality `value <= 0`. They
# come in runs of K: the inputs' lower and upper bounds and the model's constraints, for k = 0..K-1,
# and then the state rows, `by_position p + by_speed v + offset`, for k = 1..K.
VALUE = 0
BY_POSITION = 1
BY_SPEED = 2
OFFSET = 3
"""It lowers the inputs' upper bounds too."""
WEIGHT = 4
"""Multiplier over slack."""
PULL = 5
"""And the next row: the multiplier's step if the value stood still, in two columns."""
ROW_FIELDS = 7

# The first state rows. A floor and the two curves follow if there are any.
STANDSTILL = 0
SPEED_LIMIT = 1

# Columns of `VehicleArrays.terms`: a node's cost gains `weight (slopes . z - target)^2 / 2`.
TERM_WEIGHT = 0
TERM_TARGET = 1
TERM_SLOPES = 2

# Columns of `VehicleArrays.center_forces`: what the center's multipliers do to a time variable
ACTING = 0
"""And the next: the force that the step answers, with the added convexity taken back."""
CHANGE = 2
"""And the next: the step of the summed multipliers."""
INITIAL = 4
"""The summed multipliers themselves, in the first iteration."""
FORCE_FIELDS = 5

SEAT = record(vehicle=(), pairs=(), first_mark=(), marks=())
"""The places of a vehicle and of its marks in its lane, and the lane's pairs and marks."""


class VehicleArrays(NamedTuple):
    """K is the horizon, n the number of states, m that of the time variables."""

    setup: Records
    seat: Records
    """One record: see `SEAT`."""
    parameters: Floats
    stages: Records
    """One record. Its fields have a last axis over the nodes, with room for more than K + 1."""
    marks: Records
    pairs: Floats
    origin: Floats
    search: Records
    """One record; for both, see `clipping`."""
    rows: Floats
    speed_table: Floats
    """Control points, a metre apart, of the speed limit's spline."""
    terms: Floats
    """[K + 1 or 0, 2 + n + inputs]"""
    merit: Floats
    outputs: Floats
    """[1 or 2, 3, K]: the point that the follower must stay behind, and if it is another, the one
    that the leader must clear; of each its value and the two columns of its response."""
    slopes: Floats
    """[2, K]: the derivatives of those two points by the speed."""
    links: Records
    mark_links: Records
    covariance: Floats
    cross: Floats
    """[m, K + 1, n]"""
    adjoint: Floats
    dense: Floats
    times: Floats
    """The lower triangle of the times' D-matrix; their response [m, 2], values and convexity."""
    center_forces: Floats
    """[m, FORCE_FIELDS]"""
    lane_forces: Floats
    """[2, 3, K]: the rear-end multipliers' steps towards the leader and the follower, in two
    columns, and in the first iteration the multipliers themselves."""
    barriers: Floats
    bound: Floats


def room_for(steps: int) -> int:
    """Return how many nodes to make room for. Each such number has its own machine code."""
    room = 104
    while room <= steps:
        room = 8 + 4 * (room - 8) if room > 104 else 264
    return room


def by_node(w: VehicleArrays, name: str) -> Floats:
    """Return a view of a field of the stages, with the K + 1 nodes first."""
    field = w.stages[name][0, ..., : len(w.links) + 1]
    return field.transpose(-1, *range(field.ndim - 1))


def shapes(**fields: tuple[int, ...]) -> dict[str, tuple[int, ...]]:
    """Return the shapes of a record's fields, by name."""
    return fields


@cache
def record_types(
    n: int, inputs: int, constraints: int, room: int
) -> tuple[np.dtype, np.dtype, np.dtype]:
    """Return the records of the set-up, of the stages and of a time variable."""
    size, limits = n + inputs, max(constraints, 1)
    setup = record(
        stage_function=(),
        passage_function=(),
        dt=(),
        # The outputs are `p + near_bend v^2 / 2` and `p + headway v + far_bend v^2 / 2`.
        headway=(),
        near_bend=(),
        far_bend=(),
        constraints=(),
        table_start=(),
        curves=(),
        damping=(),
        convexity=(),
        flattened=(),
        # Whether the lane has sent its multipliers, which it does with its first step
        heard=(),
        low=(inputs,),
        high=(inputs,),
        scale=(inputs,),
        reference=(n,),
        terminal_gradient=(n,),
        terminal_hessian=(n, n),
    )
    stage = shapes(
        # The argument and the result of the model's `stage`, in its order
        z=(size,),
        multiplier=(n,),
        limit_multiplier=(limits,),
        successor=(n,),
        jacobian=(n, size),
        cost=(),
        gradient=(size,),
        hessian=(size, size),
        limit=(limits,),
        limit_jacobian=(limits, size),
        # The Newton system, its factors and its solution
        defect=(n,),
        residual=(size,),
        right=(2, size),
        value=(n, n),
        gain=(inputs, n),
        inverse=(inputs, inputs),
        column=(2, size),
        costate=(2, n),
        transition=(n, n),
        noise=(n * (n + 1) // 2,),
        step=(2, size),
        multiplier_step=(2, n),
        # The rear-end multipliers towards the leader and the follower
        force=(2,),
        force_step=(2, 2),
        # The curvature in the speed that the follower's push takes away
        concavity=(),
        # The same in the position, where the speed limit bends upwards
        limit_concavity=(),
    )
    mark = record(
        # The argument and the result of the model's `passage`
        argument=(size + 1,),
        lead=(2,),
        passage=(1,),
        gradient=(size + 1,),
        hessian=(size + 1, size + 1),
        position=(),
        kind=(),
        shift=(),
        # Beyond the horizon it speeds up at this rate, once it has waited for so long.
        departure=(),
        wait=(),
        time=(),
        multiplier=(),
        force=(),
        stage=(),
        speed=(),
        residual=(),
        convexity=(),
        # The time's step is `drift + sensitivity . step of z`.
        drift=(),
        sensitivity=(size,),
        step=(2,),
        multiplier_step=(2,),
        force_step=(2,),
    )
    return setup, record(**{name: (*shape, room) for name, shape in stage.items()}), mark
