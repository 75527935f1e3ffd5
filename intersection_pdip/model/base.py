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
    """The base class of a vehicle model: longitudinal dynamics, limits and cost, written in CasADi.

    Derive a class, set `inputs`, and define the five abstract methods. A scenario names it under
    `vehicle_types`, as `model: "file.py:Class"` or `model: "package.module:Class"`. The package
    makes the instance, calls the methods with CasADi symbols, and compiles what they return. So
    use `casadi.sqrt`, `casadi.fmin` and `casadi.if_else` in place of `math`, `min` and `if`.

    `dynamics`, `stage_cost` and `constraints` should be twice differentiable, and finite somewhat
    beyond the limits, since iterates can lie there. A class that cannot be used gives a
    `ScenarioError` when the scenario is read, or a `ModelError` when it is compiled.

    Attributes:
        inputs: A tuple with the names of the inputs `u`, at least one. Their units are yours.
        extra_states: A tuple with the names of up to 46 further states. The state `x` is the
            position along the route in m, the speed in m/s, and then these.
        parameters: Names and default values. A scenario's vehicle type may set any of them.
        p: The parameters inside a method, as in `self.p.mass`. They may be symbols, so that all
            vehicle types of one model share its compiled code.

    Example:
        import casadi

        class Cart(VehicleModel):
            inputs = ("acceleration",)
            parameters = {"drive": 2.0, "braking": 6.0}

            def dynamics(self, x, u):
                return [u[0]]

            def input_bounds(self):
                return [(-self.p.braking, self.p.drive)]

            def max_speed(self):
                return 20.0

            def stage_cost(self, x, u, reference_speed):
                return (x[1] / reference_speed - 1) ** 2 + (u[0] / self.p.drive) ** 2

            def inputs_for(self, x, acceleration):
                return [casadi.fmin(casadi.fmax(acceleration, -self.p.braking), self.p.drive)]
    """

    parameters: ClassVar[dict[str, float]] = {}
    inputs: ClassVar[tuple[str, ...]] = ()
    extra_states: ClassVar[tuple[str, ...]] = ()

    def __init__(self, p: SimpleNamespace) -> None:
        """Keep `p`, which has an attribute for each of `parameters`. The package calls this."""
        self.p = p

    @abstractmethod
    def dynamics(self, x: Expression, u: Expression) -> Sequence[Expression]:
        """Return the time derivatives of the speed, in m/s^2, and of each extra state, as a list.

        They must not depend on the position. An interval is one RK4 step, so keep every time
        constant above half of the scenario's `horizon.dt`.

        Args:
            x: The state: position in m, speed in m/s, and the extra states.
            u: The inputs, in the order of `inputs`.
        """

    @abstractmethod
    def input_bounds(self) -> Sequence[tuple[Expression, Expression]]:
        """Return a list with a finite (lowest, highest) pair for each input, in its own unit."""

    @abstractmethod
    def max_speed(self) -> Expression:
        """Return the highest speed, in m/s. It may depend on the parameters."""

    @abstractmethod
    def stage_cost(self, x: Expression, u: Expression, reference_speed: Expression) -> Expression:
        """Return the cost of one interval, a scalar that does not depend on the position.

        Penalise the speed error and every input: the terminal cost is the LQR cost-to-go of this
        cost at the reference speed, and must stabilise the model. All vehicles' costs are summed,
        so the scale sets a vehicle's priority. The built-in models sum the squares of the speed
        error over the reference speed, and of each input's deviation over its limit.

        Args:
            x: The state: position in m, speed in m/s, and the extra states.
            u: The inputs, in the order of `inputs`.
            reference_speed: The speed that the vehicle wants to drive, in m/s.
        """

    @abstractmethod
    def inputs_for(self, x: Expression, acceleration: Expression) -> Sequence[Expression]:
        """Return the list of inputs that comes closest to an acceleration, within all limits.

        The feedback, the braking fallback and the first guess drive the vehicle through this, so
        it must saturate at what the vehicle can really do. It need not be differentiable.

        Args:
            x: The state: position in m, speed in m/s, and the extra states.
            acceleration: The wanted acceleration in m/s^2, which may be far beyond the limits.
        """

    def constraints(self, x: Expression, u: Expression) -> Sequence[Expression]:
        """Return a list of further limits, each `<= 0` and scaled to about 1; by default none.

        They hold at the start of each interval. A power limit is `force * x[1] / max_power - 1`.

        Args:
            x: The state: position in m, speed in m/s, and the extra states.
            u: The inputs, in the order of `inputs`.
        """
        return []

    def steady_state(self, speed: Expression) -> Sequence[Expression]:
        """Return the list of extra states while cruising; by default zeros. A vehicle starts so.

        Args:
            speed: The constant speed, in m/s.
        """
        return [0.0] * len(self.extra_states)
