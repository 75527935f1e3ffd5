"""Vehicle models with many states."""

from intersection_pdip.model.base import MOST_STATES
from intersection_pdip.model.builtin import LaggedAcceleration


class Largest(LaggedAcceleration):
    """The demand also warms a row of brake discs, each the next, and their heat has a price."""

    extra_states = ("actual_acceleration", *(f"heat{i}" for i in range(MOST_STATES - 3)))

    def dynamics(self, x, u):
        return [*super().dynamics(x, u), *(x[i - 1] - x[i] for i in range(3, x.numel()))]

    def stage_cost(self, x, u, reference_speed):
        heat = sum(x[i] ** 2 for i in range(3, x.numel()))
        return super().stage_cost(x, u, reference_speed) + 0.01 * heat


class TooLarge(Largest):
    extra_states = (*Largest.extra_states, "one_more")
