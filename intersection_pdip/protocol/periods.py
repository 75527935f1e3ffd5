"""How far ahead decisions are taken, in periods."""

import math
from dataclasses import dataclass

from intersection_pdip.scenario.types import Scenario

TICK = 1e-6
"""s; times that are closer count as equal."""
INSTANT = 1e-9
"""s of rounding in a clock's time, within which an event is due. It is well below `TICK`."""


@dataclass(frozen=True)
class Periods:
    """The same in every agent of a run."""

    dt: float
    waits: bool
    """Whether time stands still while the agents talk: no `--realtime`, and an ideal network."""
    guard: float
    """s that the actuating node needs a command before it acts."""
    realtime: bool
    """Whether computing takes time too."""
    linked: bool = False
    """Whether vehicles talk to the roadside in packets, and stand-ins answer the rounds."""
    poor: bool = False
    """Whether the radio is expected to miss many periods."""

    @classmethod
    def of(cls, scenario: Scenario, realtime: bool) -> "Periods":
        """Return those of a run. A controller looks one actuator lag ahead."""
        lag = scenario.disturbance.actuator_lag
        guard = lag + 0.03 + 0.01 * realtime if lag else 0.03 * realtime
        in_step = scenario.network.ideal and all(f.kind != "clock" for f in scenario.faults)
        waits = in_step and not (realtime or scenario.solver.stand_ins)
        linked = not waits and scenario.solver.stand_ins is not False
        network, dt = scenario.network, scenario.horizon.dt
        poor = network.loss > 0.15 or network.delay > 0.2 * dt
        return cls(dt, waits, guard, realtime, linked, poor)

    def at(self, time: float) -> int:
        """Return the period in which a time falls."""
        return math.floor((time + TICK) / self.dt)

    def covering(self, seconds: float) -> int:
        """Return how many periods cover a span."""
        return math.ceil((seconds - TICK) / self.dt)

    def changeable(self, now: float) -> int:
        """Return the first period whose inputs can still be changed."""
        return self.covering(now + self.guard)

    @property
    def least_lead(self) -> int:
        """Periods from the start of a solve to its plans, at best."""
        return self.covering(self.guard + (0.0 if self.waits else 0.5 * self.dt))

    @property
    def cold_lead(self) -> int:
        """The same for a first cold solve."""
        if self.waits or (self.linked and not self.poor):
            return self.least_lead
        return self.least_lead + self.covering(0.6 if self.realtime else 0.4)

    @property
    def handover(self) -> int:
        """Periods past the start of a pending plan for which the old one is promised."""
        return self.least_lead and self.covering(0.2 if self.waits else 0.4)

    @property
    def grace(self) -> int:
        """Periods for which a newcomer keeps its speed, so that its first plan can take over."""
        return self.cold_lead + self.handover

    @property
    def silence(self) -> float:
        """s without a Status after which a vehicle counts as silent."""
        return 0.5 * self.dt if self.waits else max(1.5, 4 * self.dt)

    @property
    def reaction(self) -> int:
        """With `sudden_stops`, the periods ahead for which plans leave room to be committed.

        That is until the next authority can act, and one more for speeding up. Over a radio a
        promise may be a period old, and an authority lost: a linked center adds what it finds.
        """
        if self.waits or self.linked:
            return self.least_lead + 2
        return max(self.least_lead + 4, self.covering(1.0))

    @property
    def lease(self) -> int:
        """Periods for which a vehicle promises to follow its plan before it would brake."""
        return max(self.covering(1.2 if self.waits or self.linked else 2.0), 4)
