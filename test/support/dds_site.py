"""A user's own vehicles at the shipped junction, connected to the real nodes by topics alone.

Nothing here moves or judges a vehicle with the product's code. The test owns `/clock`, and steps
it only when the nodes have done their work, so a busy machine makes a run slower and no worse.
"""

import itertools
import json
import math
import time

import numpy as np
import psutil
from dds_support import CLI, PATIENCE, wait_for
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory

from intersection_pdip.msg import Command, State
from intersection_pdip.nodes.common.settings import ActuatorSettings
from intersection_pdip.nodes.launch.hosts import roadside_processes, vehicle_processes
from intersection_pdip.nodes.launch.processes import config_file

JUNCTION = str(config_file("hosts/junction.yaml"))
HEADINGS = {"west": 0.0, "south": math.pi / 2, "east": math.pi}
"""By where a vehicle comes from. All go straight on."""
RATE, TICKS_A_PERIOD = 20, 4
STEP = 1 / RATE
LENGTH, WIDTH, LANE_WIDTH = 4.8, 1.8, 3.5
ROUTE_START, ROUTE_END, OUT_OF_SIGHT, FAR_AWAY = -80.0, 25.0, 70.0, 2000.0
CRUISE, FULL_BRAKING, FULL_THROTTLE, LAG = 11.0, 9.6, 3.0, 0.1
_BUSY = (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)


def clearance(first, second):
    """Return the widest gap between two footprints along their axes; below 0 they overlap."""
    yaws = [car.yaw + turn for car in (first, second) for turn in (0.0, math.pi / 2)]

    def gap(axis):
        apart = abs((first.x - second.x) * math.cos(axis) + (first.y - second.y) * math.sin(axis))
        return apart - sum(
            LENGTH / 2 * abs(math.cos(car.yaw - axis)) + WIDTH / 2 * abs(math.sin(car.yaw - axis))
            for car in (first, second)
        )

    return max(map(gap, yaws))


class Car:
    """A point mass with a lag. Its own driver cruises, and avoids nothing."""

    def __init__(self, name, origin):
        self.name, self.origin, self.processes = name, origin, []
        self.place(FAR_AWAY, 0.0)
        self.on_road = self.located = False

    def place(self, position, speed=CRUISE):
        """Put it in its lane, so many m past the middle of the junction."""
        self.yaw = heading = HEADINGS[self.origin]
        self.x = position * math.cos(heading) + LANE_WIDTH / 2 * math.sin(heading)
        self.y = position * math.sin(heading) - LANE_WIDTH / 2 * math.cos(heading)
        self.speed, self.acceleration, self.curvature = speed, 0.0, 0.0
        self.on_road = self.located = True
        self.stalled = False
        """Whether it brakes fully, whatever it is told."""

    def park(self):
        """Take it off the road, to a place from which it keeps reporting."""
        self.place(FAR_AWAY, 0.0)
        self.on_road = False

    @property
    def position(self):
        heading = HEADINGS[self.origin]
        return self.x * math.cos(heading) + self.y * math.sin(heading)

    @property
    def in_lane(self):
        heading = HEADINGS[self.origin]
        right = self.x * math.sin(heading) - self.y * math.cos(heading)
        return self.on_road and 0.0 < right < LANE_WIDTH + WIDTH

    def demand(self, now):
        """Return the acceleration that the nodes ask for, or None."""
        raise NotImplementedError

    def move(self, now):
        wanted = -FULL_BRAKING if self.stalled or not self.processes else self.demand(now)
        wanted = CRUISE - self.speed if wanted is None else wanted
        wanted = min(max(wanted, -FULL_BRAKING), FULL_THROTTLE)
        self.acceleration += (wanted - self.acceleration) * (1.0 - math.exp(-STEP / LAG))
        speed = max(self.speed + self.acceleration * STEP, 0.0)
        distance, self.speed = (self.speed + speed) / 2 * STEP, speed
        self.acceleration = self.acceleration if speed else 0.0
        self.x += distance * math.cos(self.yaw)
        self.y += distance * math.sin(self.yaw)
        self.yaw += distance * self.curvature


