"""Runs the tutorial's commands in one bash. The test owns `/clock`, so load only slows it down."""

import os
import subprocess
import time

import psutil
import pytest
import tutorial
from dds_support import open_domain, table, wait_for
from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool
from steered_site import least_gap, path_error
from trajectory_msgs.msg import JointTrajectory

from intersection_pdip.nodes.launch.processes import environment

RATE = 20
_BUSY = (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)


class Reader:
    """Types the commands, and lets time pass."""

    def __init__(self, domain, node, spin):
        self._domain, self._node, self._spin = domain, node, spin
        variables = {**os.environ, **environment(), "ROS_DOMAIN_ID": str(domain.number)}
        del variables["INTERSECTION_PDIP_PARENT"]
        variables |= {"PATH": tutorial.PATH, "SIM_TIME": "true"}
        variables["XDG_STATE_HOME"] = str(domain.folder / "state")
        with domain.log.open("a") as log:
            self._shell = psutil.Popen(
                ["bash", "-e"], cwd=domain.folder, env=variables, text=True,
                stdin=subprocess.PIPE, stdout=log, stderr=log,
            )  # fmt: skip
        domain.started.append(self._shell)
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self.tick, self.heard, self._nodes = 1000 * RATE, {}, []
        self.locks = {name: {} for name in tutorial.IDS}
        """Whether a vehicle was ours to command, by tick."""
        for name in tutorial.IDS:
            for kind, leaf in ((Odometry, "odom"), (JointTrajectory, "setpoint"), (Bool, "lock")):
                node.create_subscription(
                    kind,
                    f"vehicles/{name}/{leaf}",
                    lambda message, key=(name, leaf): self.heard.update({key: message}),
                    10,
                )

    def type(self, commands):
        done = self._domain.folder / "done"
        done.unlink(missing_ok=True)
        (self._domain.folder / "step.sh").write_text(commands)
        print(". ./step.sh; touch done", file=self._shell.stdin, flush=True)
        self._wait(done.exists)
        self._nodes = self._shell.children()
        self._domain.started += self._nodes

    def track(self, name):
        return [tuple(map(float, row.values())) for row in table(self._domain.folder, name)]

    def place(self, name):
        """Return the true position and speed."""
        last = (self._domain.folder / f"{name}.csv").read_text().rsplit("\n", 2)[-2]
        return tuple(map(float, last.split(",")[4:]))

    def await_nodes(self, lanes):
        """Let time pass slowly until every node has found its peers."""
        count = self._node.count_subscribers
        self._wait(lambda: all(count(f"lanes/{lane}/lane_start") for lane in lanes))
        self._wait(lambda: count("radio/up") and count("radio/down") >= len(tutorial.IDS))

        def slowly():
            self.step([])
            until = time.monotonic() + 0.2
            self._wait(lambda: time.monotonic() > until)

        def up():
            located = self._domain.output().count("located, by") >= len(tutorial.IDS)
            return located and len(self.heard) == 3 * len(tutorial.IDS)

        wait_for(up, slowly)
        for _ in range(3):
            slowly()

    def step(self, names):
        """Move the clock on, and wait for some vehicles' nodes to answer and for all to rest."""
        self.tick += 1
        self._clock.publish(self._time())
        keys = [(name, leaf) for name in names for leaf in ("odom", "setpoint")]

        def answered(key):
            stamp = self.heard[key].header.stamp
            return round((stamp.sec + 1e-9 * stamp.nanosec) * RATE) == self.tick

        self._wait(lambda: all(map(answered, keys)))
        wait_for(self._idle, lambda: time.sleep(0.001))
        for name in names:
            self.locks[name][self.tick] = self.heard[name, "lock"].data

    def _idle(self):
        try:
            return not any(node.status() in _BUSY for node in self._nodes)
        except psutil.NoSuchProcess:  # a simulator whose vehicle is through
            self._nodes = self._shell.children()
            return False

    def _time(self):
        return Clock(clock=Time(nanoseconds=self.tick * 10**9 // RATE).to_msg())

    def _wait(self, condition):
        """Wait with the clock held. It is best effort, so it is repeated."""
        repeat = [time.monotonic() + 0.1]

        def step():
            self._spin()
            if time.monotonic() > repeat[0]:
                repeat[0], output = time.monotonic() + 0.1, self._domain.output()
                assert self._shell.poll() is None, output
                assert "Traceback" not in output and ": error: " not in output, output
                self._clock.publish(self._time())

        wait_for(condition, step)


@pytest.mark.parametrize(("size", "tolerance"), [("full size", 0.3), ("model cars", 0.03)])
def test_four_cars_that_slip_cross_while_one_is_taken_over(tmp_path, size, tolerance):
    with open_domain(tmp_path) as domain, domain.observer() as (node, spin):
        reader = Reader(domain, node, spin)
        reader.type(tutorial.TYPES + tutorial.FILES[size] + tutorial.START)
        junction, vehicles, _ = tutorial.read_files(tmp_path)
        mine, ends = vehicles[0], {vehicle.id: vehicle.route.end for vehicle in vehicles}
        reader.await_nodes({vehicle.route.lane for vehicle in vehicles})
        assert reader.heard["mine", "odom"].header.frame_id == "mine/odom"
        on_route = list(ends)

        def run_until(condition, within):
            deadline = reader.tick + within * RATE
            while not condition():
                assert reader.tick < deadline, domain.output()
                reader.step(on_route)
                on_route[:] = [name for name in on_route if reader.place(name)[0] < ends[name]]

        reader.type(tutorial.ENGAGE)
        engaged = reader.tick
        run_until(lambda: reader.place("mine")[0] > 0.5 * mine.position, 15)
        assert reader.place("mine")[1] > 0.4 * mine.reference_speed
        reader.type(tutorial.TAKE_OVER)
        taken = reader.tick
        run_until(lambda: reader.place("mine")[1] == 0.0, 5)
        reader.type(tutorial.GIVE_BACK)
        given = reader.tick
        run_until(lambda: not on_route, 40)
        reader.type(tutorial.STOP)

    tracks = {name: reader.track(name) for name in ends}
    errors = [path_error(vehicle.route, tracks[vehicle.id]) for vehicle in vehicles]
    gap = least_gap(tracks.values(), mine.type.length, mine.type.width)
    print(f"{size}: path errors {errors}, least gap {gap}, {(reader.tick - engaged) / RATE} s")
    assert sorted(vehicle.route.turn for vehicle in vehicles)[:2] == ["left", "right"]
    assert max(errors) < tolerance and gap > 0.0
    # The commands steered, and not the simulated drivers.
    for name, locks in reader.locks.items():
        free = {tick for tick, locked in locks.items() if not locked and engaged + 3 < tick}
        free -= set(sorted(locks)[-4:])
        if name == "mine":
            assert set(range(taken + 3, given)) <= free <= set(range(taken, given + 4))
        else:
            assert not free
