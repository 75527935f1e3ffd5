"""How a solve can end."""

from enum import StrEnum


class SolveStatus(StrEnum):
    """Only `SOLVED` yields plans."""

    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    """A side-collision or rear-end constraint cannot hold in this order."""
    STALLED = "stalled"
    """The steps became too short to make progress."""
    MAX_ITERATIONS = "max_iterations"
    NOT_FINITE = "not_finite"
    """A model gave a NaN or an infinity."""
    DEADLINE = "deadline"
    """The plans would have come too late."""
    NO_SAFE_PLAN = "no_safe_plan"
    """The vehicles start where neither a plan nor braking keeps them apart."""


class SolveFailed(Exception):  # noqa: N818
    """Raised by a line of the algorithms that cannot go on. It never leaves the coordinator."""

    def __init__(self, status: SolveStatus) -> None:
        super().__init__(status)
        self.status = status
