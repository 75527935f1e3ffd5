"""First guesses for a vehicle's trajectory over the horizon."""

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.model.driver import FAR, Driver, Trajectory
from intersection_pdip.model.stop_points import StopPoints


def _from(driver: Driver, step: int, state: Floats) -> Trajectory:
    return Trajectory(step, state[None, :], np.zeros((0, len(driver.model.input_names))))


def paper_guess(driver: Driver, step: int, state: Floats) -> Trajectory:
    """Return the paper's guess, IV-G: the reference speed at all times."""
    speed, horizon = driver.vehicle.reference_speed, driver.horizon
    guess = driver.hold(driver.at(step, state[0], speed), step, 0.0, horizon.steps)
    guess.states[0] = state
    return guess


def cold_guess(
    driver: Driver, step: int, state: Floats, position: float, time: float
) -> Trajectory:
    """Return a drivable trajectory that does not reach `position` before `time` from now."""
    head, horizon = _from(driver, step, state), driver.horizon
    free = driver.drive(head, step, steps=horizon.steps)
    node = min(int(time / horizon.dt), driver.capacity - 2)
    positions = free.positions(step, max(node, 0) + 1, horizon.dt)
    if node < 2 or not state[0] < position < positions[-1]:
        return free
    # Losing distance at least effort takes an acceleration that fades linearly until then.
    share = np.arange(node + 1) / node
    lost = (positions[-1] - position) * 0.5 * share**2 * (3.0 - share)
    rolling = position - 0.3 * (position - state[0]) * (1.0 - share)  # never at rest on the mark
    ceiling = np.append(np.minimum(np.maximum.accumulate(positions - lost), rolling), FAR)
    return driver.drive(head, step, ceiling, horizon.steps)


def far_guess(
    driver: Driver, stops: StopPoints, step: int, state: Floats, position: float, time: float
) -> Trajectory:
    """Return a drivable trajectory whose far point does not pass `position` before `time`."""
    node = min(max(int(time / driver.horizon.dt), 0), driver.horizon.steps)
    position = max(position, stops.far(state.item(0), state.item(1)) + 0.05)

    def early(guess: Trajectory) -> bool:
        return bool(stops.far(*guess.states[: node + 1, :2].T).max() > position)

    guess = cold_guess(driver, step, state, position, time)
    if not early(guess):
        return guess
    low, high, kept = state.item(0), position, None
    for _ in range(6):  # bisect for where its centre may be by then
        middle = 0.5 * (low + high)
        guess = cold_guess(driver, step, state, middle, time)
        low, high, kept = (low, middle, kept) if early(guess) else (middle, high, guess)
    return kept or guess


def warm_guess(driver: Driver, earlier: Trajectory, step: int, state: Floats) -> Trajectory | None:
    """Return an earlier plan shifted to `step`, or None if the vehicle has strayed far from it."""
    by = step - earlier.step
    error = state - earlier.states[by]
    if abs(error[0]) > 3.0 or abs(error[1]) > 1.5:
        return None
    rest = Trajectory(step, earlier.states[by:], earlier.inputs[by:])
    guess = driver.drive(rest, rest.last, steps=driver.horizon.steps)
    guess.states[0] = state
    return guess
