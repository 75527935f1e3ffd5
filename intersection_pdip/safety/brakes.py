"""One vehicle's hardest and guaranteed braking, as the safety layer counts on them."""

import math

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.model.braking import braking_of
from intersection_pdip.model.driver import Driver
from intersection_pdip.model.registry import ModelError
from intersection_pdip.model.stop_points import StopPoints
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.safety.margins import Margins, model_needs
from intersection_pdip.scenario.types import Scenario

MOST_GUARANTEED = 6.0
"""m/s^2. No trajectory counts on more, and no vehicle is taken to be limited to less. So a
follower never out-brakes its leader, and the gap between them is least at a stop's start or end."""
_USABLE = 0.9
"""The share of its weakest braking that a vehicle may count on; the rest is the feedback's."""
_PERSON_REACTS, _PERSON_BRAKES = 1.0, 3.0
"""s and m/s^2 of a driver who means to stop."""


class Brakes:
    """Derived from the model. Raises `ModelError` for a type that the site cannot take."""

    def __init__(
        self, scenario: Scenario, driver: Driver, margins: Margins, periods: Periods
    ) -> None:
        kind, error = driver.vehicle.type, scenario.disturbance.mass_error
        self._margins, self._dt = margins, periods.dt
        model = braking_of(kind, periods.dt)
        self._drive = model.drive / (1.0 - error)
        real = scenario.safety.hardest_braking or 0.0
        self.hardest = max(model.hardest / (1.0 - error), real, MOST_GUARANTEED)
        """m/s^2 that it cannot exceed."""
        self.guaranteed = min(
            MOST_GUARANTEED, driver.deceleration, _USABLE * model.weakest / (1.0 + error)
        )
        """m/s^2 with which a committed trajectory brakes."""
        self.delay = model.lag + scenario.disturbance.actuator_lag
        """s until braking that was not planned acts."""
        tracking, reserve = model_needs(kind, periods.dt)
        if margins.tracking and (tracking > margins.tracking or reserve > margins.reserve):
            raise ModelError(
                f"the type {kind.name} needs safety.tracking_margin {tracking:.2f} and "
                f"safety.input_reserve {reserve:.2f} or more in the junction's file"
            )
        late = max(
            self._lateness(driver, share * driver.vehicle.reference_speed) for share in (0.5, 1)
        )
        reaction = periods.reaction * periods.dt + late + margins.speed / self.hardest
        self.stop_points = StopPoints(self.hardest, self.guaranteed, reaction)
        """What the optimiser spaces vehicles by."""

    def _lateness(self, driver: Driver, speed: float) -> float:
        """Return the s by which the model's own stop is later than an instant one."""
        stop = driver.brake(driver.at(0, 0.0, speed), 0, self.guaranteed).states[-1]
        if stop[1] != 0.0:
            name = driver.vehicle.type.name
            raise ModelError(f"the type {name} cannot be kept safe: braking does not stop it")
        return max(stop.item(0) / speed - speed / (2.0 * self.guaranteed), 0.0)

    def least_course(self, position: float, speed: float, age: float) -> Floats:
        """Return where it is at each period, at least, whatever it does. The last value stays.

        The state was extrapolated from odometry that is `age` seconds old, and it may have been
        braking since.
        """
        position -= self._margins.retreat + age * (speed + 0.5 * self._drive * age)
        speed = max(speed - self._margins.speed - self._drive * age, 0.0)
        stop = speed / self.hardest
        times = np.minimum(self._dt * np.arange(math.ceil(stop / self._dt) + 2), stop)
        return position + times * (speed - 0.5 * self.hardest * times)

    def furthest(self, position: float, speed: float) -> float:
        """Return where it stops if it is told to now."""
        return position + speed * (self.delay + speed / (2.0 * self.guaranteed))

    def furthest_by_hand(self, position: float, speed: float) -> float:
        """Return where it stops if a person decides to now."""
        braking = min(_PERSON_BRAKES, self.guaranteed)
        return position + speed * (self.delay + _PERSON_REACTS + speed / (2.0 * braking))


def check_types(scenario: Scenario) -> None:
    """Raise `ModelError` for a vehicle that could not be kept safe, before a run touches a file."""
    margins, periods = Margins.of(scenario), Periods.of(scenario, realtime=False)
    for vehicle in {v.type.name: v for v in (*scenario.vehicles, *scenario.arrivals)}.values():
        Brakes(scenario, Driver(vehicle, scenario.horizon, margins.reserve), margins, periods)
