"""The vehicle models that ship with the package."""

from collections.abc import Sequence
from typing import ClassVar

import casadi

from intersection_pdip.model.base import Expression, VehicleModel

AIR_DENSITY = 1.2
GRAVITY = 9.81


def _clip(value: Expression, low: Expression, high: Expression) -> Expression:
    return casadi.fmin(casadi.fmax(value, low), high)


class Electric(VehicleModel):
    """The paper's electric vehicle, (34), with its tracking cost, (35).

    The default values are this project's `car`; the paper does not print its own.
    """

    parameters: ClassVar[dict[str, float]] = {
        "mass": 1700.0,
        "gear_ratio": 7.9,
        "wheel_radius": 0.32,
        "drag_area": 0.736,
        "rolling_resistance": 0.015,
        "max_torque": 250.0,
        "max_power": 80e3,
        "max_motor_speed": 1047.0,
        "max_brake_force": 10e3,
    }
    inputs = ("torque", "brake_force")

    @property
    def gearing(self) -> Expression:
        """Wheel force per torque, and motor speed per road speed, in 1/m."""
        return self.p.gear_ratio / self.p.wheel_radius

    def resistance(self, speed: Expression) -> Expression:
        """Return drag and rolling resistance, in N."""
        rolling = self.p.rolling_resistance * self.p.mass * GRAVITY
        return 0.5 * AIR_DENSITY * self.p.drag_area * speed**2 + rolling

    def dynamics(self, x: Expression, u: Expression) -> Sequence[Expression]:
        """Newton's second law along the path."""
        return [(self.gearing * u[0] - u[1] - self.resistance(x[1])) / self.p.mass]

    def input_bounds(self) -> Sequence[tuple[Expression, Expression]]:
        """The motor drives and brakes; the friction brake only brakes."""
        return [(-self.p.max_torque, self.p.max_torque), (0.0, self.p.max_brake_force)]

    def max_speed(self) -> Expression:
        """The motor's speed limit."""
        return self.p.max_motor_speed / self.gearing

    def constraints(self, x: Expression, u: Expression) -> Sequence[Expression]:
        """The motor's power limit."""
        return [u[0] * self.gearing * x[1] / self.p.max_power - 1.0]

    def stage_cost(self, x: Expression, u: Expression, reference_speed: Expression) -> Expression:
        """Squared distance from cruising at the reference speed."""
        cruising = self.resistance(reference_speed) / self.gearing
        return (
            ((x[1] - reference_speed) / reference_speed) ** 2
            + ((u[0] - cruising) / self.p.max_torque) ** 2
            + (u[1] / self.p.max_brake_force) ** 2
        )

    def inputs_for(self, x: Expression, acceleration: Expression) -> Sequence[Expression]:
        """Share braking between the motor and the friction brake in proportion to their limits."""
        force = self.p.mass * acceleration + self.resistance(x[1])
        motor_limit = self.gearing * self.p.max_torque
        drive_limit = casadi.fmin(motor_limit, self.p.max_power / casadi.fmax(x[1], 1e-3))
        braking = _clip(-force / (motor_limit + self.p.max_brake_force), 0.0, 1.0)
        motor = _clip(force, 0.0, drive_limit) - braking * motor_limit
        return [motor / self.gearing, braking * self.p.max_brake_force]


class ElectricEnergy(Electric):
    """The electric vehicle, paying for the battery's energy as well.

    Battery power is the motor's mechanical power, negative when it regenerates, plus copper
    losses of `motor_loss * max_power` at full torque. `energy_weight` is the cost of one interval
    at `max_power`. It makes the vehicle cruise somewhat below its reference speed.
    """

    parameters: ClassVar[dict[str, float]] = {
        **Electric.parameters,
        "energy_weight": 0.3,
        "motor_loss": 0.08,
    }

    def stage_cost(self, x: Expression, u: Expression, reference_speed: Expression) -> Expression:
        """The tracking cost plus the weighted battery power."""
        mechanical = u[0] * self.gearing * x[1] / self.p.max_power
        power = mechanical + self.p.motor_loss * (u[0] / self.p.max_torque) ** 2
        return super().stage_cost(x, u, reference_speed) + self.p.energy_weight * power


class LaggedAcceleration(VehicleModel):
    """A drive-by-wire vehicle: it is asked for an acceleration, and follows with a lag.

    `lag` must be at least half of the horizon's `dt`, or one RK4 step is not stable.
    """

    parameters: ClassVar[dict[str, float]] = {
        "lag": 0.3,
        "max_acceleration": 3.0,
        "max_deceleration": 7.0,
        "max_speed": 40.0,
    }
    inputs = ("acceleration",)
    extra_states = ("actual_acceleration",)

    def dynamics(self, x: Expression, u: Expression) -> Sequence[Expression]:
        """A first-order lag."""
        return [x[2], (u[0] - x[2]) / self.p.lag]

    def input_bounds(self) -> Sequence[tuple[Expression, Expression]]:
        """What may be asked for."""
        return [(-self.p.max_deceleration, self.p.max_acceleration)]

    def max_speed(self) -> Expression:
        """A parameter."""
        return self.p.max_speed

    def stage_cost(self, x: Expression, u: Expression, reference_speed: Expression) -> Expression:
        """Squared speed error and demand."""
        speed_error = (x[1] - reference_speed) / reference_speed
        return speed_error**2 + (u[0] / self.p.max_acceleration) ** 2

    def inputs_for(self, x: Expression, acceleration: Expression) -> Sequence[Expression]:
        """Ask for more than is wanted while the actual acceleration trails behind."""
        demand = acceleration + 0.5 * (acceleration - x[2])
        return [_clip(demand, -self.p.max_deceleration, self.p.max_acceleration)]
