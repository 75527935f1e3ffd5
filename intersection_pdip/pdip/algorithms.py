"""The paper's Algorithms 1 to 3, as the intersection center runs them.

The number after a line is the paper's. A `yield` is one round trip: it sends a request, and goes on
once all vehicles and lanes have answered. Their lines run in their own processes, so they stand
here as comments that name the methods of `VehicleSolver` and `LaneAgent`.

To save round trips, a trial point's merit travels with the D-matrices at that point. So lines 2
and 3 of Algorithm 1 have run when it is called, and its one round also brings lines 2 and 3 of
Algorithm 2. A line that cannot go on raises `SolveFailed`.
"""

from collections.abc import Generator
from typing import TypeVar

from intersection_pdip.arrays import Floats
from intersection_pdip.pdip.center_lines import CenterLines
from intersection_pdip.protocol.messages import Request
from intersection_pdip.solver.status import SolveStatus

Result = TypeVar("Result")
Procedure = Generator[Request, None, Result]
"""Yields each round's request, and is resumed once the answers are in the center's block."""


def search_direction(center: CenterLines, barriers: Floats) -> Procedure[None]:
    """Algorithm 1: solve the KKT system, level by level."""
    # 2: each vehicle runs pass_d_matrices
    # 3: each lane runs pass_d_matrix
    forces = center.solve_for_forces(barriers)  # 4, (22a)
    yield center.pass_forces(barriers, forces)  # 4
    # 5: each lane runs solve_and_pass_forces, (22b)
    # 6: each vehicle runs solve_for_step, (22c)


def step_size_selection(center: CenterLines, barriers: Floats) -> Procedure[list[float]]:
    """Algorithm 2: search along the direction; return the merit of the point that it accepts."""
    # 2: each vehicle runs pass_step_bound
    # 3: each lane runs pass_step_bound
    bound = center.assemble_bound()  # 4
    center.rules.take_longest_step(barriers, bound)  # 4, (30)
    center.rules.assemble_slope(bound)  # 5
    while True:  # 6
        yield center.pass_step_size()  # 7
        # 8: each vehicle runs move_to_trial, pass_d_matrices
        # 9: each lane runs move_to_trial, pass_d_matrix
        merit = center.move_to_trial()  # 10, (31)
        if center.rules.meets_armijo(merit):  # 11, (32)
            return merit  # 12; the next CenterStep is the notice
        center.rules.backtrack()  # 14


def fixed_order_pdip(center: CenterLines) -> Procedure[SolveStatus]:
    """Algorithm 3: iterate from the first guess; return how the solve ended.

    The test of line 13 stands at the top of the loop, so that it sees the first guess too.
    """
    yield center.start  # 2, 6
    # 4, 7: each vehicle runs initialize, pass_d_matrices
    # 3: each lane runs initialize, pass_d_matrix
    center.initialize()  # 2
    while not (status := center.rules.terminate()):  # 5, 13, (33)
        barriers = center.rules.update_barrier()  # 16
        yield from search_direction(center, barriers)  # 8
        merit = yield from step_size_selection(center, barriers)  # 9, with 6 and 7
        center.update(merit)  # 10 to 12: all stand at that point already
    return status  # 14
