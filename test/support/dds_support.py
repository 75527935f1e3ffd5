"""Starts real nodes for the tests, always on loopback and in a private domain."""

import csv
import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import rclpy
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rclpy.executors import SingleThreadedExecutor

from intersection_pdip.nodes.launch.processes import environment
from intersection_pdip.nodes.launch.supervisor import command_line, private_domain

PATIENCE = 240
CLI = [sys.executable, "-P", "-c", "from intersection_pdip.cli.main import main; exit(main())"]

TWO_CARS = {
    "horizon": {"steps": 30},
    "intersection": {"layout": "four_way", "approach_length": 60, "exit_length": 12},
    "vehicles": [
        {"id": "w1", "from": "west", "position": -36, "speed": 10},
        {"id": "s1", "from": "south", "position": -38, "speed": 10},
    ],
}
# It runs for far longer than any test waits.
ENDLESS = {
    **TWO_CARS,
    "demand": {"rate": 100, "duration": 20000, "reference_speed": 10, "turns": {"straight": 1}},
}


def write_scenario(folder, document):
    path = folder / "input.json"
    path.write_text(json.dumps(document))
    return path


def table(folder, name):
    with (folder / f"{name}.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def read_bag(folder):
    """Return the decoded messages by topic, through the index, with the independent reader."""
    messages = {}
    with (folder / "bag" / "bag.mcap").open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        for _, channel, _, message in reader.iter_decoded_messages():
            messages.setdefault(channel.topic, []).append(message)
        assert reader.get_summary().statistics.message_count == sum(map(len, messages.values()))
    return messages


def wait_for(condition, step=lambda: time.sleep(0.05)):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        step()


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Domain:
    """The processes of one test. Whatever is left of them is killed at its end."""

    def __init__(self, number, folder):
        self.number, self.folder, self.out = number, folder, folder / "out"
        self.log = folder / "output.txt"
        self.started = []

    def start(self, command, log=None):
        variables = {**os.environ, **environment(), "ROS_DOMAIN_ID": str(self.number)}
        variables["XDG_STATE_HOME"] = str(self.folder / "state")
        with (log or self.log).open("a") as file:
            child = psutil.Popen(
                command, env=variables, stdout=file, stderr=subprocess.STDOUT, process_group=0
            )
        self.started.append(child)
        return child

    def run(self, document, *options):
        path = write_scenario(self.folder, document)
        return self.start([*CLI, "run", str(path), "--out", str(self.out), *options])

    def node(self, process):
        return self.start(command_line(process))

    def output(self):
        return self.log.read_text()

    def nodes_under_way(self, run, cycles=3):
        """Wait until the run has solved some cycles; return its processes by node name."""

        def under_way():
            assert run.poll() is None, self.output()
            return (self.out / "cycles.csv").exists() and len(table(self.out, "cycles")) >= cycles

        wait_for(under_way)
        nodes = {}
        for child in run.children():
            name = next(word for word in child.cmdline() if word.startswith("__node:="))
            nodes[name.removeprefix("__node:=")] = child
        self.started += nodes.values()
        return nodes

    @contextmanager
    def observer(self):
        """Yield a plain rclpy node of this process, and the function that spins it once."""
        saved = dict(os.environ)
        os.environ.update(environment())
        context = rclpy.Context()
        context.init(args=[], domain_id=self.number, initialize_logging=False)
        try:
            node = rclpy.create_node("observer", context=context, enable_rosout=False)
            executor = SingleThreadedExecutor(context=context)
            executor.add_node(node)
            yield node, lambda timeout=0.02: executor.spin_once(timeout_sec=timeout)
            node.destroy_node()
        finally:
            context.shutdown()
            os.environ.clear()
            os.environ.update(saved)


@contextmanager
def open_domain(folder):
    with private_domain() as number:
        domain = Domain(number, folder)
        try:
            yield domain
        finally:
            for process in domain.started:
                with suppress(psutil.NoSuchProcess):
                    for victim in (*process.children(), process):
                        victim.kill()
