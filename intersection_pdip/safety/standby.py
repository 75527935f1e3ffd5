"""How a scenario's placed vehicles stop if they hear from nobody, and how an agent starts."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from intersection_pdip.arrays import NO_FLOATS, Floats
from intersection_pdip.model.driver import Driver, Trajectory
from intersection_pdip.protocol.messages import (
    IN_VEHICLE,
    ON_SIGHT,
    PROTOCOL,
    Command,
    State,
    Status,
)
from intersection_pdip.protocol.periods import TICK, Periods
from intersection_pdip.safety.brakes import Brakes
from intersection_pdip.safety.clearances import Clearances, clearances_of
from intersection_pdip.safety.conduct import FALTERED, FOLLOWING
from intersection_pdip.safety.digest import junction_digest
from intersection_pdip.safety.promise import passage_number, window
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
    return range(periods.grace, min(periods.covering(periods.guard), 1) - 1, -1)


def _assured(scenario: Scenario, driver: Driver, periods: Periods) -> Floats:
    """Return where a listed vehicle is at least, if it brakes as hard as it can from the start."""
    margins, vehicle = clearances_of(scenario).margins, driver.vehicle
    brakes = Brakes(scenario, driver, margins, periods)
    return brakes.least_course(vehicle.position, vehicle.speed, 0.0) + margins.retreat


def _options(driver: Driver, grace: int, longest: int) -> Iterator[Standby]:
    for acceleration in (0.0, 1.0):
        for extra in range(longest):
            yield _stop(driver, 0, grace + extra, acceleration)


@lru_cache(maxsize=64)
def _lane(
    scenario: Scenario, lane: str, periods: Periods, sudden: bool
) -> tuple[dict[str, Standby], bool]:
    """Stop a lane's first vehicles, each just late enough to stay ahead of the one behind.

    Also return whether that keeps them all apart and before the junction, if `sudden` even if
    any of them brakes at once.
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
                ahead = _assured(scenario, driver, periods) if sudden else ahead
                behind = stops[follower.id][0].states[:, 0] if follower else ahead
                if not follower or _clearance(clearances, vehicle, ahead, follower, behind) >= 0.0:
                    found = option
                    break
            safe = safe and found is not None
            stops[vehicle.id], follower = found or _stop(driver, 0, grace), vehicle
        if safe:
            break
    return stops, safe


def _staged(scenario: Scenario, lane: str, periods: Periods) -> tuple[dict[str, Standby], bool]:
    """Return a lane's stops. Vehicles that start too close for a sudden stop get the usual ones."""
    if scenario.safety.sudden_stops and (found := _lane(scenario, lane, periods, True))[1]:
        return found
    return _lane(scenario, lane, periods, False)


def starts_safely(scenario: Scenario, realtime: bool) -> bool:
    """Say whether the listed vehicles would stay apart even if none ever heard from the center."""
    periods, sudden = Periods.of(scenario, realtime), scenario.safety.sudden_stops
    return all(_lane(scenario, lane, periods, sudden)[1] for lane in scenario.junction.lanes)


def unsafe_starts(scenario: Scenario, periods: Periods) -> Iterator[Status]:
    """Yield the first promises in the lanes that braking alone does not make safe.

    The center cannot wait to hear these: it might grant a crossing straight through them.
    """
    margins = clearances_of(scenario).margins
    for lane in scenario.junction.lanes if scenario.safety.layer else ():
        stops, safe = _staged(scenario, lane, periods)
        vehicles = [v for v in scenario.vehicles if v.route.lane == lane and not safe]
        leader = ""
        for vehicle in sorted(vehicles, key=lambda v: -v.position):
            driver = Driver(vehicle, scenario.horizon, margins.reserve)
            positions = stops[vehicle.id][0].states[:, 0]
            positions = np.append(positions, positions[-1])
            sure = (
                _assured(scenario, driver, periods) if scenario.safety.sudden_stops else positions
            )
            yield Status(
                protocol=PROTOCOL,
                sender=vehicle.id,
                channel="",
                stamp=0.0,
                sequence=0,
                answers=0,
                route=vehicle.route.id,
                length=vehicle.type.length,
                width=vehicle.type.width,
                leader=leader,
                step=0,
                promise=sure - margins.retreat,
                intent=positions,
                limited=False,
                plan=0,
                tracking_error=0.0,
                summary=NO_FLOATS,
                passage=passage_number(0.0),
                reach=positions.item(-1),
                conduct=FOLLOWING,
                stops=np.array(Brakes(scenario, driver, margins, periods).stop_points),
                clock_error=0.0,
                junction=junction_digest(scenario),
            )
            leader = vehicle.id


