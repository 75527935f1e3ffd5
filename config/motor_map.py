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
        "max_braking": 7.0,  # m/s^2
    }
    inputs = ("wheel_force",)  # per unit of mass, in m/s^2

    def resistance(self, speed):
        return self.p.drag * speed**2 / self.p.mass

    def drive_limit(self, speed):
        return peak_torque(self.p.gearing * speed) * self.p.gearing / self.p.mass

    def dynamics(self, x, u):
        return [u[0] - self.resistance(x[1])]

    def input_bounds(self):
        return [(-self.p.max_braking, max(PEAK_TORQUES) * self.p.gearing / self.p.mass)]

    def max_speed(self):
        return MOTOR_SPEEDS[-1] / self.p.gearing

    def constraints(self, x, u):
        return [u[0] - self.drive_limit(x[1])]

    def stage_cost(self, x, u, reference_speed):
        speed_error = (x[1] - reference_speed) / reference_speed
        return speed_error**2 + ((u[0] - self.resistance(reference_speed)) / 5) ** 2

    def inputs_for(self, x, acceleration):
        lowest, highest = self.input_bounds()[0]
        force = casadi.fmax(acceleration + self.resistance(x[1]), lowest)
        return [casadi.fmin(force, casadi.fmin(highest, self.drive_limit(x[1])))]
