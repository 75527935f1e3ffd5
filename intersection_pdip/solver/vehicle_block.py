"""One vehicle's share of the Newton system, with the exact rear-end forms' messages."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import accumulate, repeat
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from intersection_pdip.arrays import NO_FLOATS, Floats, Ints
from intersection_pdip.model.driver import Driver, Trajectory
from intersection_pdip.model.stop_points import FAR_STOP, NEAR_STOP, POSITION, StopPoints
from intersection_pdip.native import vectors
from intersection_pdip.native.library import Kernels
from intersection_pdip.solver import chain, clipping, measures, vehicle_kernels
from intersection_pdip.solver import pairs as pair_fields
from intersection_pdip.solver.vehicle_marks import DEPARTURE, LONGEST_WAIT
from intersection_pdip.solver.vehicle_work import (
    BY_POSITION,
    BY_SPEED,
    FORCE_FIELDS,
    OFFSET,
    ROW_FIELDS,
    SEAT,
    SPEED_LIMIT,
    STANDSTILL,
    TERM_SLOPES,
    VehicleArrays,
    record_types,
    room_for,
)


class Shape(NamedTuple):
    """What decides the sizes of a block's arrays."""

    rear_end: str
    marks: int
    floor: bool
    ahead: bool
    behind: bool
    headway: float
    stops: StopPoints | None = None
    terms: bool = False


@dataclass(slots=True)
class Iterate:
    """A trajectory over the horizon, with as many of its multipliers as are known."""

    trajectory: Trajectory
    costates: Floats | None = None
    """[K, n]"""
    multipliers: Floats | None = None
    """Of the local inequalities, [runs, K]."""
    marks: dict[tuple[float, int], float] = field(default_factory=dict)
    """The multiplier of each time variable's constraint, by its position and kind."""
    violation: float = 0.0
    """The largest residual of the vehicle's own dynamics and limits."""


