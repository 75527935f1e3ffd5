"""The class that a vehicle model derives from."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, ClassVar

Expression = Any
"""A CasADi expression or a number."""

MOST_STATES = 48
"""With position and speed. A solve's time grows with up to the fourth power of their number."""


class VehicleModel(ABC):
    """Longitudinal dynamics, limits and cost, as CasADi expressions.

    `x` is the state: position, speed and then `extra_states`. `u` holds the `inputs`. A parameter
    is the symbol `self.p.<name>`, so all vehicle types of one model share its compiled code.
    Dynamics and costs must not depend on the position.
    """

    parameters: ClassVar[dict[str, float]] = {}
    """Names and default values. A scenario's `vehicle_types` may set any of them."""
    inputs: ClassVar[tuple[str, ...]] = ()
    extra_states: ClassVar[tuple[str, ...]] = ()

    def __init__(self, p: SimpleNamespace) -> None:
        self.p = p

    @abstractmethod
    def dynamics(self, x: Expression, u: Expression) -> Sequence[Expression]:
        """Return the time derivatives of the speed and of the extra states."""

    @abstractmethod
    def input_bounds(self) -> Sequence[tuple[Expression, Expression]]:
        """Return the finite (lowest, highest) value of each input."""

    @abstractmethod
    def max_speed(self) -> Expression:
        """Return the highest speed, in m/s."""

    @abstractmethod
    def stage_cost(self, x: Expression, u: Expression, reference_speed: Expression) -> Expression:
        """Return the cost of one interval. The terminal cost is derived from it."""

    @abstractmethod
    def inputs_for(self, x: Expression, acceleration: Expression) -> Sequence[Expression]:
        """Return the inputs, within all limits, that come closest to an acceleration.

        Feedback, the fallback plan and the first guess drive the vehicle through this.
        """

    def constraints(self, x: Expression, u: Expression) -> Sequence[Expression]:
        """Return further limits, each `<= 0` and scaled to about 1."""
        return []

    def steady_state(self, speed: Expression) -> Sequence[Expression]:
        """Return the extra states when cruising at a speed."""
        return [0.0] * len(self.extra_states)
