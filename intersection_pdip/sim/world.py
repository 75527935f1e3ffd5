"""The plant: every vehicle's true motion, and who enters and leaves the scene."""

import math
from collections import Counter, deque
from collections.abc import Iterable

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.protocol.messages import PROTOCOL, Command, State
from intersection_pdip.protocol.periods import INSTANT
from intersection_pdip.protocol.run_messages import PLANT, Frame
from intersection_pdip.safety.standby import admit, standby_command
from intersection_pdip.scenario.types import Route, Scenario, Vehicle
from intersection_pdip.sim.body import Body
from intersection_pdip.sim.free_travel import free_travel_time
from intersection_pdip.sim.trip import Trip

LONGEST_STEP = 0.05
PATIENCE = 60.0
"""s without movement after which a run is stuck. A restarted center may wait half as long."""
LINGER = 60.0
"""s for which the agent of a vehicle that has left is told its state, unless it is released."""
_MOVED = 0.5


class _Atlas:
    """All routes end to end on one axis, so that one interpolation places every vehicle."""

    def __init__(self, routes: Iterable[Route]) -> None:
        self.offsets: dict[str, float] = {}
        tables, axis = [], 0.0
        for route in routes:
            reach = 1e4
            stations = np.concatenate(([route.start - reach], route.stations, [route.end + reach]))
            self.offsets[route.id] = axis - stations[0]
            tables.append(np.stack((stations + self.offsets[route.id], *route.pose(stations))))
            axis = tables[-1][0, -1] + 1.0
        self._axis, *self._columns = np.ascontiguousarray(np.hstack(tables))

    def poses(self, places: Floats) -> list[Floats]:
        """Return x, y and heading at positions that include their routes' offsets."""
        return [np.interp(places, self._axis, column) for column in self._columns]


