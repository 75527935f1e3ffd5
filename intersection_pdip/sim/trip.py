"""The record of one vehicle's journey."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Trip:
    """What one vehicle's journey came to."""

    id: str
    type: str
    route: str
    arrival: float
    """s, when it asked to enter."""
    entered: float
    left: float | None
    """s; None if it was still in the scene when the run ended."""
    delay: float | None
    stops: int
    energy: float
    """J of traction at the wheels; nothing is recovered."""
    cost: float
    tracking_error: float
    """m, the largest distance between the true and the committed position."""
    kind: str = "connected"
