"""A node in a vehicle that does its work at a fixed rate."""

import math
from typing import TypeVar

from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.host_files import load_vehicle
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.node import BaseNode
from intersection_pdip.nodes.common.settings import LoopSettings
from intersection_pdip.protocol.periods import TICK
from intersection_pdip.protocol.run_messages import RUNNING

L = TypeVar("L", bound=LoopSettings)

RATES = (20.0, 1000.0)


class FixedRateNode(BaseNode[L]):
    """Calls `cycle` at the start of each control period, and evenly in between."""

    def __init__(self, executable: str, kind: type[L], stop: Stop) -> None:
        super().__init__(executable, kind, stop)
        rate, dt = self.settings.rate, self.scenario.horizon.dt
        if not RATES[0] <= rate <= RATES[1]:
            raise SetupError(f"parameter rate must be {RATES[0]:g} to {RATES[1]:g}, not {rate:g}")
        self.vehicle = load_vehicle(self.settings.vehicle, self.scenario)
        self.interval = dt / math.ceil(dt * rate - TICK)
        self.phase = RUNNING
        self._count = 0

    def cycle(self, now: float) -> None:
        """Do one step's work."""
        raise NotImplementedError

    def ended(self) -> bool:
        return False

    def deadline(self) -> float:
        return (self._count + 1) * self.interval

    def act(self) -> None:
        if math.floor((self.ros_clock.now() + TICK) / self.interval) != self._count:
            for _ in range(100):  # after a stall the newest messages count, but not a flood
                if not self.poll(0.0):
                    break
            now = self.ros_clock.now()
            self._count = math.floor((now + TICK) / self.interval)
            self.cycle(now)
