"""Derives from a VehicleModel the functions that the kernels call.

Each is `y = f(x, p)` on flat vectors, with matrices row-major. `p` holds the model's parameters
and then the interval, the reference speed and the input reserve. `z` is the state followed by the
inputs, each divided by its largest magnitude. The stages' functions work on many columns at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from types import SimpleNamespace

import casadi
from casadi import SX

from intersection_pdip.model.base import Expression, VehicleModel
from intersection_pdip.model.registry import ModelError
from intersection_pdip.model.tables import Tables
from intersection_pdip.native.binding import Signature

UNREACHABLE = 1e3
"""An acceleration that saturates any vehicle, in m/s^2."""


@dataclass(frozen=True)
class Derived:
    """A model's functions, with the sizes of their arguments and results."""

    functions: list[casadi.Function]
    signatures: dict[str, Signature]
    constraint_count: int
    tables: list[float]
    """What the functions' calls look up: `Tables.numbers`."""


def _column(values: Sequence[Expression], count: int | None = None, what: str = "") -> SX:
    if values is None:
        raise ModelError(f"{what or 'a method'} returned nothing")
    column = SX(values) if isinstance(values, SX) else SX(casadi.vertcat(*values))
    if count is not None and column.numel() != count:
        raise ModelError(f"{what} must return {count} value(s), not {column.numel()}")
    return casadi.reshape(column, column.numel(), 1)


def _flat(*parts: Expression) -> SX:
    return casadi.densify(casadi.vertcat(*(casadi.vec(SX(part).T) for part in parts)))


def _sizes(parts: Sequence[Expression]) -> tuple[int, ...]:
    return tuple(SX(part).numel() for part in parts)


def _stage(z: SX, successor: SX, cost: SX, limits: SX) -> tuple[list[Expression], list[Expression]]:
    costate, multiplier = SX.sym("costate", successor.numel()), SX.sym("multiplier", limits.numel())
    lagrangian = cost + casadi.dot(costate, successor) + casadi.dot(multiplier, limits)
    jacobian, gradient = casadi.jacobian(successor, z), casadi.gradient(cost, z)
    hessian, limit_jacobian = casadi.hessian(lagrangian, z)[0], casadi.jacobian(limits, z)
    results = [successor, jacobian, cost, gradient, hessian, limits, limit_jacobian]
    return [z, costate, multiplier], results


def _with_derivatives(value: SX, argument: SX) -> list[Expression]:
    return [value, casadi.gradient(value, argument), casadi.hessian(value, argument)[0]]


def derive(model_type: type[VehicleModel]) -> Derived:
    """Trace and differentiate a model."""
    symbols = {name: SX.sym(name) for name in model_type.parameters}
    model = model_type(SimpleNamespace(**symbols))
    dt, reference_speed, reserve = SX.sym("dt"), SX.sym("reference_speed"), SX.sym("reserve")
    p = casadi.vertcat(*symbols.values(), dt, reference_speed, reserve)
    states, inputs = 2 + len(model.extra_states), len(model.inputs)
    x, u, length = SX.sym("x", states), SX.sym("u", inputs), SX.sym("length")
    z, tables = casadi.vertcat(x, u), Tables()

    def column(values: Sequence[Expression], count: int | None = None, what: str = "") -> SX:
        return tables.expand(_column(values, count, what))

    def rate(state: SX, applied: SX) -> SX:
        rest = column(model.dynamics(state, applied), states - 1, "dynamics")
        return casadi.vertcat(state[1], rest)

    def runge_kutta(applied: SX, span: SX) -> SX:
        first = rate(x, applied)
        second = rate(x + span / 2 * first, applied)
        third = rate(x + span / 2 * second, applied)
        return x + span / 6 * (first + 2 * second + 2 * third + rate(x + span * third, applied))

    def inputs_for(acceleration: Expression) -> SX:
        return column(model.inputs_for(x, acceleration), inputs, "inputs_for")

    low = column([bound[0] for bound in model.input_bounds()], inputs, "input_bounds")
    high = column([bound[1] for bound in model.input_bounds()])
    scale = casadi.fmax(casadi.fabs(low), casadi.fabs(high))
    successor = runge_kutta(scale * u, dt)
    cost = column([model.stage_cost(x, scale * u, reference_speed)], 1, "stage_cost")
    limits = column(model.constraints(x, scale * u / (1 - reserve)), None, "constraints")
    if casadi.depends_on(casadi.vertcat(rate(x, u), cost), x[0]):
        raise ModelError("dynamics and stage_cost must not depend on the position, x[0]")

    passage, z_length = runge_kutta(scale * u, length)[0], casadi.vertcat(z, length)
    wanted = SX.sym("acceleration")
    hardest = [(1 - reserve) * inputs_for(sign * UNREACHABLE) for sign in (-1, 1)]
    reserved = casadi.fmin(
        casadi.fmax(inputs_for(wanted), casadi.fmin(*hardest)), casadi.fmax(*hardest)
    )
    excess = casadi.vertcat((low - u) / scale, (u - high) / scale, column(model.constraints(x, u)))
    assessed = column([model.stage_cost(x, u, length)])
    top_speed = column([model.max_speed()], 1, "max_speed")
    steady = column(model.steady_state(wanted), states - 2, "steady_state")

    # For stop points, the speed one node earlier is one more state: see `solver.vehicle_marks`.
    before, lead, share = SX.sym("before"), SX.sym("lead", 2), length / dt
    longer, longer_length = casadi.vertcat(x, before, u), casadi.vertcat(x, before, u, length)
    rounded = x[1] + ((before - x[1]) * (1 - share) ** 2 + (successor[1] - x[1]) * share**2) / 2
    stop = passage + rounded * (lead[0] + 0.5 * lead[1] * rounded)
    parts = {
        "stage": _stage(z, successor, cost, limits),
        "passage": ([z_length], _with_derivatives(passage, z_length)),
        "stop_stage": _stage(longer, casadi.vertcat(successor, x[1]), cost, limits),
        "stop_passage": ([longer_length, lead], _with_derivatives(stop, longer_length)),
        "drive": ([x, wanted], [runge_kutta(reserved, dt), reserved]),
        "step": ([z_length], [runge_kutta(u, length)]),
        "inputs_for": ([x, wanted], [inputs_for(wanted)]),
        "assess": ([z_length], [casadi.mmax(excess), assessed]),
        "constants": ([wanted], [low, high, top_speed, steady]),
    }
    functions, signatures = [], {}
    for name, (arguments, results) in parts.items():
        result = casadi.cse(tables.resolve(_flat(*results)))
        functions.append(casadi.Function(name, [casadi.vertcat(*arguments), p], [result]))
        signatures[name] = Signature(
            name, _sizes(arguments), _sizes([p]), _sizes(results), name.endswith("stage")
        )
    return Derived(functions, signatures, limits.numel(), tables.numbers)
