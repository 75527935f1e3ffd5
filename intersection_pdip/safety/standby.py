"""What a vehicle does before it has heard from anyone."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from intersection_pdip.arrays import NO_FLOATS, Floats
from intersection_pdip.model.driver import Driver, Trajectory
from intersection_pdip.protocol.messages import PROTOCOL, Command, Status
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.clearances import Clearances, clearances_of
from intersection_pdip.safety.promise import window
from intersection_pdip.scenario.types import Scenario, Vehicle

Standby = tuple[Trajectory, int]
"""A trajectory that ends at rest, and the period at which it starts to brake."""


def _stop(driver: Driver, step: int, grace: int, acceleration: float = 0.0) -> Standby:
    vehicle = driver.vehicle
    head = driver.at(step, vehicle.position, vehicle.speed)
    head = (
        driver.drive(head, step, steps=grace)
        if acceleration
        else driver.hold(head, step, 0.0, grace)
    )
    return driver.brake(head, step + grace, driver.deceleration), step + grace


def _clearance(
    clearances: Clearances, leader: Vehicle, ahead: Floats, follower: Vehicle, behind: Floats
) -> float:
    """Return the room to spare between two vehicles' positions, whose last values stay."""
    conflict = clearances.junction.conflict(leader.movement, follower.movement)
    if conflict is None:
        return np.inf
    count, margins = max(len(ahead), len(behind)), clearances.margins
    gaps = window(ahead, 0, count) - window(behind, 0, count)
    return float(gaps.min()) - conflict.offset - margins.gap - margins.retreat


def _graces(periods: Periods) -> range:
    """Return the periods to drive on before braking, from the wanted down to the least."""
    return range(
        periods.cold_lead + periods.handover, min(periods.covering(periods.guard), 1) - 1, -1
    )


def _options(driver: Driver, grace: int, longest: int) -> Iterator[Standby]:
    for acceleration in (0.0, 1.0):
        for extra in range(longest):
            yield _stop(driver, 0, grace + extra, acceleration)


@lru_cache(maxsize=64)
def _lane(scenario: Scenario, lane: str, periods: Periods) -> tuple[dict[str, Standby], bool]:
    """Stop a lane's first vehicles, each just late enough to stay ahead of the one behind.

    Also return whether that keeps them all apart and before the junction.
    """
    clearances = clearances_of(scenario)
    vehicles = sorted(
        (v for v in scenario.vehicles if v.route.lane == lane), key=lambda v: v.position
    )
    drivers = [
        Driver(vehicle, scenario.horizon, clearances.margins.reserve) for vehicle in vehicles
    ]
    for grace in _graces(periods):
        stops: dict[str, Standby] = {}
        safe, follower = True, None
        for driver in drivers:
            vehicle, found = driver.vehicle, None
            for option in _options(driver, grace, periods.covering(4.0)):
                ahead = option[0].states[:, 0]
                if ahead[-1] > clearances.hold(vehicle.movement):
                    continue
                behind = stops[follower.id][0].states[:, 0] if follower else ahead
                if not follower or _clearance(clearances, vehicle, ahead, follower, behind) >= 0.0:
                    found = option
                    break
            safe = safe and found is not None
            stops[vehicle.id], follower = found or _stop(driver, 0, grace), vehicle
        if safe:
            break
    return stops, safe


def starts_safely(scenario: Scenario, realtime: bool) -> bool:
    """Say whether the listed vehicles would stay apart even if none ever heard from the center."""
    periods = Periods.of(scenario, realtime)
    return all(_lane(scenario, lane, periods)[1] for lane in scenario.junction.lanes)


def unsafe_starts(scenario: Scenario, periods: Periods) -> Iterator[Status]:
    """Yield the first promises in the lanes that braking alone does not make safe.

    The center cannot wait to hear these: it might grant a crossing straight through them.
    """
    retreat = clearances_of(scenario).margins.retreat
    for lane in scenario.junction.lanes if scenario.safety.layer else ():
        stops, safe = _lane(scenario, lane, periods)
        vehicles = [v for v in scenario.vehicles if v.route.lane == lane and not safe]
        leader = ""
        for vehicle in sorted(vehicles, key=lambda v: -v.position):
            positions = stops[vehicle.id][0].states[:, 0]
            positions = np.append(positions, positions[-1])
            yield Status(
                PROTOCOL, vehicle.id, "", 0.0, 0, 0, vehicle.route.id, vehicle.type.length,
                vehicle.type.width, leader, 0, positions - retreat, positions, False, 0, 0.0,
                NO_FLOATS,
            )  # fmt: skip
            leader = vehicle.id


def standby(scenario: Scenario, driver: Driver, step: int, periods: Periods) -> Standby:
    """Return how a vehicle that comes into the scene at a period stops, unless told otherwise."""
    vehicle = driver.vehicle
    if not scenario.safety.layer:
        free = driver.drive(driver.at(step, vehicle.position, vehicle.speed), step)
        return free, free.last
    listed = (v.id == vehicle.id and v.position == vehicle.position for v in scenario.vehicles)
    if step == 0 and any(listed):
        return _lane(scenario, vehicle.route.lane, periods)[0][vehicle.id]
    for grace in _graces(periods):
        option = _stop(driver, step, grace)
        if option[0].states[-1, 0] <= clearances_of(scenario).hold(vehicle.movement):
            break
    return option


def command_for(
    name: str,
    trajectory: Trajectory,
    dt: float,
    stamp: float,
    sequence: int,
    mode: str,
    intent: Floats,
) -> Command:
    """Return the message that commits a vehicle to a trajectory."""
    position, speed = np.ascontiguousarray(trajectory.states[:, :2].T)
    return Command(
        PROTOCOL, name, name, stamp, sequence, mode, trajectory.step * dt, dt, position, speed,
        trajectory.inputs.ravel(), intent,
    )  # fmt: skip


def standby_command(scenario: Scenario, vehicle: Vehicle, now: float, realtime: bool) -> Command:
    """Return what the actuating node follows until the agent's first command."""
    periods, reserve = Periods.of(scenario, realtime), clearances_of(scenario).margins.reserve
    trajectory, _ = standby(
        scenario, Driver(vehicle, scenario.horizon, reserve), periods.at(now), periods
    )
    return command_for(
        vehicle.id, trajectory, periods.dt, now, 0, "standby", trajectory.states[:, 0].copy()
    )