class SetPointCar(Car):
    """Publishes `odom` and `leader`, and follows `setpoint`."""

    executables = ("vehicle_actuator", "onboard_agent")

    def __init__(self, node, name, origin):
        super().__init__(name, origin)
        self.set_point, self._odometry = None, Odometry()
        self._odometry.header.frame_id = "map"
        self._odom = node.create_publisher(Odometry, f"vehicles/{name}/odom", 1)
        self._leader = node.create_publisher(String, f"vehicles/{name}/leader", 1)
        node.create_subscription(JointTrajectory, f"vehicles/{name}/setpoint", self._take, 10)

    def _take(self, message):
        self.set_point = message

    @property
    def commanded(self):
        return bool(self.set_point.points)

    @property
    def planned(self):
        return self.commanded and bool(self.set_point.points[0].positions)

    def connected(self):
        return self.set_point is not None and self._odom.get_subscription_count()

    def answered(self, stamp):
        return self.set_point is None or self.set_point.header.stamp == stamp

    def demand(self, now):
        return self.set_point.points[0].accelerations[0] if self.commanded else None

    def report(self, tick, stamp, leader):
        if not self.located:
            return
        odometry, pose = self._odometry, self._odometry.pose.pose
        odometry.header.stamp, odometry.twist.twist.linear.x = stamp, self.speed
        pose.position.x, pose.position.y = self.x, self.y
        pose.orientation.z, pose.orientation.w = math.sin(self.yaw / 2), math.cos(self.yaw / 2)
        if self.on_road or tick % TICKS_A_PERIOD == 0:
            self._leader.publish(String(data=leader))
            self._odom.publish(odometry)


class PlanCar(Car):
    """A program for release 0.1: it uses only the fields that State and Command had then."""

    executables = ("onboard_agent",)

    def __init__(self, node, name, origin):
        super().__init__(name, origin)
        self.commands = []
        self._state = node.create_publisher(State, f"vehicles/{name}/state", 10)
        self._command = node.create_subscription(
            Command, f"vehicles/{name}/command", self.commands.append, 100
        )

    @property
    def planned(self):
        return any(command.mode == "optimal" for command in self.commands)

    def connected(self):
        return self._state.get_subscription_count() and self._command.get_publisher_count()

    def answered(self, stamp):
        return True

    def _reference(self, when):
        """Return the position and the speed, from the newest command that has begun."""
        begun = (each for each in reversed(self.commands) if each.start_time <= when + 1e-6)
        if (command := next(begun, None)) is None:
            return None
        times = command.start_time + command.dt * np.arange(len(command.speed))
        beyond = max(when - times[-1], 0.0) * command.speed[-1]
        position = np.interp(when, times, command.position) + beyond
        return float(position), float(np.interp(when, times, command.speed))

    def demand(self, now):
        if self.position >= ROUTE_END or (planned := self._reference(now)) is None:
            return None
        ahead = (self._reference(now + LAG + STEP)[1] - self._reference(now + LAG)[1]) / STEP
        return ahead + 2.0 * (planned[0] - self.position) + 3.0 * (planned[1] - self.speed)

    def report(self, tick, stamp, leader):
        if not self.on_road or tick % TICKS_A_PERIOD:
            return
        ends = [last.start_time + last.dt * (len(last.speed) - 1) for last in self.commands[-1:]]
        state = State(
            protocol=1, sender=self.name, channel=self.name, stamp=tick * STEP,
            position=self.position, speed=self.speed, leader=leader,
            moving_until=max(ends, default=0.0),
        )  # fmt: skip
        self._state.publish(state)


