"""The plant: every vehicle's true motion, and who enters and leaves the scene."""

import math
from collections import Counter, deque
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from intersection_pdip.control.controller import Controller
from intersection_pdip.protocol.messages import CENTER, PROTOCOL, Command, Halt, Release, State
from intersection_pdip.protocol.periods import INSTANT
from intersection_pdip.protocol.run_messages import PLANT, Frame
from intersection_pdip.protocol.site_messages import Signals, TrackedObjects
from intersection_pdip.scenario.errors import ScenarioError
from intersection_pdip.scenario.types import Scenario, Vehicle
from intersection_pdip.sim.body import Body
from intersection_pdip.sim.collisions import Encounter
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


def choose_plant(scenario: Scenario, plant: str | None, known: Collection[str]) -> str:
    """Return the plant that was asked for, or the one that a scenario needs."""
    if plant and plant not in known:
        raise ScenarioError(f"plant must be {' or '.join(known)}, not {plant!r}")
    if scenario.signal and plant and plant != "sumo":
        problem = f"the plant {plant} has no signal, human drivers or pedestrians"
        raise ScenarioError(f"{problem}; use sumo, or name no plant")
    return plant or ("sumo" if scenario.signal else "builtin")


class Row(NamedTuple):
    """One road user in a frame."""

    id: str
    route: str
    values: tuple[float, ...]
    """x, y, heading, position, speed, length and width."""
    kind: str = ""

    @classmethod
    def of(cls, body: Body) -> "Row":
        """Return a vehicle's."""
        vehicle, kind = body.vehicle, body.vehicle.type
        values = (*body.pose(), body.position, body.speed, kind.length, kind.width)
        return cls(vehicle.id, vehicle.route.id, values)


