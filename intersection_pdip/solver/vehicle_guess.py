"""Kernels that put a first guess into a vehicle's block, and copy its point out."""

from intersection_pdip.arrays import Floats
from intersection_pdip.native.library import independent
from intersection_pdip.solver import intake
from intersection_pdip.solver.pairs import MULTIPLIER
from intersection_pdip.solver.vehicle_work import VehicleArrays

OWN_VECTORS = True


def load(
    w: VehicleArrays, states: Floats, inputs: Floats, costates: Floats, multipliers: Floats
) -> float:
    """Take the flat arrays of an `Iterate`; the last two may be empty. Return 1 if they misfit."""
    s, scale, steps = w.stages[0], w.setup[0].scale, len(w.links)
    n, given = len(s.defect), len(states) // (steps + 1)
    if not (len(inputs) == steps * len(scale) and 2 <= given <= n):
        return 1.0
    for k in range(steps + 1):
        for i in range(n):  # one that the model does not have is the speed a node earlier
            s.z[i, k] = states[k * given + i if i < given else max(k - 1, 0) * given + 1]
        s.force[0, k] = s.force[1, k] = 0.0
    for k in range(steps):
        for i in range(len(scale)):
            s.z[n + i, k] = inputs[k * len(scale) + i] / scale[i]
        for i in range(n):
            s.multiplier[i, k] = costates[k * n + i] if len(costates) == steps * n else 0.0
    known = min(len(multipliers), w.pairs.shape[1])
    intake.copy(multipliers, 0, w.pairs[MULTIPLIER], 0, known)
    for row in independent(known, w.pairs.shape[1]):
        w.pairs[MULTIPLIER, row] = 0.0
    return 0.0


def load_marks(w: VehicleArrays, positions: Floats, multipliers: Floats) -> float:
    """Take the marks, and their multipliers if they are known. Return 1 if they misfit."""
    if len(positions) != len(w.marks):
        return 1.0
    for m in range(len(w.marks)):
        mark = w.marks[m]
        mark.position, mark.force = positions[m], 0.0
        mark.multiplier = multipliers[m] if m < len(multipliers) else 0.0
    return 0.0


def unload(w: VehicleArrays, states: Floats, inputs: Floats, costates: Floats) -> float:
    """Do the opposite of `load`. Return 1 if the arrays misfit."""
    s, scale, steps = w.stages[0], w.setup[0].scale, len(w.links)
    n, given = len(s.defect), len(states) // (steps + 1)
    if not (len(inputs) == steps * len(scale) and len(costates) == steps * n and given <= n):
        return 1.0
    for i in range(given):
        for k in range(steps + 1):
            states[k * given + i] = s.z[i, k]
    for k in range(steps):
        for i in range(len(scale)):
            inputs[k * len(scale) + i] = s.z[n + i, k] * scale[i]
        for i in range(n):
            costates[k * n + i] = s.multiplier[i, k]
    return 0.0
