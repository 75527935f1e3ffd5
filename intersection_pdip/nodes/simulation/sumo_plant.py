"""The `sumo_plant` node: SUMO moves everyone, and stands in for perception and the signal heads."""

from intersection_pdip.nodes.common.errors import RunError, SetupError
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.simulation.vehicle_dynamics import VehicleDynamics
from intersection_pdip.protocol.site_messages import Signals, TrackedObjects
from intersection_pdip.sim.world import World
from intersection_pdip.sumo.programs import SumoError
from intersection_pdip.sumo.world import SumoWorld


class SumoPlant(VehicleDynamics):
    """In lockstep it leaves a period's start only when the heads have that period's Signals."""

    def __init__(self, executable: str, stop: Stop) -> None:
        super().__init__(executable, stop)
        self._signalled = -1
        self._signals: list[Signals] = []
        """In real time, those that came during the present step."""
        if self.scenario.signal:
            self.endpoints.advertise((TrackedObjects, ""))
            self.endpoints.subscribe((Signals, ""), self._on_signals, replay=True)

    def _make_world(self) -> World:
        try:
            return SumoWorld(self.scenario, self.realtime)
        except SumoError as error:
            raise SetupError(str(error)) from error

    def _may_step(self) -> bool:
        waits = self.scenario.signal and not self.realtime
        return super()._may_step() and not (waits and self._signalled < self._world.period)

    def _step(self) -> None:
        if self._log is not None and self._steps >= 0:
            self._log.lights(self._world.time, self._world.lights())
        try:
            super()._step()
        except SumoError as error:
            raise RunError(str(error)) from error
        for signals in self._signals:  # after the step, so that none shows before it came
            self._world.signals(signals)
        self._signals.clear()

    def _on_signals(self, signals: Signals) -> None:
        self._viewers.center_heard()
        if self.realtime:
            self._signals.append(signals)
        else:
            self._signalled = signals.step
            self._world.signals(signals)
