"""Compiles and loads what each role will need, so that no solve waits for it."""

from collections.abc import Iterable
from importlib import import_module

from intersection_pdip.model.driver import Driver
from intersection_pdip.model.registry import model_class
from intersection_pdip.model.stop_points import StopPoints
from intersection_pdip.ordering.summary import summarize
from intersection_pdip.pdip.lane import exact_form
from intersection_pdip.pdip.plan_solver import PlanSolver
from intersection_pdip.pdip.stand_in import point
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.scenario.types import CURVE_FORMS, Scenario, Vehicle
from intersection_pdip.solver.center_block import CenterBlock
from intersection_pdip.solver.lane_block import LaneShape
from intersection_pdip.solver.lane_curves import CurveLane
from intersection_pdip.solver.vehicle_block import Shape, VehicleBlock
from intersection_pdip.solver.vehicle_curves import CurveBlock

_ANY_STOPS = StopPoints(hardest=1.0, guaranteed=1.0, reaction=0.0)
"""Only whether there are stop points decides which kernels are needed."""


def warm_vehicles(scenario: Scenario, vehicles: Iterable[Vehicle]) -> None:
    """Load the vehicles' models and kernels."""
    stops = _ANY_STOPS if scenario.safety.sudden_stops else None
    for vehicle in {vehicle.type.model: vehicle for vehicle in vehicles}.values():
        shape = Shape(
            "factored", 0, floor=False, ahead=False, behind=False, headway=0.0, stops=stops
        )
        driver = Driver(vehicle, scenario.horizon)
        VehicleBlock(driver, shape)
        if scenario.solver.rear_end in CURVE_FORMS:
            CurveBlock(driver, shape._replace(ahead=True), (0, scenario.horizon.steps))


def rehearse(scenario: Scenario, vehicle: Vehicle) -> None:
    """Make a plan and a summary once, since first calls are several times slower."""
    driver = Driver(vehicle, scenario.horizon, clearances_of(scenario).margins.reserve)
    head = driver.at(0, vehicle.position, vehicle.speed)
    PlanSolver(driver, floors=False).solve(head, 0, head.states[0], None, None)
    summarize(driver, head.states[0])


def warm_lane(scenario: Scenario, stand_ins: bool = False) -> None:
    """Load a lane's kernels for each number of states that the scenario's types have."""
    route = next(iter(scenario.junction.routes.values()))
    if stand_ins:
        warm_vehicles(scenario, [point("", route, 1.0)])
    others = {kind.model for kind in scenario.vehicle_types.values()} - {"electric"}
    least = 2 + scenario.safety.sudden_stops
    for states in {least, *(least + len(model_class(name).extra_states) for name in others)}:
        exact_form(scenario.solver.rear_end)(LaneShape(2, 0.0, (0, 0), (states, states)))
    if scenario.solver.rear_end in CURVE_FORMS:
        CurveLane(LaneShape(2, 0.0, (0, 0), ()), 2, dual=False)


def warm_center(scenario: Scenario) -> None:
    """Load the center's kernels, and the libraries that choose the order."""
    CenterBlock(0, (), 0, 0)
    if scenario.order == "optimize":
        import_module("osqp")
        import_module("scipy.sparse")


def warm_conflicts(scenario: Scenario) -> None:
    """Derive every conflict of the junction, which on a map takes seconds."""
    for first in scenario.movements:
        clearances_of(scenario).hold(first)
        for second in scenario.movements:
            scenario.junction.conflict(first, second)
