"""The distances that the safety argument rests on: see docs/safety.md."""

import math
from dataclasses import dataclass

from intersection_pdip.scenario.types import Scenario, VehicleType

LEAST_TRACKING = 0.01
"""m. Even an undisturbed vehicle is a little off its trajectory between the nodes."""
LEAST_NOISE = 0.02
"""m and m/s. No odometry is trusted further."""


def surprise(noise: float) -> float:
    """Return the most by which the controller's estimate differs from a noisy measurement."""
    return 0.1 + 5.0 * max(noise, LEAST_NOISE)


def _step_error(kind: VehicleType, dt: float) -> float:
    """Return the m/s by which one RK4 step misses a lagged model's answer to 10 m/s^2."""
    if kind.model != "lagged_acceleration":
        return 0.0
    lag = kind.parameters.get("lag", 0.3)
    decay = sum((-dt / lag) ** power / math.factorial(power) for power in range(5))
    return 10.0 * lag * abs(decay - math.exp(-dt / lag))


@dataclass(frozen=True)
class Margins:
    """All zero for a single open-loop solve."""

    tracking: float = 0.0
    """m: a vehicle is assumed never to be further from its committed trajectory."""
    reserve: float = 0.0
    """The share of each input limit that plans leave to feedback."""
    retreat: float = 0.0
    """m by which a promise trails its trajectory, so that replanning has room."""
    between_nodes: float = 0.0
    """m by which a gap can dip between two nodes."""
    least_gap: float = 0.0
    """m that followers keep even where safety needs less: half of what plans keep."""

    @classmethod
    def of(cls, scenario: Scenario) -> "Margins":
        """Take the scenario's own values, or derive them from the disturbances that it names."""
        disturbance, safety = scenario.disturbance, scenario.safety
        tracking, reserve = safety.tracking_margin, safety.input_reserve
        kinds = scenario.vehicle_types.values()
        coarse = max((_step_error(kind, scenario.horizon.dt) for kind in kinds), default=0.0)
        coarse = coarse if coarse > 0.01 else 0.0
        if tracking is None:
            noise = 1.5 * disturbance.position_noise + 1.0 * disturbance.speed_noise + coarse
            tracking = 0.05 + noise + 1.5 * disturbance.actuator_lag + 0.5 * disturbance.mass_error
        if reserve is None:
            reserve = min(1.2 * disturbance.mass_error + 1.0 * disturbance.actuator_lag, 0.6)
            if disturbance.position_noise or disturbance.speed_noise:
                reserve = max(reserve, 0.05)
            reserve = max(reserve, min(coarse, 0.3))
        dip = 2.0 * scenario.horizon.dt**2
        return cls(max(tracking, LEAST_TRACKING), reserve, 0.2, dip, 0.5 * safety.min_gap)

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
