"""The frames that DDS sends of its own accord. Sizes are bytes on the air, with all headers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Background:
    """The defaults are what a simulated channel carries."""

    announcement: int = 734
    """A station's participant announcement; 0 for none."""
    period: float = 1.0
    """s between two of them."""
    join: tuple[int, ...] = ()
    """What a vehicle sends for discovery when it appears."""
    roadside_reply: tuple[int, ...] = ()
    """What the roadside sends to each newcomer."""
    vehicle_reply: tuple[int, ...] = ()
    """What every other vehicle sends to each newcomer."""
    spread: float = 0.1
    """s within which each of these three begins."""
