"""Vehicle models with tables."""

import casadi

from intersection_pdip.model.builtin import LaggedAcceleration

GRID = [0, 3, 7, 12, 13, 20, 31, 45]
VALUES = [0.2, 0.5, 0.4, 0.9, 1.0, 0.7, 0.8, 0.3]
cubic = casadi.interpolant("table", "bspline", [GRID], VALUES)
linear = casadi.interpolant("table", "linear", [GRID], VALUES[::-1])
pair = casadi.interpolant("pair", "bspline", [GRID], [*VALUES, *GRID])
surface = casadi.interpolant("surface", "linear", [[0, 1], [0, 1]], [1, 2, 3, 4])


class Tabled(LaggedAcceleration):
    """Tables of one name in every method, one inside another, and one with two outputs."""

    def dynamics(self, x, u):
        return [x[2] - cubic(x[1]), (u[0] - x[2]) / (self.p.lag + linear(30 * cubic(x[1])))]

    def constraints(self, x, u):
        return [u[0] * pair(x[1])[1] - 50]

    def stage_cost(self, x, u, reference_speed):
        return super().stage_cost(x, u, reference_speed) + cubic(x[1] + u[0]) ** 2

    def inputs_for(self, x, acceleration):
        return [cubic(acceleration)]


class Surface(LaggedAcceleration):
    def constraints(self, x, u):
        return [surface(casadi.vertcat(x[1], u[0])) - 9]
