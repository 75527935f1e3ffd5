"""Vehicle models with the mistakes that users make."""

import math

import casadi

from intersection_pdip.model.base import VehicleModel
from intersection_pdip.model.builtin import LaggedAcceleration


class Adjustable(LaggedAcceleration):
    """Sound by default. Its parameters break it in several ways, for one compilation."""

    parameters = LaggedAcceleration.parameters | {
        "drag_from": -100.0,
        "cost_from": -100.0,
        "speed_weight": 1.0,
    }

    def dynamics(self, x, u):
        speed, acceleration = super().dynamics(x, u)
        return [speed - 1e-3 * casadi.sqrt(x[1] - self.p.drag_from), acceleration]

    def stage_cost(self, x, u, reference_speed):
        error = (x[1] - reference_speed) / reference_speed
        return self.p.speed_weight * error**2 + u[0] ** 2 + 1e-6 * (x[1] - self.p.cost_from) ** 2.5


class Unfinished(VehicleModel):
    inputs = ("acceleration",)

    def dynamics(self, x, u):
        return [u[0]]


class NotAModel:
    pass


class NoInputs(LaggedAcceleration):
    inputs = ()


class InputsWithoutComma(LaggedAcceleration):
    inputs = "acceleration"


class ReturnsThePositionsRate(LaggedAcceleration):
    def dynamics(self, x, u):
        return [x[1], *super().dynamics(x, u)]


class ForgetsToReturn(LaggedAcceleration):
    def dynamics(self, x, u):
        super().dynamics(x, u)


class TooFewBounds(LaggedAcceleration):
    def input_bounds(self):
        return []


class WrongSteadyState(LaggedAcceleration):
    def steady_state(self, speed):
        return [0.0, 0.0]


class Hill(LaggedAcceleration):
    def dynamics(self, x, u):
        return [x[2] - casadi.sin(x[0]), u[0] - x[2]]


class MisspeltParameter(LaggedAcceleration):
    def dynamics(self, x, u):
        return [x[2], (u[0] - x[2]) / self.p.lagg]


class Branches(LaggedAcceleration):
    def dynamics(self, x, u):
        return [x[2] if x[1] > 0 else 0.0, u[0] - x[2]]


class UsesMath(LaggedAcceleration):
    """`math` turns a CasADi symbol into NaN without complaint."""

    def dynamics(self, x, u):
        return [x[2] - 0.1 * math.tanh(x[1]), u[0] - x[2]]


class UnsupportedOperation(LaggedAcceleration):
    def inputs_for(self, x, acceleration):
        return [casadi.fmod(acceleration, 3.0)]


class VectorCost(LaggedAcceleration):
    def stage_cost(self, x, u, reference_speed):
        return casadi.vertcat(x[1] - reference_speed, u[0]) ** 2
