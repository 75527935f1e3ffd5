"""Answers the rounds in a vehicle's place, from its last D-matrix: the steps are chord steps."""

from collections.abc import Sequence
from typing import ClassVar

import casadi

from intersection_pdip.arrays import Floats
from intersection_pdip.model.base import Expression, VehicleModel
from intersection_pdip.model.driver import Driver
from intersection_pdip.model.stop_points import StopPoints
from intersection_pdip.pdip.vehicle import VehicleSolver
from intersection_pdip.scenario.types import Route, Scenario, Vehicle, VehicleType
from intersection_pdip.solver import factors
from intersection_pdip.solver.knots import node_forces
from intersection_pdip.solver.vehicle_block import VehicleBlock
from intersection_pdip.solver.vehicle_work import (
    OFFSET,
    TERM_SLOPES,
    TERM_TARGET,
    TERM_WEIGHT,
    by_node,
)


class Point(VehicleModel):
    """Kinematics alone. A D-matrix is put on it; its own cost is too small to count."""

    parameters: ClassVar[dict[str, float]] = {"drive": 3.0, "braking": 7.0, "top_speed": 40.0}
    inputs = ("acceleration",)

    def dynamics(self, x: Expression, u: Expression) -> Sequence[Expression]:
        """The input is the acceleration."""
        return [u[0]]

    def input_bounds(self) -> Sequence[tuple[Expression, Expression]]:
        """Each period's headroom takes the place of the upper bound."""
        return [(-self.p.braking, self.p.drive)]

    def max_speed(self) -> Expression:
        """A parameter."""
        return self.p.top_speed

    def stage_cost(self, x: Expression, u: Expression, reference_speed: Expression) -> Expression:
        """Every model needs one. The terminal cost of this one is found in a few sweeps."""
        return 1e-12 * (100.0 * (x[1] - reference_speed) ** 2 + u[0] ** 2)

    def inputs_for(self, x: Expression, acceleration: Expression) -> Sequence[Expression]:
        """The acceleration itself."""
        return [casadi.fmin(casadi.fmax(acceleration, -self.p.braking), self.p.drive)]


def point(name: str, route: Route, speed: float, **parameters: float) -> Vehicle:
    """Return a vehicle of that model, whose first guesses make for a speed."""
    kind = VehicleType(
        name="point", length=0.0, width=0.0, model=f"{__name__}:Point", parameters=parameters
    )
    return Vehicle(id=name, type=kind, route=route, position=0.0, speed=0.0, reference_speed=speed)


class StandIn(VehicleSolver):
    """Give it what it is to `know` before each Start. `rows` here only set its first guesses."""

    terms = True

    def __init__(
        self,
        scenario: Scenario,
        name: str,
        route: Route,
        limits: tuple[float, float],
        stops: StopPoints | None,
        rows: Floats,
    ) -> None:
        braking, top_speed = limits
        gain, offset = rows[factors.GAIN, -1], rows[factors.OFFSET, -1]
        # Rounded, so that most vehicles share a model.
        speed = min(max(round(offset / max(-gain, 1e-3), 1), 0.1), top_speed)
        drive = max(round(float(rows[factors.HEADROOM].mean()), 1), 0.1)
        vehicle = point(name, route, speed, drive=drive, braking=braking, top_speed=top_speed)
        driver = Driver(vehicle, scenario.horizon)
        super().__init__(driver, scenario.safety.time_headway, lambda _: self._outset, stops)
        self._outset: tuple[Floats, Floats | None]
        self._rows = rows

    def know(self, state: Floats, floor: Floats | None, rows: Floats) -> None:
        """Take the state and the floor of the next solve, and the D-matrix from its start on."""
        self._outset, self._rows = (state, floor), rows

    def initialize(self, block: VehicleBlock) -> None:
        """Put the D-matrix on the block, and go on as a vehicle does."""
        rows, terms, model = self._rows, block.work.terms[:-1], block.driver.model
        terms[:, TERM_WEIGHT], terms[:, TERM_TARGET] = factors.weights(rows), rows[factors.OFFSET]
        terms[:, TERM_SLOPES + 1], terms[:, -1] = -rows[factors.GAIN], model.scale[0]
        block.runs[OFFSET, 1] = (model.high[0] - rows[factors.HEADROOM]) / model.scale[0]
        super().initialize(block)

    def share(self) -> tuple[Floats, Floats]:
        """Return its positions in the solve in hand, and the forces on them."""
        assert self.block is not None
        return by_node(self.block.work, "z")[:, 0].copy(), node_forces(self.block)
