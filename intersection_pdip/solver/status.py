"""How a solve can end."""

from enum import StrEnum


class SolveStatus(StrEnum):
    """How a solve ended. Each member equals its name in lower case, as in `"solved"`.

    The last two occur only in the closed loop, in a run's summary and its cycles.csv.

    Attributes:
        SOLVED: The residual is within the tolerance. Only this status yields plans.
        INFEASIBLE: A side-collision or rear-end constraint cannot hold in this crossing order.
        STALLED: The steps became too short to make progress.
        MAX_ITERATIONS: The scenario's `solver.max_iterations` were used up.
        NOT_FINITE: A vehicle model gave a NaN or an infinity.
        DEADLINE: The plans would have come too late.
        NO_SAFE_PLAN: The vehicles start where neither a plan nor braking keeps them apart.
    """

    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    STALLED = "stalled"
    MAX_ITERATIONS = "max_iterations"
    NOT_FINITE = "not_finite"
    DEADLINE = "deadline"
    NO_SAFE_PLAN = "no_safe_plan"


class SolveFailed(Exception):  # noqa: N818
    """Raised by a line of the algorithms that cannot go on. It never leaves the coordinator."""

    def __init__(self, status: SolveStatus) -> None:
        super().__init__(status)
        self.status = status
