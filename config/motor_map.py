"""A model whose limit is a table. `motor_map.yaml` uses it; see docs/models.md."""

import casadi

from intersection_pdip import VehicleModel

MOTOR_SPEEDS = [0, 100, 200, 300, 400, 500, 600, 700, 800, 1000]  # rad/s
PEAK_TORQUES = [300, 300, 295, 265, 215, 172, 140, 116, 97, 68]  # Nm
peak_torque = casadi.interpolant("peak_torque", "bspline", [MOTOR_SPEEDS], PEAK_TORQUES)


class Van(VehicleModel):
    """A van whose motor's torque falls with its speed, as the data sheet says."""

    parameters = {
        "mass": 3000.0,  # kg
        "gearing": 28.0,  # 1/m: gear ratio over wheel radius
        "drag": 0.9,  # N / (m/s)^2
        "max_braking": 6.0,  # m/s^2
    }
    inputs = ("drive", "brake")  # forces per unit of mass, in m/s^2

    def resistance(self, speed):
        return self.p.drag * speed**2 / self.p.mass

    def drive_limit(self, speed):
        return peak_torque(self.p.gearing * speed) * self.p.gearing / self.p.mass

    def dynamics(self, x, u):
        return [u[0] - u[1] - self.resistance(x[1])]

    def input_bounds(self):
        return [(-1.0, max(PEAK_TORQUES) * self.p.gearing / self.p.mass), (0, self.p.max_braking)]

    def max_speed(self):
        return MOTOR_SPEEDS[-1] / self.p.gearing

    def constraints(self, x, u):
        return [u[0] - self.drive_limit(x[1])]

    def stage_cost(self, x, u, reference_speed):
        speed_error = (x[1] - reference_speed) / reference_speed
        effort = (u[0] - self.resistance(reference_speed)) ** 2 + u[1] ** 2
        return speed_error**2 + effort / 25

    def inputs_for(self, x, acceleration):
        """The motor brakes as far as it can, and the friction brake does the rest."""
        lowest, highest = self.input_bounds()[0]
        force = acceleration + self.resistance(x[1])
        drive = casadi.fmin(
            casadi.fmax(force, lowest), casadi.fmin(highest, self.drive_limit(x[1]))
        )
        return [drive, casadi.fmin(casadi.fmax(lowest - force, 0), self.p.max_braking)]
