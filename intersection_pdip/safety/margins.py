"""The distances that the safety argument rests on: see docs/safety.md."""

from dataclasses import dataclass

from intersection_pdip.model.braking import braking_of
from intersection_pdip.model.registry import model_class
from intersection_pdip.scenario.types import Scenario, VehicleType

LEAST_TRACKING = 0.01
"""m. Even an undisturbed vehicle is a little off its trajectory between the nodes."""
LEAST_NOISE = 0.02
"""m and m/s. No odometry is trusted further."""
RETREAT = 0.2
CLOCK_TOLERANCE = {False: 0.02, True: 0.1}
"""s, without and with `sudden_stops`, under which any offset is allowed for."""


def surprise(noise: float) -> float:
    """Return the most by which the controller's estimate differs from a noisy measurement."""
    return 0.1 + 5.0 * max(noise, LEAST_NOISE)


def model_needs(kind: VehicleType, dt: float) -> tuple[float, float]:
    """Return the tracking margin, in m, and the input reserve that a type's own model needs.

    Plans resolve further states, such as a lag, only by the period, and the controller does not
    measure them.
    """
    if not model_class(kind.model).extra_states:
        return 0.0, 0.0
    braking = braking_of(kind, dt)
    return 0.05 + 0.5 * braking.lag + braking.step_error, min(0.1 + braking.step_error, 0.3)


@dataclass(frozen=True)
class Margins:
    """All zero for a single open-loop solve."""

    tracking: float = 0.0
    """m: a vehicle is assumed never to be further from its committed trajectory."""
    reserve: float = 0.0
    """The share of each input limit that plans leave to feedback."""
    retreat: float = 0.0
    """m by which a promise trails its trajectory or its measurement."""
    between_nodes: float = 0.0
    """m by which a gap can dip between two nodes."""
    least_gap: float = 0.0
    """m that followers keep even where safety needs less: half of what plans keep."""
    speed: float = 0.0
    """m/s by which a State's speed may be too high."""
    clock: float = 0.0
    """s by which a stamp may come from the future."""

    @classmethod
    def of(cls, scenario: Scenario) -> "Margins":
        """Take the scenario's own values, or derive them from its disturbances and its models."""
        d, safety, dt = scenario.disturbance, scenario.safety, scenario.horizon.dt
        sizes = {(movement.length, movement.width) for movement in scenario.movements}
        kinds = [k for k in scenario.vehicle_types.values() if (k.length, k.width) in sizes]
        needs = [(0.0, 0.0), *(model_needs(kind, dt) for kind in kinds)]
        least_tracking, least_reserve = map(max, zip(*needs, strict=True))
        tracking, reserve = safety.tracking_margin, safety.input_reserve
        if tracking is None:
            tracking = 0.05 + least_tracking + 1.5 * d.position_noise + d.speed_noise
            tracking += 1.5 * d.actuator_lag + 0.5 * d.mass_error
        if reserve is None:
            reserve = min(1.2 * d.mass_error + d.actuator_lag, 0.6)
            if d.position_noise or d.speed_noise:
                reserve = max(reserve, 0.05)
        clock = safety.clock_tolerance
        return cls(
            tracking=max(tracking, least_tracking, LEAST_TRACKING),
            reserve=max(reserve, least_reserve),
            retreat=surprise(d.position_noise) if safety.sudden_stops else RETREAT,
            between_nodes=2.0 * dt**2,
            least_gap=0.5 * safety.min_gap,
            speed=surprise(d.speed_noise),
            clock=CLOCK_TOLERANCE[safety.sudden_stops] if clock is None else clock,
        )

    @property
    def zone(self) -> float:
        """m to keep between a trajectory or a promise and the edge of a conflict."""
        return self.tracking + 0.5 * self.between_nodes

    @property
    def gap(self) -> float:
        """m that safety needs between a follower's trajectory and its leader's promise."""
        return 2.0 * self.tracking + self.between_nodes

    @property
    def kept_gap(self) -> float:
        """m between the two that an authority allows."""
        return max(self.gap, self.least_gap - self.retreat)
