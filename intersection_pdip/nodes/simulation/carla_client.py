"""The `carla_client` node: `vehicle_dynamics`, with a CARLA server that it ticks itself.

It sets synchronous mode, and drops each vehicle onto its start in first gear. At each tick it
publishes CARLA's time on `/clock`, and asks the agents' nodes on `run/probe` until all are idle.
Solves thus take no simulated time. A node that is silent for `node_timeout` ends the run.
"""

import math
import sys
import time

from rosgraph_msgs.msg import Clock

from intersection_pdip.carla.hold import Hold
from intersection_pdip.carla.server import CarlaError, Server
from intersection_pdip.carla.session import BRAKE, Session
from intersection_pdip.carla.spawn import blueprints
from intersection_pdip.nodes.common import probes, topics
from intersection_pdip.nodes.common.errors import RunError, SetupError
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.run_names import RECORDER
from intersection_pdip.nodes.common.settings import CarlaSettings
from intersection_pdip.nodes.common.vehicle_topics import ros_time
from intersection_pdip.nodes.simulation.carla_plant import CarlaPlant
from intersection_pdip.protocol.run_messages import RUNNING


class CarlaClient(CarlaPlant):
    """Ticks CARLA whenever the agents have nothing left to do, and leaves it as it was found."""

    settings: CarlaSettings
    settings_kind = CarlaSettings
    holds_time = True

    def __init__(self, executable: str, stop: Stop) -> None:
        super().__init__(executable, stop)
        settings, scenario = self.settings, self.scenario
        chosen = blueprints(scenario, settings.blueprint_list)
        try:
            server = Server(settings.carla_host, settings.carla_port, settings.carla_timeout)
        except CarlaError as error:
            raise SetupError(str(error)) from None
        self._session = Session(server, scenario, chosen, self._world.step_size)
        self._controls = {vehicle.id: BRAKE for vehicle in scenario.vehicles}
        self._hold = Hold(name for name in self._roll.names if name != RECORDER)
        self._probe = probes.exchange(self.endpoints, probes.PROBE, probes.ANSWER, self._on_answer)
        self._carla_clock = self.node.create_publisher(Clock, topics.CLOCK, 10)
        self._earliest = -math.inf
        """The wall time before which it does not tick."""

    def act(self) -> None:
        if self.phase == RUNNING and self._hold.over and time.monotonic() >= self._earliest:
            self._advance()
        if self.phase == RUNNING and time.monotonic() >= self._hold.due:
            self._probe(self._hold.probe(), self._world.measured)

    def close(self) -> int:
        for problem in self._session.close():
            print(f"warning: {problem}", file=sys.stderr)
        return super().close()

    def _patience(self) -> float:
        due = self._earliest if self._hold.over else self._hold.due
        left = due - time.monotonic() if self.phase == RUNNING else math.inf
        return max(min(super()._patience(), left), 0.0)

    def _try_start(self, now: float) -> None:
        session = self._session
        if self.node.count_publishers(topics.CLOCK) > 1:
            raise SetupError("something else publishes /clock: stop it, or change ROS_DOMAIN_ID")
        if not session.chassis:  # here, so that `close` follows whatever happens
            try:
                session.open()
            except CarlaError as error:
                raise SetupError(str(error)) from None
            self._born += time.monotonic() - now  # loading a town is not waiting for the nodes
        self._tell_time()
        super()._try_start(now)
        if self.phase == RUNNING:
            self._start_cars(session.chassis, session.readings)
            self._progressed = time.monotonic()
            self._hold.begin(self._progressed)

    def _advance(self) -> None:
        if self.settings.realtime:
            self._earliest = time.monotonic() + self._world.step_size
        try:
            self._session.step(self._controls)
        except CarlaError as error:
            raise RunError(str(error)) from None
        self._tell_time()
        for vehicle, reading in self._session.readings.items():
            self._controls[vehicle] = self._drive(vehicle, reading)
        if reason := self._world.lost(self._world.measured):
            raise RunError(f"{reason}; all vehicles brake")
        while self._step_due():
            self._step()
        self._progressed = time.monotonic()
        self._hold.begin(self._progressed)

    def _tell_time(self) -> None:
        self._carla_clock.publish(Clock(clock=ros_time(round(self._session.time * 1e9))))

    def _on_answer(self, node: str, number: int, sent: int, busy: bool) -> None:
        self._hold.hear(node, number, sent, busy, time.monotonic())