class World:
    """Each period, call `begin_period` once and then `advance` `substeps` times."""

    def __init__(self, scenario: Scenario, realtime: bool) -> None:
        self.scenario, self._realtime = scenario, realtime
        self.substeps = math.ceil(scenario.horizon.dt / LONGEST_STEP - INSTANT)
        self.step_size = scenario.horizon.dt / self.substeps
        self.time, self.period, self._substep = 0.0, 0, 0
        self.entered: list[Vehicle] = []
        """Those that the last `begin_period` let in, as they entered."""
        self.cleared = 0
        self._dropped: Counter[str] = Counter()
        self._atlas = _Atlas(scenario.junction.routes.values())
        self._bodies: dict[str, Body] = {}
        """In the order of entry, so a lane's vehicles are listed from its front."""
        self._asked: dict[str, tuple[Vehicle, float]] = {}
        """Each of them as it asked to enter, and when it did enter."""
        self._departed: dict[str, tuple[float, float, float]] = {}
        """The time, position and speed with which each left."""
        self._trips: list[Trip] = []
        self._queues: dict[str, deque[Vehicle]] = {}
        for vehicle in scenario.arrivals:
            self._queues.setdefault(vehicle.route.lane, deque()).append(vehicle)
        self._marks: dict[str, float] = {}
        self._last_movement = 0.0
        self._cast: tuple[list[Body], list[str], list[str], Floats] | None = None
        for vehicle in sorted(scenario.vehicles, key=lambda vehicle: -vehicle.position):
            self._enter(vehicle, vehicle)

    @property
    def in_scene(self) -> list[str]:
        """The ids of the vehicles that have entered and not left."""
        return [name for name, body in self._bodies.items() if body.left is None]

    @property
    def dropped(self) -> Counter[str]:
        """Dropped commands, by reason."""
        return sum((body.tracker.course.dropped for body in self._bodies.values()), +self._dropped)

    @property
    def ending(self) -> str | None:
        """None while the run should go on; then `through` or `stuck`."""
        if not self._bodies and not any(self._queues.values()):
            return "through"
        return "stuck" if self.time - self._last_movement > PATIENCE else None

    def held_command(self, vehicle: str) -> Command:
        """Return the newest command that a vehicle in the scene has accepted."""
        return self._bodies[vehicle].tracker.course.last

    def command(self, command: Command) -> None:
        """Pass a command to its vehicle's tracker."""
        body = self._bodies.get(command.channel)
        if body is not None:
            body.tracker.course.accept(command, self.time)
        elif command.channel not in self._departed:
            self._dropped["unknown_vehicle"] += 1

    def release(self, vehicle: str) -> None:
        """Send no more states for a vehicle that has left."""
        self._departed.pop(vehicle, None)

    def begin_period(self) -> list[State]:
        """Let in the arrivals that may enter, and return every agent's measured state."""
        now = self.time
        if self.period:
            self.entered = []
        for lane, queue in self._queues.items():
            while queue and (queue[0].arrival or 0.0) <= now + INSTANT:
                ahead = [
                    (body.vehicle, body.tracker.course.last)
                    for body in self._bodies.values()
                    if body.vehicle.route.lane == lane
                ]
                admitted = admit(self.scenario, queue[0], now, self._realtime, ahead)
                if admitted is None:
                    break
                self._enter(queue.popleft(), admitted)
        states, leaders = [], dict[str, str]()
        for name, body in self._bodies.items():
            lane, seen, course = body.vehicle.route.lane, body.tracker.follower, body.tracker.course
            leader, leaders[lane] = leaders.get(lane, ""), name
            states.append(
                State(PROTOCOL, PLANT, name, now, seen.position, seen.speed, leader, course.ends)
            )
        for name, (since, position, speed) in list(self._departed.items()):
            if now - since > LINGER:
                del self._departed[name]
            else:
                position += speed * (now - since)
                states.append(State(PROTOCOL, PLANT, name, now, position, speed, "", 0.0))
        return states

    def advance(self) -> Frame:
        """Take one plant step. A vehicle's last frame is its first beyond the end of its route."""
        for body in self._bodies.values():
            body.advance(self.time, self.step_size)
        self._substep += 1
        if self._substep == self.substeps:
            self.period, self._substep = self.period + 1, 0
        self.time = self.period * self.scenario.horizon.dt + self._substep * self.step_size
        frame = self.frame()
        if self._cast and any(body.left is not None for body in self._cast[0]):
            self._cast = None
        if not self._substep:
            self._end_period()
        return frame

    def frame(self) -> Frame:
        """Return the true state of the scene."""
        if self._cast is None:
            bodies = [body for body in self._bodies.values() if body.left is None]
            vehicles = [body.vehicle for body in bodies]
            rows = [
                (self._atlas.offsets[v.route.id], v.type.length, v.type.width) for v in vehicles
            ]
            table = np.array(rows).reshape(-1, 3).T.copy()
            self._cast = bodies, [v.id for v in vehicles], [v.route.id for v in vehicles], table
        bodies, ids, routes, (offset, length, width) = self._cast
        position = np.array([body.position for body in bodies], dtype=float)
        speed = np.array([body.speed for body in bodies], dtype=float)
        x, y, heading = self._atlas.poses(position + offset)
        return Frame(
            PROTOCOL,
            PLANT,
            "",
            self.time,
            ids,
            routes,
            x,
            y,
            heading,
            position,
            speed,
            length,
            width,
        )

    def take_trips(self) -> list[Trip]:
        """Return the trips that have ended since the last call."""
        trips, self._trips = self._trips, []
        return trips

    def open_trips(self) -> list[Trip]:
        """Return the trips so far of the vehicles that are still there."""
        return [self._trip(body) for body in self._bodies.values()]

    def _enter(self, asked: Vehicle, vehicle: Vehicle) -> None:
        first = standby_command(self.scenario, vehicle, self.time, self._realtime)
        self._bodies[vehicle.id] = Body(vehicle, first, self.scenario.disturbance)
        self._asked[vehicle.id] = asked, self.time
        self._marks[vehicle.id] = -math.inf
        self.entered.append(vehicle)
        self._cast = None

    def _end_period(self) -> None:
        now = self.time
        for name, body in list(self._bodies.items()):
            body.end_period()
            if body.position > self._marks[name] + _MOVED:
                self._marks[name], self._last_movement = body.position, now
            if body.left is not None:
                body.cost += body.cost_to_go(self.scenario.horizon.dt)
                self._trips.append(self._trip(body))
                self._departed[name] = now, body.position, body.speed
                self._dropped += body.tracker.course.dropped
                self.cleared += 1
                del self._bodies[name], self._asked[name], self._marks[name]
        coming = any(queue and (queue[0].arrival or 0.0) > now for queue in self._queues.values())
        faults = self.scenario.faults
        if coming or any(f.time <= now < f.time + f.duration < math.inf for f in faults):
            self._last_movement = now

    def _trip(self, body: Body) -> Trip:
        asked, entered = self._asked[body.vehicle.id]
        arrival, delay = asked.arrival or 0.0, None
        if body.left is not None:
            delay = body.left - arrival - free_travel_time(self.scenario, asked)
        return Trip(
            asked.id, asked.type.name, asked.route.id, arrival, entered, body.left, delay,
            body.odometer.stops, body.odometer.energy, body.cost, body.tracking_error,
        )  # fmt: skip
