"""The two clocks that a node can follow."""

import math
import time
from typing import Any

_TICK_DELAY = 0.5
"""s by which `/clock` may reach one node later than another."""


class RosClock:
    """The system time, or `/clock` with `use_sim_time`, since an epoch."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self.simulated: bool = node.get_parameter("use_sim_time").value
        self.epoch = 0
        """ns, the ROS time at which the run's time is 0. On a host of its own it stays 0."""
        self._reached = -math.inf

    def nanoseconds(self) -> int:
        """Return the ROS time."""
        return int(self._node.get_clock().now().nanoseconds) if self.simulated else time.time_ns()

    def now(self) -> float:
        """Return the run's time, in s."""
        own = (self.nanoseconds() - self.epoch) * 1e-9
        return self._reached if own < self._reached < own + _TICK_DELAY else own

    def reach(self, time: float) -> None:
        """Note a time that another node has seen. All share one `/clock`, so it has come."""
        if self.simulated and self.now() < time < self.now() + _TICK_DELAY:
            self._reached = time


class LockstepClock:
    """It stands still while the nodes work, and `vehicle_dynamics` moves it on."""

    def __init__(self) -> None:
        self._time = 0.0

    def reach(self, time: float) -> None:
        """Note that a time has come."""
        self._time = max(self._time, time)

    def now(self) -> float:
        """Return the run's time, in s."""
        return self._time
