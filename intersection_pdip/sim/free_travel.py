"""The time that a vehicle needs alone, against which its delay is measured."""

from dataclasses import replace
from functools import lru_cache

from intersection_pdip.api import ColdSolve
from intersection_pdip.model.driver import Driver
from intersection_pdip.safety.promise import passing_time
from intersection_pdip.scenario.types import Scenario, SolverOptions, Vehicle


def free_travel_time(scenario: Scenario, vehicle: Vehicle) -> float:
    """Return the seconds that a vehicle needs to the end of its route when it is alone."""
    kind = vehicle.type
    key = (
        kind.model,
        tuple(kind.parameters.items()),
        vehicle.route,
        vehicle.position,
        vehicle.speed,
        vehicle.reference_speed,
    )
    known = _travel_times(scenario)
    if key not in known:
        horizon, route = scenario.horizon, vehicle.route
        driver = Driver(vehicle, horizon)
        course = driver.drive(driver.at(0, vehicle.position, vehicle.speed), 0)
        steps = max(horizon.steps, len(course.inputs) + 25)
        alone = replace(
            scenario,
            vehicles=(vehicle,),
            order="fcfs",
            horizon=replace(horizon, steps=steps),
            solver=SolverOptions(),
        )
        plan = ColdSolve(alone).run().plans.get(vehicle.id)
        known[key] = passing_time((plan or course).states[:, 0].copy(), route.end, horizon.dt)
    return known[key]


@lru_cache(maxsize=2)
def _travel_times(scenario: Scenario) -> dict[tuple[object, ...], float]:
    """Return a scenario's memo. Those of earlier scenarios are let go."""
    return {}
