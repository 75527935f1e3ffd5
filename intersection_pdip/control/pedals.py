"""From an acceleration to a car's pedals."""

from typing import NamedTuple

from intersection_pdip.control.follower import Tuning

FULL_THROTTLE = 4.0
FULL_BRAKE = 7.0
COASTING = -0.3
"""m/s^2 that a passenger car is taken to give. The follower learns by how much that is wrong."""


class Control(NamedTuple):
    """What CARLA takes. Pedals run from 0 to 1; `steer` from -1 (left) to 1 (right)."""

    throttle: float
    brake: float
    steer: float


def tuning(lag: float) -> Tuning:
    """Return the follower's tuning: odometry is exact, and the pedals' effect is far from known."""
    return Tuning(
        position_noise=0.01,
        speed_noise=0.02,
        lag=lag,
        gain_error=0.2,
        drift=1.5,
        speed_gain=5.0,
        position_gain=1.5,
        catch_up=1.0,
    )


def pedals(acceleration: float) -> tuple[float, float, float]:
    """Return throttle and brake, and the acceleration that they stand for within their limits."""
    acceleration = min(max(acceleration, -FULL_BRAKE), FULL_THROTTLE)
    if acceleration >= COASTING:
        return (acceleration - COASTING) / (FULL_THROTTLE - COASTING), 0.0, acceleration
    return 0.0, (COASTING - acceleration) / (FULL_BRAKE + COASTING), acceleration


class Pedals:
    """The actuators of a car whose model is not known."""

    lag = 0.0

    def deliverable(self, speed: float, acceleration: float) -> float:
        """Return the acceleration within the pedals' travel that is nearest to one asked."""
        return pedals(acceleration)[2]
