"""SUMO's human drivers: the same in the plant and in the baselines."""

import math

import numpy as np

from intersection_pdip.model.compiled import load_model
from intersection_pdip.scenario.types import Scenario, Vehicle
from intersection_pdip.sumo.network import Network

HEADWAY = 1.0
"""s; SUMO's default."""
_BRAKING = 4.5
"""m/s^2; SUMO's default, unless the vehicle's brakes are weaker."""
_GRID = 0.25


def _acceleration(vehicle: Vehicle, wanted: float) -> float:
    """Return what the model makes of a wanted acceleration at half its reference speed."""
    model, step = load_model(vehicle.type), 0.05
    speed = vehicle.reference_speed / 2
    state = model.cruise_state(0.0, speed)
    for _ in range(40):  # lets a lagging actuator settle
        state[1] = speed
        state = model.step(state, model.inputs_for(state, wanted), step)
    return abs(state.item(1) - speed) / step


def driver_type(scenario: Scenario, vehicle: Vehicle) -> dict[str, float]:
    """Return the attributes of the vType with which a human drives a vehicle."""
    most = scenario.signal.acceleration if scenario.signal else math.inf
    return {
        "length": vehicle.type.length,
        "width": vehicle.type.width,
        "minGap": scenario.safety.min_gap,
        "maxSpeed": load_model(vehicle.type).max_speed,
        "desiredMaxSpeed": vehicle.reference_speed,
        "accel": min(_acceleration(vehicle, 20.0), most),
        "decel": min(_acceleration(vehicle, -20.0), _BRAKING),
        # Dawdling or a spread of speeds would cost SUMO time that ours do not lose.
        "sigma": scenario.disturbance.dawdling,
        "speedFactor": 1,
        "speedDev": 0,
        # Our vehicles keep their lanes too.
        "lcSpeedGain": 0,
        "lcKeepRight": 0,
        "lcCooperative": -1,
    }


def safe_speed(room: float, braking: float, reaction: float = HEADWAY) -> float:
    """Return the speed from which a driver stops in so many m."""
    return (
        math.sqrt((reaction * braking) ** 2 + 2.0 * braking * max(room, 0.0)) - reaction * braking
    )


def time_alone(network: Network, vehicle: Vehicle, kind: dict[str, float]) -> float:
    """Return the s that a driver who does not dawdle needs on an empty road, at green."""
    half, stretches = 0.5 * vehicle.type.length, network.stretches[vehicle.route]
    count = math.ceil((vehicle.route.end - vehicle.position) / _GRID) + 1
    fronts = np.linspace(vehicle.position, vehicle.route.end, count) + half
    lanes = np.searchsorted([each.start for each in stretches], fronts, "right") - 1
    squares = np.minimum([stretches[i].speed for i in lanes], vehicle.reference_speed) ** 2
    rise, fall = 2.0 * kind["accel"] * fronts, 2.0 * kind["decel"] * fronts
    squares = np.minimum.accumulate((squares + fall)[::-1])[::-1] - fall
    squares[0] = min(squares[0], vehicle.speed**2)
    speeds = np.sqrt(np.maximum(np.minimum.accumulate(squares - rise) + rise, 0.0))
    return float((2.0 * np.diff(fronts) / (speeds[1:] + speeds[:-1])).sum())
