"""Checks a plan of `electric` vehicles by replaying its inputs alone, in plain NumPy.

It uses neither the package's models nor the plan's states or crossing times.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_discrete_are
from scipy.optimize import brentq

from benchmarks.couplings import neighbours, precedences
from intersection_pdip.arrays import Floats
from intersection_pdip.scenario.types import Scenario, Vehicle


@dataclass(frozen=True)
class Replay:
    """The cost of a plan, and the largest violation of each kind of constraint (0 if none).

    `torque`, `brake_force` and `power` are shares of their limits. `speed` is in m/s, `rear_end`
    in m and `side` in s.
    """

    cost: float
    violations: Mapping[str, float]

    @property
    def worst(self) -> float:
        """The largest violation."""
        return max(self.violations.values())


@dataclass(frozen=True)
class _Electric:
    mass: float = 1700.0
    gear_ratio: float = 7.9
    wheel_radius: float = 0.32
    drag_area: float = 0.736
    rolling_resistance: float = 0.015
    max_torque: float = 250.0
    max_power: float = 80e3
    max_motor_speed: float = 1047.0
    max_brake_force: float = 10e3

    @property
    def gearing(self) -> float:
        return self.gear_ratio / self.wheel_radius

    def resistance(self, speed: float) -> float:
        return 0.5 * 1.2 * self.drag_area * speed**2 + self.rolling_resistance * self.mass * 9.81

    def step(self, state: Floats, inputs: Floats, duration: float) -> Floats:
        force = self.gearing * inputs[0] - inputs[1]
        slopes = [np.zeros(2)]
        for share in (0.0, 0.5, 0.5, 1.0):
            speed = state[1] + share * duration * slopes[-1][1]
            slopes.append(np.array([speed, (force - self.resistance(speed)) / self.mass]))
        return state + duration * np.average(slopes[1:], axis=0, weights=[1, 2, 2, 1])


class _Drive:
    """One vehicle under its inputs [K, 2]."""

    def __init__(self, vehicle: Vehicle, inputs: Floats, dt: float) -> None:
        if vehicle.type.model != "electric":
            raise ValueError(f"{vehicle.id}: only the model `electric` can be replayed")
        self.model, self.inputs, self.dt = _Electric(**vehicle.type.parameters), inputs, dt
        states = [np.array([vehicle.position, vehicle.speed])]
        for applied in inputs:
            states.append(self.model.step(states[-1], applied, dt))
        self.states = np.array(states)
        self.positions, self.speeds = self.states.T

    def excesses(self) -> dict[str, Floats]:
        model, (torque, brake_force) = self.model, self.inputs.T
        braking, later = brake_force / model.max_brake_force, self.speeds[1:]
        return {
            "torque": np.abs(torque) / model.max_torque - 1,
            "brake_force": np.maximum(-braking, braking - 1),
            "power": torque * model.gearing * self.speeds[:-1] / model.max_power - 1,
            "speed": np.maximum(-later, later - model.max_motor_speed / model.gearing),
        }

    def cost(self, reference: float) -> float:
        model = self.model
        steady = np.array([reference, model.resistance(reference) / model.gearing, 0.0])
        scale = np.array([reference, model.max_torque, model.max_brake_force])
        errors = (np.column_stack([self.speeds[:-1], self.inputs]) - steady) / scale

        def next_speed(point: Floats) -> float:
            return float(model.step(np.array([0.0, point[0]]), point[1:], self.dt)[1])

        shifts = 1e-4 * np.diag(scale)
        changes = [next_speed(steady + shift) - next_speed(steady - shift) for shift in shifts]
        slopes = np.array([changes]) / (2e-4 * scale)
        weights = np.diag(scale**-2.0)
        final = solve_discrete_are(slopes[:, :1], slopes[:, 1:], weights[:1, :1], weights[1:, 1:])
        return float(np.sum(errors**2) + final.item() * (self.speeds[-1] - reference) ** 2)

    def time_at(self, position: float) -> float:
        """Return when the vehicle first passes a position; it coasts on beyond the horizon."""
        passed = np.flatnonzero(self.positions >= position)
        if passed.size == 0:
            rest, speed = position - self.positions[-1], self.speeds[-1]
            return float(len(self.inputs) * self.dt + rest / speed) if speed > 0 else math.inf
        k = passed[0] - 1

        def beyond(elapsed: float) -> float:
            return float(self.model.step(self.states[k], self.inputs[k], elapsed)[0] - position)

        return float(k * self.dt + brentq(beyond, 0.0, self.dt))


def replay(scenario: Scenario, order: Sequence[str], inputs: Mapping[str, Floats]) -> Replay:
    """Replay each vehicle's torques and brake forces [K, 2] from its initial state."""
    drives = {}
    for vehicle in scenario.vehicles:
        applied = np.asarray(inputs[vehicle.id], dtype=float)
        if applied.shape != (scenario.horizon.steps, 2) or not np.isfinite(applied).all():
            raise ValueError(
                f"{vehicle.id}: the inputs must be {scenario.horizon.steps} finite pairs"
            )
        drives[vehicle.id] = _Drive(vehicle, applied, scenario.horizon.dt)
    violations = {"rear_end": 0.0, "side": 0.0}

    def note(kind: str, excess: Floats | float) -> None:
        violations[kind] = max(violations.get(kind, 0.0), float(np.max(excess)))

    for drive in drives.values():
        for kind, excess in drive.excesses().items():
            note(kind, excess)
    for pair in neighbours(scenario):
        follower = drives[pair.follower]
        needed = follower.positions + scenario.safety.time_headway * follower.speeds + pair.distance
        note("rear_end", (needed - drives[pair.leader].positions)[1:])
    for leaving, entering in precedences(scenario, order):
        entered = drives[entering.vehicle].time_at(entering.position)
        if math.isfinite(entered):
            note("side", drives[leaving.vehicle].time_at(leaving.position) - entered)
    cost = sum(drives[vehicle.id].cost(vehicle.reference_speed) for vehicle in scenario.vehicles)
    return Replay(cost, violations)
