"""The sections of a scenario that hold plain values, with their defaults. Units are SI."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Horizon:
    """`steps` intervals of `dt` seconds; `dt` is also the control period."""

    steps: int = 100
    dt: float = 0.2


@dataclass(frozen=True)
class Safety:
    """Distances that plans keep, and what the safety layer assumes."""

    min_gap: float = 2.0
    zone_margin: float = 0.5
    time_headway: float = 0.0
    layer: bool = True
    """False follows every plan unchecked. It exists to show what the layer prevents."""
    tracking_margin: float | None = None
    """The largest distance between a vehicle and its plan; None derives it from `Disturbance`."""
    input_reserve: float | None = None
    """The share of each input limit that is kept for feedback; None derives it likewise."""
    sudden_stops: bool = False
    """Whether any vehicle may brake as hard as it can at any moment."""
    hardest_braking: float | None = None
    """m/s^2 that real brakes may reach, if that is more than the models say."""
    clock_tolerance: float | None = None
    """s by which a stamp may come from the future; None derives it from `sudden_stops`."""


@dataclass(frozen=True)
class SolverOptions:
    """How the interior-point method runs."""

    rear_end: str = "factored"
    """`dense`, `factored`, `primal` or `dual`."""
    knots: int | tuple[int, ...] = 4
    """For `primal` and `dual`: a number of evenly spread knots, or their stages from 0 to K."""
    strategy: str = "adaptive"
    """`adaptive`; `guarded`, which clips nothing; or `paper`, for the paper's start and rules."""
    tolerance: float = 1e-6
    barrier_floor: float = 0.0
    max_iterations: int = 200
    order_budget: float = 0.05
    """Seconds that the search for a crossing order may take."""
    stand_ins: bool | None = None
    """Whether the lane centers answer the rounds for their vehicles; None unless time waits."""


@dataclass(frozen=True)
class Network:
    """What the radio does to each message, for each receiver."""

    loss: float = 0.0
    delay: float = 0.0
    jitter: float = 0.0
    duplication: float = 0.0
    seed: int = 0
    radio: str | None = None
    """`its_g5` for one shared channel."""
    wire_delay: float = 0.0
    """s that a message between the roadside's nodes takes, with their computing."""

    @property
    def ideal(self) -> bool:
        """Whether every message arrives, once and at once."""
        slow = self.delay or self.jitter or self.wire_delay or self.radio
        return not (slow or self.loss or self.duplication)


@dataclass(frozen=True)
class Disturbance:
    """How the simulated vehicles differ from their models. Noise is a standard deviation."""

    position_noise: float = 0.0
    speed_noise: float = 0.0
    mass_error: float = 0.0
    actuator_lag: float = 0.0
    seed: int = 0
    dawdling: float = 0.0


@dataclass(frozen=True)
class Onboard:
    """What the simulated vehicles' own software does beside following set-points."""

    leader_topic: bool = True
    """Whether it names the vehicle ahead in its lane."""
    keeps_distance: bool = True
    """Whether it stays off the vehicle ahead while it has no plan to follow."""
    rate: float = 20.0
    """Hz, at least, of its odometry and set-points."""


@dataclass(frozen=True)
class Perception:
    """How well the roadside sees. Noise is a standard deviation."""

    position_noise: float = 0.15
    speed_noise: float = 0.15
    delay: float = 0.1
    longest_gap: float = 1.0
    dropout: float = 0.02
    seed: int = 0