class VehicleBlock:
    """M^v_i and r^v_i. `start` or `advance` factorises, and `solve_step` finds the step."""

    extra_runs = residual_size = 0
    """How many curves it has, and how many floats its `curve_residual`."""

    def __init__(self, driver: Driver, shape: Shape) -> None:
        self.driver, self.shape = driver, shape
        model, (steps, dt) = driver.model, (driver.horizon.steps, driver.horizon.dt)
        stops, inputs, m = shape.stops, len(model.input_names), shape.marks
        # With stop points, the last is the speed one node earlier: see `vehicle_marks`.
        n = model.state_count + (stops is not None)
        setup_type, stage_type, mark_type = record_types(
            n, inputs, model.constraint_count, room_for(steps)
        )
        self.state_run = 2 * inputs + model.constraint_count
        self.own_runs = self.state_run + 2 + shape.floor
        rows, kinds = (self.own_runs + self.extra_runs) * steps, 2 if shape.headway or stops else 1
        # The kernels write straight into the message: n, the outputs, then factors or the matrix,
        # and with stop points the outputs' slopes.
        link_type, mark_link_type = chain.link_type(n), chain.mark_link_type(n)
        head, links = 1 + 3 * kinds * steps, steps * link_type.itemsize // 8
        end, tail = head + links + m * mark_link_type.itemsize // 8, 2 * steps if stops else 0
        factors = np.zeros(end + tail)
        dense = chain.packed(kinds * steps, 0) + m * kinds * steps
        self._message = np.zeros(head + dense + tail) if shape.rear_end == "dense" else factors
        self._message[0] = n
        sizes = measures.MERIT_SIZE, chain.packed(m, 0), 2 * m, m, m, self.residual_size
        edges = list(accumulate(sizes, initial=0))
        self._report = np.zeros(edges[-1])
        self._parts = itemgetter(*map(slice, edges, edges[1:]))
        self.work = w = VehicleArrays(
            setup=np.zeros(1, setup_type),
            seat=np.zeros(1, SEAT),
            parameters=model.parameter_vector(dt, driver.vehicle.reference_speed, driver.reserve),
            stages=vectors.records(1, stage_type),
            marks=np.zeros(m, mark_type),
            speed_table=driver.limit.table,
            terms=np.zeros(((steps + 1) * shape.terms, TERM_SLOPES + n + inputs)),
            merit=self._report[: measures.MERIT_SIZE],
            outputs=self._message[1:head].reshape(kinds, 3, steps),
            slopes=self._message[-tail:].reshape(2, steps) if tail else np.zeros((2, steps)),
            links=factors[head : head + links].view(link_type),
            mark_links=factors[head + links : end].view(mark_link_type),
            covariance=np.zeros((steps + 1, n, n)),
            cross=np.zeros((m, steps + 1, n)),
            adjoint=np.zeros((steps + 1, n)),
            dense=self._message[head:],
            times=self._report[measures.MERIT_SIZE : edges[-2]],
            center_forces=np.zeros((m, FORCE_FIELDS)),
            lane_forces=np.zeros((2, 3, steps)),
            barriers=np.zeros(measures.CANDIDATES),
            bound=np.zeros(measures.BOUND_SIZE),
            search=np.zeros(1, clipping.SEARCH),
            **vectors.zeros(
                {
                    "pairs": (pair_fields.FIELDS, rows),
                    "origin": (2, rows),
                    "rows": (ROW_FIELDS, rows),
                }
            ),
        )
        cruise, usable = model.cruise(dt, driver.vehicle.reference_speed), 1.0 - driver.reserve
        terminal = cruise.state, cruise.gradient, cruise.hessian
        reference, gradient, hessian = (np.pad(a, (0, 1)) for a in terminal) if stops else terminal
        setup = {
            "stage_function": model.addresses["stop_stage" if stops else "stage"],
            "passage_function": model.addresses["stop_passage" if stops else "passage"],
            "dt": dt,
            "headway": shape.headway + (stops.reaction if stops else 0.0),
            "near_bend": 1.0 / stops.hardest if stops else 0.0,
            "far_bend": 1.0 / stops.guaranteed if stops else 0.0,
            "constraints": model.constraint_count,
            "table_start": driver.limit.start,
            "curves": self.extra_runs,
            "damping": 0.0,
            "convexity": 0.0,
            "flattened": 0.0,
            "heard": 0.0,
            "low": usable * model.low / model.scale,
            "high": usable * model.high / model.scale,
            "scale": model.scale,
            "reference": reference,
            "terminal_gradient": gradient,
            "terminal_hessian": hessian,
        }
        w.setup[0] = tuple(setup[name] for name in setup_type.names or ())
        self.runs = w.rows.reshape(ROW_FIELDS, -1, steps)
        self.runs[BY_SPEED, self.state_run + STANDSTILL] = -1.0
        self.runs[BY_SPEED, self.state_run + SPEED_LIMIT] = 1.0
        if shape.floor:
            self.runs[BY_POSITION, self.own_runs - 1] = -1.0
        self._multipliers = w.pairs[pair_fields.MULTIPLIER].reshape(-1, steps)
        self._point_shapes = (steps + 1, model.state_count), (steps, inputs), (steps, n)
        self._speed_offsets = self.runs[OFFSET, self.state_run + SPEED_LIMIT]
        self._mark_multipliers = w.marks["multiplier"]
        self.kernels = Kernels(vehicle_kernels, w)
        self.solve_step: Callable[[Floats, Floats, Floats], float] = self.kernels.take_step
        """Solves (22c) for a LaneStep's forces, rows and barriers; returns `intake`'s verdict."""
        self.bound, self._dense = w.bound, shape.rear_end == "dense"
        self._mark_keys: list[tuple[float, int]] = []
        self.step = 0
        self.failed = False
        """Whether the point is not finite, or cannot be factorised."""

    def load(self, guess: Iterate, marks: Floats, kinds: Ints, floor: Floats | None) -> None:
        """Set the first guess, the marks with what passes each, and the floor, [K], in m."""
        trajectory, known = guess.trajectory, NO_FLOATS
        self.step, states = trajectory.step, trajectory.states
        self._mark_keys = list(
            zip(marks.tolist(), kinds.tolist() or repeat(POSITION), strict=False)
        )
        if guess.marks:
            known = np.array([guess.marks.get(key, 0.0) for key in self._mark_keys])
        costates = NO_FLOATS if guess.costates is None else guess.costates.ravel()
        multipliers = NO_FLOATS if guess.multipliers is None else guess.multipliers.ravel()
        misfit = self.kernels.load(states.ravel(), trajectory.inputs.ravel(), costates, multipliers)
        if misfit or self.kernels.load_marks(marks, known):
            raise ValueError("a first guess does not fit the horizon, the model or the marks")
        if stops := self.shape.stops:
            self._load_kinds(stops, kinds)
        self._speed_offsets[...] = self._speed_offset(states)
        if floor is not None:
            self.runs[OFFSET, self.own_runs - 1] = floor

    def _load_kinds(self, stops: StopPoints, kinds: Ints) -> None:
        """Say which point passes each mark: see `vehicle_marks`."""
        records, half = self.work.marks, 0.5 * self.driver.horizon.dt
        near, far = (-half, 1.0 / stops.hardest), (stops.reaction - half, 1.0 / stops.guaranteed)
        records["lead"] = np.array([(0.0, 0.0), near, far])[kinds]
        records["kind"], records["shift"] = kinds, half * (kinds != POSITION)
        # Its centre enters where its far point does.
        enters = [
            kind != NEAR_STOP and (mark, FAR_STOP) in self._mark_keys
            for mark, kind in self._mark_keys
        ]
        records["departure"], records["wait"] = DEPARTURE, LONGEST_WAIT * np.array(enters)

    def _speed_offset(self, states: Floats) -> Floats | float:
        """Lift the speed limit where a vehicle that starts too fast cannot keep it yet."""
        limit, steps = self.driver.limit, len(states) - 1
        offset = 0.0 if len(limit.table) else -limit.top
        if not len(limit.table) and states.item(1) <= limit.top:
            return offset
        head = Trajectory(0, states[:1], NO_FLOATS.reshape(0, len(self.driver.model.input_names)))
        slowest = self.driver.hold(head, 0, -0.6 * self.driver.deceleration, steps).states[1:]
        allowed: Floats | float = limit.top
        if len(limit.table):
            cells = np.arange(len(limit.table))
            allowed = np.interp(slowest[:, 0] - limit.start, cells, limit.table)
        lift = np.zeros(steps)
        lift[: len(slowest)] = np.maximum(slowest[:, 1] - allowed + 0.05, 0.0)
        return offset - lift

    def iterate(self) -> Iterate:
        """Return a copy of the current point."""
        states, inputs, costates = map(np.empty, self._point_shapes)
        misfit = self.kernels.unload(states.ravel(), inputs.ravel(), costates.ravel())
        assert not misfit
        marks = dict(zip(self._mark_keys, self._mark_multipliers.tolist(), strict=False))
        violation = math.inf if self.failed else self._report.item(measures.PRIMAL_RESIDUAL)
        trajectory = Trajectory(self.step, states, inputs)
        return Iterate(trajectory, costates, self._multipliers.copy(), marks, violation)

    def start(self, barrier: float, fit: float, clips: bool) -> None:
        """Factorise at the first guess. With `fit` 0, slacks and multipliers ignore the guess."""
        self.failed = bool(self.kernels.start(barrier, fit, clips))

    def advance(self, barrier: float, primal: float, dual: float) -> None:
        """Move along the step for this barrier, and factorise there."""
        self.failed = self.kernels.advance(barrier, primal, dual) > 0.0

    def for_lane(self) -> Floats:
        """Return the D-matrix for the lane center, (26)."""
        if self._dense:
            self.kernels.densify()
        return self._message.copy()

    def for_center(self) -> tuple[Floats, ...]:
        """Return the fields of a CenterMatrix, (27). A point that failed is marked as unusable."""
        report = self._report.copy()
        if self.failed:
            report[:], report[measures.COST] = 0.0, measures.UNUSABLE
            return (*self._parts(report)[:-1], NO_FLOATS)
        return self._parts(report)

    def seat(self, vehicle: int, pairs: int, first_mark: int, marks: int) -> None:
        """Say where in a LaneStep it finds its forces: see `SEAT`."""
        self.work.seat[0] = vehicle, pairs, first_mark, marks
