"""An example of a vehicle model of your own. `own_model.yaml` uses it; see docs/models.md."""

import casadi

from intersection_pdip import VehicleModel


class Bus(VehicleModel):
    """A city bus whose drivetrain answers late, and whose standing passengers dislike jerk.

    The state is position, speed and the force at the wheels. Forces are per unit of mass, in
    m/s^2, so that all numbers are near 1.
    """

    parameters = {
        "mass": 12_000.0,  # kg
        "drag": 3.9,  # N / (m/s)^2
        "max_power": 200e3,  # W
        "max_drive": 1.5,  # m/s^2
        "max_braking": 6.0,  # m/s^2
        "top_speed": 22.0,  # m/s
        "lag": 0.4,  # s
        "jerk_weight": 0.05,
    }
    inputs = ("demand",)
    extra_states = ("wheel_force",)

    def resistance(self, speed):
        return self.p.drag * speed**2 / self.p.mass

    def dynamics(self, x, u):
        """The derivatives of all states but the position."""
        return [x[2] - self.resistance(x[1]), (u[0] - x[2]) / self.p.lag]

    def steady_state(self, speed):
        """The extra states while cruising."""
        return [self.resistance(speed)]

    def input_bounds(self):
        return [(-self.p.max_braking, self.p.max_drive)]

    def max_speed(self):
        return self.p.top_speed

    def constraints(self, x, u):
        """The engine's power limit, as `... <= 0`."""
        return [self.p.mass * u[0] * x[1] / self.p.max_power - 1]

    def stage_cost(self, x, u, reference_speed):
        speed_error = (x[1] - reference_speed) / reference_speed
        effort = (u[0] - self.resistance(reference_speed)) / self.p.max_drive
        jerk = (u[0] - x[2]) / self.p.lag
        return speed_error**2 + effort**2 + self.p.jerk_weight * jerk**2

    def inputs_for(self, x, acceleration):
        """The demand that comes closest to an acceleration, within every limit above."""
        force = acceleration + self.resistance(x[1])
        demand = force + 0.5 * (force - x[2])
        by_power = self.p.max_power / (self.p.mass * casadi.fmax(x[1], 0.1))
        highest = casadi.fmin(self.p.max_drive, by_power)
        return [casadi.fmin(casadi.fmax(demand, -self.p.max_braking), highest)]
