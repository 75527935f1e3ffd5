"""The few nodes at which a slice gives a vehicle's forces and positions."""

from functools import lru_cache

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.solver.pairs import MULTIPLIER
from intersection_pdip.solver.vehicle_block import VehicleBlock
from intersection_pdip.solver.vehicle_work import BY_POSITION, BY_SPEED, by_node


def node_forces(block: VehicleBlock) -> Floats:
    """Return all coupling multipliers of a block as forces on its positions, [K + 1].

    A force on a speed is a pair of opposite ones on the nodes to either side.
    """
    w, steps, dt = block.work, block.driver.horizon.steps, block.driver.horizon.dt
    ahead, behind = by_node(w, "force")[1:].T
    on = np.zeros((2, steps + 1))
    on[:, 1:] = ahead - behind, w.slopes[1] * ahead - w.slopes[0] * behind
    curves = w.pairs[MULTIPLIER].reshape(-1, steps)[block.own_runs :]
    on[:, 1:] += (block.runs[BY_POSITION : BY_SPEED + 1, block.own_runs :] * curves).sum(axis=1)
    stages = w.marks["stage"].astype(int)
    pushes = w.marks["multiplier"][:, None] * w.marks["gradient"]
    np.add.at(on[0], stages, pushes[:, 0])
    np.add.at(on[1], stages, pushes[:, 1 : by_node(w, "successor").shape[1]].sum(axis=1))
    on[0, 2:] += on[1, 1:-1] / (2.0 * dt)
    on[0, :-2] -= on[1, 1:-1] / (2.0 * dt)
    on[0, -2:] += on[1, -1] / dt * np.array([-1.0, 1.0])
    return np.asarray(on[0])


@lru_cache(maxsize=8)
def sharing(steps: int, stride: int) -> Floats:
    """Return the matrix that shares forces out to every `stride`-th node after the first.

    It keeps their sum and their moment, but for the share of the first node, which is given.
    """
    count, nodes = steps // stride, np.arange(steps + 1)
    before = np.minimum(nodes // stride, count - 1)
    shares, along = np.zeros((count + 1, steps + 1)), nodes / stride - before
    shares[before, nodes], shares[before + 1, nodes] = 1.0 - along, along
    return shares[1:]