class World:
    """Each period, call `operate`, `admit` and `perceive`, then `sense` and `advance` in turn.

    It runs the controllers. Another simulator's world sets `plant` to its name, extends `_enter` to
    insert a vehicle, and overrides `_move` to take a step, `_rows` to report positions and `close`
    to shut down. `__init__` already calls `_enter`, so start the simulator before it.
    """

    plant = "builtin"

    @staticmethod
    def step_size_of(scenario: Scenario) -> float:
        """Return the s of one plant step."""
        return scenario.horizon.dt / math.ceil(
            scenario.horizon.dt * scenario.onboard.rate - INSTANT
        )

    def __init__(self, scenario: Scenario, realtime: bool) -> None:
        self.scenario, self._realtime, self._faults = scenario, realtime, Faults(scenario)
        self.step_size = self.step_size_of(scenario)
        self.substeps = round(scenario.horizon.dt / self.step_size)
        self.time, self.period, self._substep = 0.0, 0, 0
        self.vehicles: dict[str, SimulatedVehicle] = {}
        """Those whose controller runs: from their first entry until they are released."""
        self.cleared = self.withdrawn = 0
        """Passages that reached the end of their route, and those that turned off or were towed."""
        self.judged: dict[frozenset[str], Encounter] = {}
        """The collisions that a simulator finds by itself."""
        self._scene: dict[str, SimulatedVehicle] = {}
        """Those whose trip is open, in the order of entry."""
        self._dropped: Counter[str] = Counter()
        self._trips: list[Trip] = []
        self._queues: dict[str, deque[Vehicle]] = {}
        for vehicle in (each for each in scenario.traffic if each.arrival is not None):
            self._queues.setdefault(vehicle.route.lane, deque()).append(vehicle)
        self._marks: dict[str, float] = {}
        self._last_movement, self._stopped = 0.0, False
        self._last_event = -math.inf
        self._ahead: dict[str, Body] = {}
        placed = (each for each in scenario.traffic if each.arrival is None)
        for vehicle in sorted(placed, key=lambda vehicle: -vehicle.position):
            self._enter(vehicle, vehicle.speed)
        for simulated in self.vehicles.values():
            simulated.controller.stage()

    @property
    def in_scene(self) -> list[str]:
        """The ids of the vehicles that have entered and not left."""
        return [name for name, each in self._scene.items() if each.meter.left is None]

    @property
    def left_over(self) -> list[str]:
        """The same, with the road users who do not take part."""
        return [n for n in self._present() if n not in self._scene or n in self.in_scene]

    @property
    def dropped(self) -> Counter[str]:
        """What the controllers have dropped, by reason."""
        return sum((each.controller.dropped for each in self.vehicles.values()), +self._dropped)

    @property
    def ending(self) -> str | None:
        """None while the run should go on; then `through` or `stuck`."""
        if not (self._present() or self._expected()):
            return "through"
        signal = self.scenario.signal  # a fixed program may give all the other groups a turn first
        cycle = len(self.lights()) * (signal.fixed_green + 2.0 * signal.amber) if signal else 0.0
        return "stuck" if self.time - self._last_movement > PATIENCE + cycle else None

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
        quiet = self.period and self.time > self._last_event + _SETTLED
        coming = self._expected()
        if self.vehicles or self._present() or not (quiet and coming):
            return 0
        dt, due = (
            self.scenario.horizon.dt,
            min(*coming, self._faults.next_change(self.time - _SETTLED)),
        )
        # To a center, the time that is left out is an outage of perception.
        run_up = _SETTLED if self.scenario.signal else _RUN_UP
        skipped = max(math.floor((due - run_up) / dt) - 2 - self.period, 0)
        self.period += skipped
        self.time = self.period * dt
        return skipped

    def admit(self) -> None:
        """Put the arrivals that are due on the road, where their own driving brings them there."""
        for queue in self._queues.values():
            while queue and (queue[0].arrival or 0.0) <= self.time + INSTANT:
                vehicle = queue[0]
                if vehicle.id in self._present():  # still on its last lap
                    break
                speed = self._entering_speed(vehicle)
                if speed is None:
                    break
                self._enter(queue.popleft(), speed)

    def perceive(self) -> list[TrackedObjects]:
        """Return what the roadside's sensors send as a period begins."""
        return []

    def signals(self, signals: Signals) -> None:
        """Pass the center's word on to the signal heads."""

    def lights(self) -> dict[str, str]:
        """Return what each signal group shows."""
        return {}

    def close(self) -> None:
        """Let go of the simulator."""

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
        if words or self.vehicles or self._present():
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
        leaders: dict[str, str] = {}
        for body in sorted(self._bodies(), key=lambda body: -body.position):
            lane = lanes.setdefault(body.vehicle.route.lane, [])
            for other in reversed(lane):
                conflict = self.scenario.junction.conflict(
                    other.vehicle.movement, body.vehicle.movement
                )
                if conflict and other.position < conflict.leave:  # it has not turned out of sight
                    self._ahead.setdefault(body.vehicle.id, other)
                    if other.vehicle.id in self._scene:  # only a connected vehicle has a name
                        leaders[body.vehicle.id] = other.vehicle.id
                        break
            lane.append(body)
        states = (
            each.sense(self.time, leaders.get(name, "")) for name, each in self.vehicles.items()
        )
        return [state for state in states if state is not None]

    def advance(self) -> Frame:
        """Take one plant step. A vehicle's last frame is its first beyond the end of its route."""
        present, scene = self.in_scene, self._bodies()
        for name, each in self.vehicles.items():
            each.advance(self.time, self.step_size, self._ahead.get(name), scene, self._in_sight)
        self._move(present)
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
        rows = list(self._rows(self.in_scene if names is None else names))
        columns = np.array([row.values for row in rows]).reshape(-1, 7).T.copy()
        x, y, heading, position, speed, length, width = columns
        return Frame(
            protocol=PROTOCOL,
            sender=PLANT,
            channel="",
            stamp=self.time,
            ids=[row.id for row in rows],
            routes=[row.route for row in rows],
            x=x,
            y=y,
            heading=heading,
            position=position,
            speed=speed,
            length=length,
            width=width,
            kinds=[row.kind for row in rows if row.kind],
        )

    def take_trips(self) -> list[Trip]:
        """Return the trips that have ended since the last call."""
        trips, self._trips = self._trips, []
        return trips

    def open_trips(self) -> list[Trip]:
        """Return the trips so far of the vehicles that are still there."""
        return [each.meter.trip() for each in self._scene.values()]

    # What a plant with further road users adds to

    def _present(self) -> list[str]:
        """Return the ids of all whose trip is open."""
        return list(self._scene)

    def _expected(self) -> list[float]:
        """Return when the next of each queue asks to enter."""
        return [queue[0].arrival or 0.0 for queue in self._queues.values() if queue]

    def _bodies(self) -> list[Body]:
        return [self._scene[name].body for name in self.in_scene]

    def _rows(self, names: list[str]) -> Iterator[Row]:
        return (Row.of(self.vehicles[name].body) for name in names)

    def _in_sight(self, body: Body) -> float:
        """Return the position at which a vehicle's own sensors find someone across its way."""
        return math.inf

    def _move(self, present: list[str]) -> None:
        """Finish a step that the bodies of our vehicles have taken."""

    def _entering_speed(self, vehicle: Vehicle) -> float | None:
        driving = OwnStack(self.scenario, Body(self.scenario, vehicle))
        return driving.entering_speed(self._last_in(vehicle))

    def _last_in(self, entering: Vehicle) -> Body | None:
        """Return the body that an arrival comes up behind."""
        lane = [body for body in self._bodies() if body.vehicle.route.lane == entering.route.lane]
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
        coming = any(time > now for time in self._expected())
        faults = self.scenario.faults
        if coming or any(
            f.time <= now < f.time + f.duration < math.inf or (f.kind == "release" and now < f.time)
            for f in faults
        ):
            self._last_movement = now
