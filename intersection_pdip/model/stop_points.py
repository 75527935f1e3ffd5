"""Where a vehicle would come to rest: the two points by which moving blocks space vehicles.

The near one is `p + v^2 / 2 hardest`, and the far one `p + reaction v + v^2 / 2 guaranteed`. The
safety layer and the solver use the same, so the layer does not normally cut plans short.
"""

from typing import NamedTuple, TypeVar

from intersection_pdip.arrays import Floats

Value = TypeVar("Value", float, Floats)

POSITION, NEAR_STOP, FAR_STOP = range(3)
"""What passes a mark: the vehicle's centre, or one of its stop points."""


class StopPoints(NamedTuple):
    """A follower's far stop point stays behind its leader's near one."""

    hardest: float
    """m/s^2 that the vehicle cannot exceed, however it brakes."""
    guaranteed: float
    """m/s^2 that it can always deliver."""
    reaction: float
    """s for which it may drive on before that braking acts."""

    def near(self, position: Value, speed: Value) -> Value:
        """Return the point that it is sure to reach."""
        return position + speed * speed / (2.0 * self.hardest)

    def far(self, position: Value, speed: Value) -> Value:
        """Return the point by which it is sure to be able to stop."""
        return position + speed * (self.reaction + speed / (2.0 * self.guaranteed))
