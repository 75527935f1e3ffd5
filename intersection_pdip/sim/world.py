"""The plant: every vehicle's true motion, and who enters and leaves the scene."""

import math
from collections import Counter, deque

import numpy as np

from intersection_pdip.control.controller import Controller
from intersection_pdip.protocol.messages import CENTER, PROTOCOL, Command, Halt, Release, State
from intersection_pdip.protocol.periods import INSTANT
from intersection_pdip.protocol.run_messages import PLANT, Frame
from intersection_pdip.scenario.types import Scenario, Vehicle
from intersection_pdip.sim.body import Body
from intersection_pdip.sim.network import Faults
from intersection_pdip.sim.own_stack import OwnStack
from intersection_pdip.sim.trip import Trip
from intersection_pdip.sim.vehicle import SimulatedVehicle

PATIENCE = 60.0
"""s without movement after which a run is stuck."""
_MOVED = 0.5
_OFF_THE_ROAD = 25.0
"""m after turning off at which a vehicle leaves the scene."""
_INSISTING = 30.0
"""s for which an operator repeats a release, once a second: the center may be down."""
_SETTLED = 60.0
"""s after the last vehicle or fault from which the nodes do the same in every period."""
_RUN_UP = 2.0
"""s before the next one at which skipping ends."""


class World:
    """Each period, call `operate` and `admit`, then `sense` and `advance` `substeps` times."""

    def __init__(self, scenario: Scenario, realtime: bool) -> None:
        self.scenario, self._realtime, self._faults = scenario, realtime, Faults(scenario)
        self.substeps = math.ceil(scenario.horizon.dt * scenario.onboard.rate - INSTANT)
        self.step_size = scenario.horizon.dt / self.substeps
        self.time, self.period, self._substep = 0.0, 0, 0
        self.vehicles: dict[str, SimulatedVehicle] = {}
        """Those whose controller runs: from their first entry until they are released."""
        self.cleared = self.withdrawn = 0
        """Passages that reached the end of their route, and those that turned off or were towed."""
        self._scene: dict[str, SimulatedVehicle] = {}
        """Those whose trip is open, in the order of entry."""
        self._dropped: Counter[str] = Counter()
        self._trips: list[Trip] = []
        self._queues: dict[str, deque[Vehicle]] = {}
        for vehicle in scenario.arrivals:
            self._queues.setdefault(vehicle.route.lane, deque()).append(vehicle)
        self._marks: dict[str, float] = {}
        self._last_movement, self._stopped = 0.0, False
        self._last_event = -math.inf
        self._ahead: dict[str, Body] = {}
        for vehicle in sorted(scenario.vehicles, key=lambda vehicle: -vehicle.position):
            self._enter(vehicle, vehicle.speed)
            self.vehicles[vehicle.id].controller.stage()

    @property
    def in_scene(self) -> list[str]:
        """The ids of the vehicles that have entered and not left."""
        return [name for name, each in self._scene.items() if each.meter.left is None]

    @property
    def dropped(self) -> Counter[str]:
        """What the controllers have dropped, by reason."""
        return sum((each.controller.dropped for each in self.vehicles.values()), +self._dropped)

    @property
    def ending(self) -> str | None:
        """None while the run should go on; then `through` or `stuck`."""
        if not self._scene and not any(self._queues.values()):
            return "through"
        return "stuck" if self.time - self._last_movement > PATIENCE else None

    def held_command(self, vehicle: str) -> Command | None:
        """Return the newest command that a vehicle's controller holds."""
        return self.vehicles[vehicle].controller.held

    def command(self, command: Command) -> None:
        """Pass a command to its vehicle's controller."""
        if simulated := self.vehicles.get(command.channel):
            simulated.command(command, self.time)
        else:
            self._dropped["unknown_vehicle"] += 1

    def release(self, name: str) -> bool:
        """Forget a vehicle that has left, unless it comes again; return whether it is forgotten."""
        simulated = self.vehicles.get(name)
        if simulated is None or name in self._scene:
            return False
        queue = self._queues.get(simulated.vehicle.route.lane, ())
        if name in self.scenario.visitors and any(later.id == name for later in queue):
            return False
        self._dropped += self.vehicles.pop(name).controller.dropped
        return True

    def skip_empty_time(self) -> int:
        """Between two periods, leave out those in which nothing can happen; return how many."""
        quiet = self.period and not self.vehicles and self.time > self._last_event + _SETTLED
        coming = [queue[0].arrival or 0.0 for queue in self._queues.values() if queue]
        if not (quiet and coming):
            return 0
        dt, due = (
            self.scenario.horizon.dt,
            min(*coming, self._faults.next_change(self.time - _SETTLED)),
        )
        skipped = max(math.floor((due - _RUN_UP) / dt) - 2 - self.period, 0)
        self.period += skipped
        self.time = self.period * dt
        return skipped

    def admit(self) -> None:
        """Put the arrivals that are due on the road, where their own driving brings them there."""
        for queue in self._queues.values():
            while queue and (queue[0].arrival or 0.0) <= self.time + INSTANT:
                vehicle = queue[0]
                if vehicle.id in self._scene:  # still on its last lap
                    break
                driving = OwnStack(self.scenario, Body(self.scenario, vehicle))
                speed = driving.entering_speed(self._last_in(vehicle))
                if speed is None:
                    break
                self._enter(queue.popleft(), speed)

    def operate(self) -> list[Release | Halt]:
        """Tow away the vehicles whose time has come, and return what the operator sends."""
        dt, releases = self.scenario.horizon.dt, []
        outages = (f for f in self.scenario.faults if (f.kind, f.node) == ("crash", CENTER))
        back = max((f.time + f.duration for f in outages if f.duration < math.inf), default=0.0)
        for fault in self.scenario.faults:
            since, name = self.time - fault.time + INSTANT, fault.node
            insists = since >= 0.0 and self.time < max(fault.time, back) + _INSISTING
            if fault.kind != "release" or not insists:
                continue
            if since < dt and name in self.vehicles:
                if name in self._scene:
                    self._close(name)
                self._dropped += self.vehicles.pop(name).controller.dropped
            if since % 1.0 < dt and name not in self.vehicles:  # it may have come back
                releases.append(Release(protocol=PROTOCOL, sender=PLANT, channel="", vehicle=name))
        words: list[Release | Halt] = [*releases, *self._halts()]
        if words or self.vehicles:
            self._last_event = self.time
        return words

    def _halts(self) -> list[Halt]:
        """Stop or reopen the junction, once, as soon as the center is there to hear it."""
        faults, dt = self._faults, self.scenario.horizon.dt
        stopped = faults.holds("stop", CENTER, self.time)
        down = any(faults.crashed(CENTER, self.time + shift) for shift in (-dt, 0.0, dt))
        if stopped == self._stopped or down:
            return []
        self._stopped = stopped
        return [Halt(protocol=PROTOCOL, sender=PLANT, channel="", stopped=stopped)]

    def sense(self) -> list[State]:
        """Give every controller its odometry; return the States that are due."""
        self._ahead, lanes = {}, dict[str, list[Body]]()
        bodies = (self._scene[name].body for name in self.in_scene)
        for body in sorted(bodies, key=lambda body: -body.position):
            lane = lanes.setdefault(body.vehicle.route.lane, [])
            for other in reversed(lane):
                conflict = self.scenario.junction.conflict(
                    other.vehicle.movement, body.vehicle.movement
                )
                if conflict and other.position < conflict.leave:  # it has not turned out of sight
                    self._ahead[body.vehicle.id] = other
                    break
            lane.append(body)
        states = (
            each.sense(self.time, self._ahead[name].vehicle.id if name in self._ahead else "")
            for name, each in self.vehicles.items()
        )
        return [state for state in states if state is not None]

    def advance(self) -> Frame:
        """Take one plant step. A vehicle's last frame is its first beyond the end of its route."""
        present = self.in_scene
        scene = [self._scene[name].body for name in present]
        for name, each in self.vehicles.items():
            each.advance(self.time, self.step_size, self._ahead.get(name), scene)
        self._substep += 1
        if self._substep == self.substeps:
            self.period, self._substep = self.period + 1, 0
        self.time = self.period * self.scenario.horizon.dt + self._substep * self.step_size
        frame = self.frame(present)
        if not self._substep:
            self._end_period()
        return frame

    def frame(self, names: list[str] | None = None) -> Frame:
        """Return the true state of the scene, or of some vehicles."""
        names = self.in_scene if names is None else names
        bodies = [self.vehicles[name].body for name in names]
        rows = [
            (*b.pose(), b.position, b.speed, b.vehicle.type.length, b.vehicle.type.width)
            for b in bodies
        ]
        x, y, heading, position, speed, length, width = np.array(rows).reshape(-1, 7).T.copy()
        return Frame(
            protocol=PROTOCOL,
            sender=PLANT,
            channel="",
            stamp=self.time,
            ids=names,
            routes=[body.vehicle.route.id for body in bodies],
            x=x,
            y=y,
            heading=heading,
            position=position,
            speed=speed,
            length=length,
            width=width,
        )

    def take_trips(self) -> list[Trip]:
        """Return the trips that have ended since the last call."""
        trips, self._trips = self._trips, []
        return trips

    def open_trips(self) -> list[Trip]:
        """Return the trips so far of the vehicles that are still there."""
        return [each.meter.trip() for each in self._scene.values()]

    def _last_in(self, entering: Vehicle) -> Body | None:
        """Return the body that an arrival comes up behind."""
        bodies = [self._scene[name].body for name in self.in_scene]
        lane = [body for body in bodies if body.vehicle.route.lane == entering.route.lane]
        if entering.position > entering.route.start:  # it appears in the middle of the road
            lane = [body for body in lane if body.position > entering.position]
        return min(lane, key=lambda body: body.position, default=None)

    def _enter(self, vehicle: Vehicle, speed: float) -> None:
        name = vehicle.id
        if name not in self.vehicles:
            controller = Controller(self.scenario, vehicle, self.step_size, self._realtime)
            self.vehicles[name] = SimulatedVehicle(self.scenario, vehicle, controller, self._faults)
        self._scene[name], self._marks[name] = self.vehicles[name], -math.inf
        self._scene[name].enter(vehicle, speed, self.time)

    def _close(self, name: str) -> None:
        meter = self._scene.pop(name).meter
        self._trips.append(meter.trip())
        self.cleared += meter.left is not None
        self.withdrawn += meter.left is None
        del self._marks[name]

    def _end_period(self) -> None:
        now = self.time
        for name, each in list(self._scene.items()):
            if each.body.position > self._marks[name] + _MOVED:
                self._marks[name], self._last_movement = each.body.position, now
            if each.meter.left is not None or each.body.astray > _OFF_THE_ROAD:
                self._close(name)
        coming = any(queue and (queue[0].arrival or 0.0) > now for queue in self._queues.values())
        faults = self.scenario.faults
        if coming or any(
            f.time <= now < f.time + f.duration < math.inf or (f.kind == "release" and now < f.time)
            for f in faults
        ):
            self._last_movement = now
