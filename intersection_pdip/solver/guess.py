"""First guesses for a vehicle's trajectory over the horizon."""

from intersection_pdip.arrays import Floats
from intersection_pdip.model.driver import Driver, Trajectory
from intersection_pdip.model.stop_points import StopPoints


def paper_guess(driver: Driver, step: int, state: Floats) -> Trajectory:
    """Return the paper's guess, IV-G: the reference speed at all times."""
    speed, horizon = driver.vehicle.reference_speed, driver.horizon
    guess = driver.hold(driver.at(step, state[0], speed), step, 0.0, horizon.steps)
    guess.states[0] = state
    return guess


def far_guess(
    driver: Driver, stops: StopPoints, step: int, state: Floats, position: float, time: float
) -> Trajectory:
    """Return a drivable trajectory whose far point does not pass `position` before `time`."""
    node = min(max(int(time / driver.horizon.dt), 0), driver.horizon.steps)
    position = max(position, stops.far(state.item(0), state.item(1)) + 0.05)

    def early(guess: Trajectory) -> bool:
        return bool(stops.far(*guess.states[: node + 1, :2].T).max() > position)

    guess = driver.give_way(step, state, position, time)
    if not early(guess):
        return guess
    low, high, kept = state.item(0), position, None
    for _ in range(6):  # bisect for where its centre may be by then
        middle = 0.5 * (low + high)
        guess = driver.give_way(step, state, middle, time)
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