class Site:
    """The roadside's nodes, the vehicles and the clock. Any overlap fails the test at once."""

    def __init__(self, domain, node, spin):
        self.domain, self._node, self._spin = domain, node, spin
        self._cars, self._tick, self._reports = {}, 1000 * RATE, []
        self._pause = 0.0
        self._clock = node.create_publisher(Clock, "/clock", 1)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_report, 10)
        processes = roadside_processes(JUNCTION, ",".join(HEADINGS), True, use_sim_time=True)
        self._center, *self._lanes = map(domain.node, processes)
        for lane in HEADINGS:
            self._wait(lambda lane=lane: node.count_subscribers(f"lanes/{lane}/lane_start"))
        self.obstacles()

    def _on_report(self, report):
        if report.status[0].name == "intersection_pdip: obstacles":
            self._reports.append(report)

    @property
    def now(self):
        return self._tick * STEP

    def cars(self, kind=SetPointCar, **wanted):
        """Return vehicles with running nodes, given `name=(origin, reference speed)`."""
        for name, (origin, speed) in wanted.items():
            if name not in self._cars:
                self._cars[name] = kind(self._node, name, origin)
            if not self._cars[name].processes:
                self._start(self._cars[name], speed)
        cars = [self._cars[name] for name in wanted]
        for car in cars:
            self._wait(lambda car=car: self._node.count_publishers(f"vehicles/{car.name}/command"))
        wait_for(lambda: all(car.connected() for car in cars), self.step)
        return cars

    def _start(self, car, speed):
        file = self.domain.folder / f"{car.name}.json"
        file.write_text(json.dumps({"id": car.name, "from": car.origin, "reference_speed": speed}))
        settings = ActuatorSettings(junction=JUNCTION, vehicle=str(file), rate=float(RATE))
        processes = vehicle_processes(settings, use_sim_time=True)
        car.processes = [self.domain.node(p) for p in processes if p.executable in car.executables]

    def kill(self, car):
        """Kill a vehicle's nodes. Without set-points it brakes."""
        while car.processes:
            process = car.processes.pop()
            process.kill()
            process.wait()

    def restart_center(self):
        """Kill the center, and start one that is not told that the junction is empty."""
        self._center.kill()
        self._center.wait()
        (process,) = roadside_processes(JUNCTION, "none", use_sim_time=True)
        self._center = self.domain.node(process)
        self.obstacles()

    def release(self, name):
        """Run the operator's command; return its exit status and its output."""
        log = self.domain.folder / f"release-{self._tick}-{name}.txt"
        command = [*CLI, "release", name, "--timeout", str(PATIENCE)]
        return self.domain.start(command, log).wait(), log.read_text()

    def obstacles(self):
        """Return what `/diagnostics` says at the present time: its level, and a text by vehicle."""
        stamp = self._stamp()
        self._wait(lambda: self._reports and self._reports[-1].header.stamp == stamp)
        status = self._reports[-1].status[0]
        return status.level, {entry.key: entry.value for entry in status.values}

    def step(self):
        """Move the vehicles by one tick, report them, and wait for the nodes."""
        on_road = [car for car in self._cars.values() if car.on_road]
        for car in on_road:
            car.move(self.now)
        self._tick += 1
        for first, second in itertools.combinations(on_road, 2):
            assert clearance(first, second) > 0.0, f"{first.name} hit {second.name}: {self}"
        stamp, live = self._stamp(), [car for car in self._cars.values() if car.processes]
        for car in live:
            car.report(self._tick, stamp, self._leader_of(car))
        self._clock.publish(Clock(clock=stamp))
        self._wait(lambda: all(car.answered(stamp) for car in live))
        # The agents owe no answer by any tick, but must not fall behind for want of a processor.
        wait_for(self._idle, lambda: time.sleep(0.001))
        self._spin(0.0)
        if self._tick % TICKS_A_PERIOD == 0:
            self._allow_for_discovery(live)

    def _allow_for_discovery(self, cars):
        """Slow the clock ever more while an arrival has no plan: DDS finds peers in wall time."""
        arrivals = [car for car in cars if car.in_lane and ROUTE_START < car.position < 0.0]
        if all(car.planned for car in arrivals):
            self._pause = 0.0
        else:
            self._pause = max(2.0 * self._pause, 0.05)
            assert self._pause < PATIENCE, f"a vehicle gets no plan: {self}"
            time.sleep(self._pause)

    def run(self, seconds):
        for _ in range(round(seconds * RATE)):
            self.step()

    def run_until(self, condition, within=30.0):
        """Step until a condition holds, which it must `within` so many simulated seconds."""
        deadline = self.now + within
        while not condition():
            assert self.now < deadline, f"not within {within} s: {self}"
            self.step()

    def see_through(self, *cars):
        """Step until some vehicles have driven out of sight beyond the junction."""

        def gone():
            for car in cars:
                if car.on_road and car.position > OUT_OF_SIGHT:
                    car.park()
            return not any(car.on_road for car in cars)

        self.run_until(gone)

    def __str__(self):
        cars = [car for car in self._cars.values() if car.on_road]
        places = [f"{car.name} at {car.position:.1f} m, {car.speed:.1f} m/s" for car in cars]
        return "\n".join([f"time {self.now:.2f}", *places, self.domain.output()[-3000:]])

    def _leader_of(self, car):
        ahead = [
            (other.position, other.name)
            for other in self._cars.values()
            if car.in_lane and other.in_lane and other.origin == car.origin
            if car.position < other.position < ROUTE_END
        ]
        return min(ahead)[1] if ahead else ""

    def _stamp(self):
        return Time(nanoseconds=self._tick * 10**9 // RATE).to_msg()

    def _processes(self):
        own = (process for car in self._cars.values() for process in car.processes)
        return [self._center, *self._lanes, *own]

    def _idle(self):
        states = {process.status() for process in self._processes()}
        assert psutil.STATUS_ZOMBIE not in states, f"a node has ended: {self}"
        return states.isdisjoint(_BUSY)

    def _wait(self, condition):
        """Wait with the clock held. It is best effort, so it is repeated."""
        repeat = [time.monotonic() + 0.1]

        def step():
            self._spin()
            if time.monotonic() > repeat[0]:
                repeat[0] = time.monotonic() + 0.1
                self._idle()
                self._clock.publish(Clock(clock=self._stamp()))

        wait_for(condition, step)
