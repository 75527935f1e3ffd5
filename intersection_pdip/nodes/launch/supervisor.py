"""Starts a run's processes without `launch`, and sees them all end."""

import os
import random
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.launch.processes import Process, fate

INTERRUPTED = 130
GRACE = 15.0
"""s that the nodes get to close their files."""
HURRIED_GRACE = 3.0
"""The same, after a second Ctrl-C."""


@contextmanager
def private_domain() -> Iterator[int]:
    """Reserve a DDS domain that nothing on this machine uses."""
    for domain in random.SystemRandom().sample(range(1, 102), 101):
        first_port = 7400 + 250 * domain  # the RTPS port mapping
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as reservation:
            try:
                reservation.bind(("127.0.0.1", first_port + 9))  # which DDS leaves unused
                with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as first_participant:
                    first_participant.bind(("127.0.0.1", first_port + 10))
            except OSError:
                continue
            yield domain
            return
    raise SetupError("no DDS domain is free: set ROS_DOMAIN_ID")


def command_line(process: Process) -> list[str]:
    """Return the command that runs a node under this Python."""
    module = [sys.executable, "-P", "-m", "intersection_pdip.nodes.main", process.executable]
    return [*module, "--ros-args", "-r", f"__node:={process.name}", *process.ros_arguments]


def supervise(processes: list[Process], variables: Mapping[str, str]) -> int:
    """Run the processes until the first has ended; return the exit status of the whole."""
    running: list[tuple[Process, subprocess.Popen[bytes]]] = []
    with Stop() as stop:
        try:
            for process in processes:
                child = subprocess.Popen(
                    command_line(process), env={**os.environ, **variables}, stdin=subprocess.DEVNULL
                )
                running.append((process, child))
            return _watch(running, stop)
        finally:
            _end([child for _, child in running], stop)


def _watch(running: list[tuple[Process, subprocess.Popen[bytes]]], stop: Stop) -> int:
    leader = running[0][0]
    left = list(running)
    deadline = float("inf")
    while left and time.monotonic() < deadline:
        time.sleep(0.1)
        if stop.requested:
            return INTERRUPTED
        for process, child in [entry for entry in left if entry[1].poll() is not None]:
            left.remove((process, child))
            status = child.returncode
            if process is leader and status > 0:  # it has said why
                return status
            if process is leader and status == 0:
                deadline = time.monotonic() + GRACE
            elif process.ends_run(status):
                print(f"error: node {process.name} {fate(status)}", file=sys.stderr)
                return 2 if status == 2 else 1
            elif status:
                print(f"warning: node {process.name} {fate(status)}", file=sys.stderr)
    return 0


def _end(children: list[subprocess.Popen[bytes]], stop: Stop) -> None:
    for child in children:
        child.terminate()
        child.send_signal(signal.SIGCONT)  # a suspended one cannot end
    began = time.monotonic()
    while any(child.poll() is None for child in children):
        if time.monotonic() - began > (HURRIED_GRACE if stop.requested > 1 else GRACE):
            for child in children:
                child.kill()
        time.sleep(0.05)
