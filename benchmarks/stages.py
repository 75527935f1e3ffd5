"""A vehicle's stage functions for the peers, built from its `VehicleModel` class alone."""

from dataclasses import dataclass
from functools import cache
from types import SimpleNamespace

import casadi as ca
import numpy as np
from scipy.linalg import solve_discrete_are

from intersection_pdip.arrays import Floats
from intersection_pdip.model.registry import model_class
from intersection_pdip.scenario.types import Horizon, Vehicle


@dataclass(frozen=True)
class Stages:
    """Functions of the state `x` and the inputs `u`, which are divided by `input_scale`."""

    step: ca.Function
    """(x, u, duration) -> x after one RK4 step."""
    stage: ca.Function
    """(x, u) -> next state, cost, limits that must be <= 0."""
    terminal_cost: ca.Function
    cruise: ca.Function
    """speed -> the x (at position 0) and u that hold it."""
    input_scale: Floats
    input_bounds: Floats
    """[inputs, 2], scaled."""
    state_bounds: Floats
    """[states, 2]: only the speed has any."""

    @property
    def max_speed(self) -> float:
        """In m/s."""
        return float(self.state_bounds[1, 1])


def stages_of(vehicle: Vehicle, dt: float) -> Stages:
    """Return the functions of a vehicle; equal vehicles share them."""
    parameters = tuple(sorted(vehicle.type.parameters.items()))
    return _build(vehicle.type.model, parameters, vehicle.reference_speed, dt)


@dataclass(frozen=True)
class Guess:
    """Where a solver starts from, for one vehicle."""

    states: Floats
    """[states, K + 1]."""
    inputs: Floats
    """[inputs, K], scaled."""


def cruising(vehicle: Vehicle, horizon: Horizon) -> Guess:
    """Return the guess of constant speed."""
    state, holding = (x.full() for x in stages_of(vehicle, horizon.dt).cruise(vehicle.speed))
    states = np.tile(state, horizon.steps + 1)
    states[0] = vehicle.position + vehicle.speed * horizon.dt * np.arange(horizon.steps + 1.0)
    return Guess(states, np.tile(holding, horizon.steps))


@cache
def _build(
    name: str, parameters: tuple[tuple[str, float], ...], reference_speed: float, dt: float
) -> Stages:
    kind = model_class(name)
    model = kind(SimpleNamespace(**(kind.parameters | dict(parameters))))
    bounds = np.array([[float(low), float(high)] for low, high in model.input_bounds()])
    scale = np.abs(bounds).max(axis=1)
    x = ca.SX.sym("x", 2 + len(kind.extra_states))
    u = ca.SX.sym("u", len(kind.inputs))
    duration, speed = ca.SX.sym("duration"), ca.SX.sym("speed")
    inputs = u * scale

    def slope(state: ca.SX) -> ca.SX:
        return ca.vertcat(state[1], *model.dynamics(state, inputs))

    k1 = slope(x)
    k2 = slope(x + duration / 2 * k1)
    k3 = slope(x + duration / 2 * k2)
    k4 = slope(x + duration * k3)
    simplify = {"cse": True}
    after = x + duration / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    step = ca.Function("step", [x, u, duration], [after], simplify)
    cost = model.stage_cost(x, inputs, reference_speed)
    limits = ca.vertcat(ca.SX(0, 1), *model.constraints(x, inputs))
    stage = ca.Function("stage", [x, u], [step(x, u, dt), cost, limits], simplify)
    steady = ca.vertcat(0, speed, *model.steady_state(speed))
    holding = ca.vertcat(*model.inputs_for(steady, 0.0)) / scale
    cruise = ca.Function("cruise", [speed], [steady, holding])
    terminal_cost = _terminal_cost(stage, *cruise(reference_speed))
    state_bounds = np.tile([-np.inf, np.inf], (x.numel(), 1))
    state_bounds[1] = 0.0, float(model.max_speed())
    return Stages(step, stage, terminal_cost, cruise, scale, bounds / scale[:, None], state_bounds)


def _terminal_cost(stage: ca.Function, state: ca.DM, inputs: ca.DM) -> ca.Function:
    """Return the Riccati cost-to-go around a steady state, plus its costate's linear term."""
    x, u = ca.SX.sym("x", state.numel()), ca.SX.sym("u", inputs.numel())
    after, cost, _ = stage(x, u)
    free = ca.vertcat(x[1:], u)
    derivatives = [ca.jacobian(after[1:], free), *ca.hessian(cost, free)]
    jacobian, hessian, gradient = (
        value.full() for value in ca.Function("derivatives", [x, u], derivatives)(state, inputs)
    )
    n = state.numel() - 1
    a, b, weights = jacobian[:, :n], jacobian[:, n:], hessian / 2
    riccati = solve_discrete_are(a, b, weights[:n, :n], weights[n:, n:], s=weights[:n, n:])
    gain = -np.linalg.solve(
        weights[n:, n:] + b.T @ riccati @ b, weights[n:, :n] + b.T @ riccati @ a
    )
    # Taken under the feedback, the costate exists even where the open loop is an integrator.
    costate = np.linalg.solve(np.eye(n) - (a + b @ gain).T, gradient[:n] + gain.T @ gradient[n:])
    error = x[1:] - state[1:]
    return ca.Function("terminal", [x], [ca.bilin(riccati, error, error) + ca.dot(costate, error)])