def _standby(scenario: Scenario, driver: Driver, step: int, periods: Periods) -> Standby:
    """Return how a vehicle that is found at a period stops, unless told otherwise."""
    vehicle = driver.vehicle
    if not scenario.safety.layer:
        free = driver.drive(driver.at(step, vehicle.position, vehicle.speed), step)
        return free, free.last
    listed = (v.id == vehicle.id and v.position == vehicle.position for v in scenario.vehicles)
    if step == 0 and any(listed):
        return _staged(scenario, vehicle.route.lane, periods)[0][vehicle.id]
    for grace in _graces(periods):
        option = _stop(driver, step, grace)
        if option[0].states[-1, 0] <= clearances_of(scenario).hold(vehicle.movement):
            break
    return option


def find_standby(
    scenario: Scenario, driver: Driver, periods: Periods, state: State
) -> tuple[Standby, str] | None:
    """Return what a new agent's vehicle is committed to, and its conduct.

    Return None while an earlier agent's command is still running: its promise is not known.
    """
    step, dt, margins = periods.at(state.stamp), periods.dt, clearances_of(scenario).margins
    staged = _standby(scenario, driver, 0, periods)
    if abs(staged[0].last * dt - state.moving_until) < TICK:
        at = staged[0].state(max(step, 0), dt)[0]
        if step <= 0 or abs(at - state.position) <= 3 * margins.tracking:
            return staged, FOLLOWING
    if state.stamp < state.moving_until:
        return None
    # A command that has run out on the route ends at rest, whatever the sensors say.
    ran_out = state.moving_until > 0.0
    speed = 0.0 if ran_out or state.speed <= 0.05 else state.speed
    position = state.position - speed * (state.stamp - step * dt)
    found = Driver(
        replace(driver.vehicle, position=position, speed=speed), scenario.horizon, driver.reserve
    )
    return _standby(scenario, found, step, periods), FALTERED if ran_out else FOLLOWING


def command_for(
    name: str,
    trajectory: Trajectory,
    dt: float,
    *,
    stamp: float = 0.0,
    sequence: int = 0,
    mode: str = "standby",
    intent: Floats = NO_FLOATS,
    passage: int = 0,
    limit: float = 0.0,
) -> Command:
    """Return the message that commits a vehicle to a trajectory."""
    position, speed = np.ascontiguousarray(trajectory.states[:, :2].T)
    return Command(
        protocol=IN_VEHICLE,
        sender=name,
        channel=name,
        stamp=stamp,
        sequence=sequence,
        mode=mode,
        start_time=trajectory.step * dt,
        dt=dt,
        position=position,
        speed=speed,
        inputs=trajectory.inputs.ravel(),
        intent=intent,
        passage=passage,
        limit=limit,
    )


def standby_command(scenario: Scenario, vehicle: Vehicle, realtime: bool) -> Command:
    """Return what a vehicle that a scenario has placed follows until its agent's first command."""
    periods, reserve = Periods.of(scenario, realtime), clearances_of(scenario).margins.reserve
    trajectory, _ = _standby(scenario, Driver(vehicle, scenario.horizon, reserve), 0, periods)
    mode, intent = ON_SIGHT if scenario.signal else "standby", trajectory.states[:, 0].copy()
    return command_for(vehicle.id, trajectory, periods.dt, mode=mode, intent=intent)
