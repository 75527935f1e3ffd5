"""Where the KKT matrix (21) has entries. No agent forms it: this collects their derivatives."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from intersection_pdip.api import ColdSolve
from intersection_pdip.arrays import Ints
from intersection_pdip.solver.vehicle_block import VehicleBlock
from intersection_pdip.solver.vehicle_work import BY_POSITION, BY_SPEED, by_node

_GIVEN = -1
"""In place of an index: the first state, and the input after the last, are no unknowns."""


@dataclass(frozen=True)
class Pattern:
    """The matrix, true where it is not zero, and the sizes of the blocks along its diagonal."""

    matrix: sparse.csr_matrix
    vehicles: list[int]
    lanes: list[int]
    center: int


class _Builder:
    def __init__(self) -> None:
        self.size = 0
        self._entries: list[Ints] = []

    def unknowns(self, *shape: int) -> Ints:
        first, self.size = self.size, self.size + int(np.prod(shape))
        return np.arange(first, self.size).reshape(shape)

    def couple(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1.0) -> None:
        row, column, value = np.broadcast_arrays(rows, columns, values)
        kept = (value != 0.0) & (row != _GIVEN) & (column != _GIVEN)
        self._entries.append(np.stack((row[kept], column[kept])))

    def inequalities(self, *shape: int) -> Ints:
        """Add multipliers and their slacks, and return the multipliers."""
        multipliers, slacks = self.unknowns(2, *shape)
        self.couple(slacks, multipliers)
        self.couple(slacks, slacks)
        return multipliers

    def elastic(self, *shape: int) -> Ints:
        """Add inequalities that may be exceeded at a price, and return their multipliers."""
        excess, both = self.unknowns(*shape), self.inequalities(2, *shape)
        self.couple(both, excess)
        return both[0]

    def matrix(self) -> sparse.csr_matrix:
        rows, columns = np.hstack(self._entries)
        half = sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), (self.size, self.size))
        return (half + half.T).astype(bool)


def _vehicle(builder: _Builder, block: VehicleBlock) -> tuple[Ints, dict[float, int]]:
    """Add M^v_i; return the indices of the states, [K, n], and of the times by their marks."""
    marks, model = block.work.marks, block.driver.model
    stages = {name: by_node(block.work, name) for name in ("hessian", "jacobian", "limit_jacobian")}
    steps, n, inputs = block.driver.horizon.steps, model.state_count, len(model.input_names)
    free = builder.unknowns(steps * (n + inputs))
    z = np.pad(free, (n, inputs), constant_values=_GIVEN).reshape(steps + 1, -1)
    times = builder.unknowns(len(marks))
    costates, passages = builder.unknowns(steps, n), builder.unknowns(len(marks))
    runs = builder.inequalities(block.own_runs, steps)

    # Where a time has been eliminated, a stage's Hessian holds that fill-in too.
    plain = ~np.isin(np.arange(steps), marks["stage"])
    builder.couple(z[:-1, :, None], z[:-1, None, :], stages["hessian"][:-1][plain].any(axis=0))
    builder.couple(z[-1, :n, None], z[-1, :n], block.work.setup["terminal_hessian"][0])
    builder.couple(costates[:, :, None], z[:-1, None, :], stages["jacobian"][:-1])
    builder.couple(costates, z[1:, :n])
    builder.couple(runs[: 2 * inputs].reshape(2, inputs, steps), z[:-1, n:].T)
    limits = runs[2 * inputs : block.state_run].T
    slopes = stages["limit_jacobian"][:-1, : model.constraint_count]
    builder.couple(limits[:, :, None], z[:-1, None, :], slopes)
    for state, field in enumerate((BY_POSITION, BY_SPEED)):
        builder.couple(runs[block.state_run :], z[1:, state], block.runs[field, block.state_run :])
    for mark, time, passage in zip(marks, times, passages, strict=True):
        arguments = np.append(z[int(mark["stage"])], time)
        builder.couple(passage, arguments, mark["gradient"])
        builder.couple(arguments[:, None], arguments, mark["hessian"])
    return z[1:, :n], dict(zip(marks["position"].tolist(), times.tolist(), strict=True))


def kkt_pattern(solve: ColdSolve) -> Pattern:
    """Return the pattern at the point where a solve with an exact rear-end form stands."""
    builder, schedule = _Builder(), solve.attempts.coordinator.schedule
    states, times, vehicles, lanes = {}, {}, [], []
    for member in schedule.members:
        first, block = builder.size, solve.vehicles[member.id].block
        assert block is not None
        states[member.id], times[member.id] = _vehicle(builder, block)
        vehicles.append(builder.size - first)
    for lane in dict.fromkeys(member.lane for member in schedule.members):
        first = builder.size
        queue = np.array([states[m.id][:, :2] for m in schedule.members if m.lane == lane])
        rows = builder.elastic(len(queue) - 1, queue.shape[1])
        builder.couple(rows, queue[:-1, :, 0])
        builder.couple(rows[:, :, None], queue[1:], (1.0, solve.scenario.safety.time_headway))
        lanes.append(builder.size - first)
    first = builder.size
    for index, row in zip(builder.elastic(len(schedule.rows)), schedule.rows, strict=True):
        builder.couple(index, (times[row.first][row.leave], times[row.second][row.enter]))
    return Pattern(builder.matrix(), vehicles, lanes, builder.size - first)
