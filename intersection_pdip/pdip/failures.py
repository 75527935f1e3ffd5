"""Names the vehicles and the constraints behind a solve that found no solution."""

from collections.abc import Iterator

from intersection_pdip.arrays import Floats
from intersection_pdip.pdip.center_lines import CenterLines
from intersection_pdip.pdip.schedule import Schedule
from intersection_pdip.protocol.messages import lane_node
from intersection_pdip.scenario.types import Horizon
from intersection_pdip.solver import measures
from intersection_pdip.solver.status import SolveStatus
from intersection_pdip.solver.step_rules import FEASIBLE


def unusable(merit: Floats) -> bool:
    """Say whether a sender's model is not finite at the point that it answers for."""
    return bool(merit.item(measures.COST) >= measures.UNUSABLE)


def name_failure(
    status: SolveStatus, center: CenterLines, schedule: Schedule, horizon: Horizon
) -> tuple[SolveStatus, str]:
    """Return the status to report, and the constraints that are furthest from holding."""
    latest = zip(center.senders, center.block.merits[:-1], strict=True)
    if center.rules.priced():
        status = SolveStatus.INFEASIBLE
    elif names := [name for name, merit in latest if unusable(merit)]:
        return SolveStatus.NOT_FINITE, f"not finite at {', '.join(names)}"
    broken = [*_side_collision(center, schedule), *_rear_ends(center, schedule, horizon)]
    return status, "; ".join(broken)


def _side_collision(center: CenterLines, schedule: Schedule) -> Iterator[str]:
    excess, row = center.merits[-1, measures.EXCESS : measures.EXCESS_ROW + 1]
    if excess > FEASIBLE:
        first, _, second, _, zone, _ = schedule.rows[int(row)]
        yield f"side collision: {first} leaves zone {zone} {excess:.3g} s after {second} enters it"


def _rear_ends(center: CenterLines, schedule: Schedule, horizon: Horizon) -> Iterator[str]:
    for lane in dict.fromkeys(member.lane for member in schedule.members):
        if lane_node(lane) not in center.senders:
            continue
        merit = center.merits[center.senders.index(lane_node(lane))]
        excess, row = merit[measures.EXCESS : measures.EXCESS_ROW + 1]
        queue = [member.id for member in schedule.members if member.lane == lane]
        pair, node = divmod(int(row), horizon.steps) if excess > FEASIBLE else (-1, 0)
        if 0 <= pair < len(queue) - 1:
            yield (
                f"rear end: {queue[pair + 1]} is {excess:.3g} m too close behind {queue[pair]} "
                f"after {(node + 1) * horizon.dt:.3g} s"
            )
