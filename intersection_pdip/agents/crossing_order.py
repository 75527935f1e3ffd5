"""Which crossing orders the center tries."""

from collections.abc import Sequence

from intersection_pdip.agents.schedule import Coupling, Member
from intersection_pdip.arrays import NO_FLOATS, Floats
from intersection_pdip.model.driver import Driver


def summarize(driver: Driver, state: Floats) -> Floats:
    """In a vehicle: return what the choice of the order needs to know of it, from this state."""
    return NO_FLOATS


def candidate_orders(
    coupling: Coupling, order: Sequence[Member], frozen: int, budget: float, most: int
) -> list[list[Member]]:
    """Return orders to solve for."""
    return [list(order)]
