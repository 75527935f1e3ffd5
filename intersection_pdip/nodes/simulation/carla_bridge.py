"""The `carla_bridge` node: `vehicle_dynamics`, with CARLA moving the vehicles.

It reads `/carla/ROLE/odometry`, whose point is taken for the centre, and `vehicle_info`, and sends
one `vehicle_control_cmd` for each odometry. ROLE is the vehicle's id as a valid ROS name. CARLA
holds the last controls for ever, so every ending brakes all vehicles: the others relied on the
promise of one that fails.
"""

import math
import sys
import time

from intersection_pdip.carla.car import STALE
from intersection_pdip.carla.fleet import misplaced
from intersection_pdip.carla.pacing import Pacing
from intersection_pdip.control.pedals import Control
from intersection_pdip.control.steering import Reading
from intersection_pdip.nodes.common.errors import RunError, SetupError
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.simulation.carla_link import CarlaLink
from intersection_pdip.nodes.simulation.carla_plant import CarlaPlant
from intersection_pdip.nodes.simulation.vehicle_dynamics import REMINDER
from intersection_pdip.protocol.messages import Command, Cycle, Progress
from intersection_pdip.protocol.run_messages import RUNNING, WAITING

_DISCOVERY = 2.0
"""s for which an obstacle may just be DDS finding its peers, and is not yet mentioned."""


class CarlaBridge(CarlaPlant):
    """Answers each odometry of the ros-bridge with controls.

    CARLA holds the last controls for ever, so every way out of the run brakes.
    """

    def __init__(self, executable: str, stop: Stop) -> None:
        super().__init__(executable, stop)
        self._link = CarlaLink(self.node, self.endpoints, self.scenario.vehicles, self._on_reading)
        self._pacing = Pacing()
        self._controls: dict[str, Control] = {}
        """Those that have not gone out yet."""
        self._overtaken, self._told = False, ""
        self._measured = self._clock_time = -math.inf
        self._answering = {vehicle.id for vehicle in self.scenario.vehicles}
        """The agents that have sent a Command in this period; the next waits only for them."""

    def act(self) -> None:
        if self.phase != RUNNING:
            return
        self._watch()
        fleet, pacing = self._world, self._pacing
        if fleet.measured > self._measured:
            pacing.ticked(time.monotonic(), self._overtaken)
            self._measured, self._overtaken = fleet.measured, False
        while self._step_due():
            self._step()
            if self._steps and self._steps % fleet.substeps == 0:  # none answers at time 0
                pacing.period_began(self._answering.intersection(fleet.in_scene))
                self._answering.clear()
        complete = all(car.reading.stamp == fleet.measured for car in fleet.cars.values())
        # Part of a tick may go out at once: a CARLA that waits needs the controls of all.
        if not complete or time.monotonic() >= pacing.until():
            for vehicle, control in self._controls.items():
                self._link.send(vehicle, control)
            self._controls.clear()

    def close(self) -> int:
        self._link.brake_all(patience=2.0)
        return super().close()

    def _patience(self) -> float:
        held = self._pacing.until() - time.monotonic() if self._controls else math.inf
        return max(min(super()._patience(), held), 0.0)

    def _try_start(self, now: float) -> None:
        if problems := self._obstacles():
            more = f" (and {len(problems) - 1} more vehicles)" if len(problems) > 1 else ""
            if 0 < self.settings.start_timeout < now - self._born:
                raise SetupError(problems[0] + more)
            news = problems[0] != self._told
            if now - self._reminded > (_DISCOVERY if news else REMINDER):
                self._reminded, self._told = now, problems[0]
                print(f"waiting: {problems[0]}{more}", file=sys.stderr)
            return
        super()._try_start(now)
        if self.phase == RUNNING:
            self._start_cars(self._link.chassis, self._link.readings)

    def _obstacles(self) -> list[str]:
        """Return what on CARLA's side keeps the run from starting."""
        link, now = self._link, 1e-9 * self.ros_clock.nanoseconds()
        if not now:
            return ["nothing ticks on /clock: start the ros-bridge, in this ROS_DOMAIN_ID"]
        problems = []
        for vehicle in self.scenario.vehicles:
            if missing := link.missing(vehicle.id):
                problems.append(missing)
            elif abs(now - link.readings[vehicle.id].stamp) > 0.5 * STALE:
                problems.append(f"the odometry of {vehicle.id} does not keep up with /clock")
            elif wrong := misplaced(vehicle, link.readings[vehicle.id]):
                problems.append(
                    f"{vehicle.id} {wrong}: spawn it anew, from this scenario's objects.json"
                )
        return problems

    def _watch(self) -> None:
        """End the run if a vehicle is lost: the others rely on its promise."""
        now = self.ros_clock.now()
        if now < self._clock_time - STALE:
            raise RunError("/clock has jumped back, as after a new world; all vehicles brake")
        self._clock_time = now
        if self._world.lost(now):
            for _ in range(1000):  # the odometry may only be queued behind the clock
                if not self.poll(0.02):
                    break
            if reason := self._world.lost(now):
                raise RunError(f"{reason}; all vehicles brake")

    def _on_reading(self, vehicle: str, reading: Reading) -> None:
        if self.phase == WAITING:
            self._link.brake(vehicle)
        elif self.phase == RUNNING:
            self._overtaken |= vehicle in self._controls
            self._controls[vehicle] = self._drive(vehicle, reading)

    def _on_command(self, command: Command) -> None:
        super()._on_command(command)
        self._answering.add(command.channel)
        self._pacing.answered(command.channel)

    def _on_solver(self, message: Progress | Cycle) -> None:
        super()._on_solver(message)
        self._pacing.solver_spoke(ended=isinstance(message, Cycle))
