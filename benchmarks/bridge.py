"""Hosts in network namespaces, joined by a bridge in another one. There is no route out.

The namespaces have no names: each lasts as long as the processes in it.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from benchmarks import tap
from intersection_pdip.nodes.launch.hosts import host_environment
from intersection_pdip.nodes.launch.supervisor import command_line

_SEARCH = os.pathsep.join((os.environ.get("PATH", ""), "/usr/sbin", "/sbin"))
TOOLS = {
    name: shutil.which(name, path=_SEARCH) for name in ("unshare", "nsenter", "ip", "nft", "tc")
}
_PREAMBLE = 30
"""Bytes that the 40 us before a frame are worth."""
RATE = f"tbf rate 6mbit burst 1600 latency 500ms overhead {tap.WIRELESS - tap.ETHERNET + _PREAMBLE}"
"""It holds what a host sends, and all that it hears. With multicast that is one channel."""


def missing_privilege():
    """Return why namespaces cannot be made here, or nothing."""
    if absent := [name for name, path in TOOLS.items() if path is None]:
        return f"needs {', '.join(absent)}"
    ip, nft = TOOLS["ip"], TOOLS["nft"]
    trial = (
        f"{ip} link add name air type bridge && {ip} link add name v1 type veth peer name v2 "
        f"&& {nft} add table bridge trial && {TOOLS['tc']} qdisc add dev v1 root {RATE}"
    )
    result = subprocess.run([TOOLS["unshare"], "--net", "sh", "-c", trial], capture_output=True)
    return f"needs network namespaces: {result.stderr.decode()}" if result.returncode else ""


class Radio:
    """Loses Ethernet frames between hosts, so a fragmented message is lost with any fragment."""

    def __init__(self, stack, hosts):
        self._stack = stack
        self._pids = {name: self._namespace() for name in ("air", *hosts)}
        self._ip("air", "link add name air type bridge mcast_snooping 0", "link set dev air up")
        for number, host in enumerate(hosts, 1):
            pair = f"link add name to_{host} type veth peer name radio netns {self._pids[host]}"
            self._ip("air", pair, f"link set dev to_{host} master air up")
            self._ip(
                host, "link set dev lo up", f"address add 10.77.0.{number}/24 dev radio",
                "link set dev radio addrgenmode none", "link set dev radio up",
                "route add 224.0.0.0/4 dev radio",
            )  # fmt: skip
            for place, device in ((host, "radio"), ("air", f"to_{host}")):
                self._run(
                    place, [TOOLS["tc"], "-batch", "-"], [f"qdisc add dev {device} root {RATE}"]
                )
        self._nft(
            "add table bridge radio",
            *(f"add counter bridge radio {name}" for name in ("lost", "cut")),
            "add chain bridge radio air { type filter hook forward priority 0; }",
        )

    def impair(self, loss, cut=()):
        """Lose a percentage of the frames, and all that the hosts in `cut` send or would get."""
        rules = [
            f'{side} "to_{host}" counter name cut'
            for host in cut
            for side in ("iifname", "oifname")
        ]
        rules += [f"numgen random mod 100 < {loss} counter name lost"] if loss else []
        self._nft(
            "flush chain bridge radio air", *(f"add rule bridge radio air {r} drop" for r in rules)
        )

    def dropped(self):
        """Return how many frames were `lost`, and how many `cut`."""
        listing = json.loads(self._run("air", [TOOLS["nft"], "-j", "list", "counters"]))
        counters = [entry["counter"] for entry in listing["nftables"] if "counter" in entry]
        return {counter["name"]: counter["packets"] for counter in counters}

    def tap(self, path):
        """Write down what the hosts send from now on, whether it is lost or not."""
        with path.open("x") as file:
            child = self._own(self._on("air", [sys.executable, "-P", tap.__file__]), stdout=file)
        while not path.read_text():
            if child.poll() is not None:
                raise RuntimeError("the tap has ended")
            time.sleep(0.02)

    def start(self, host, process, log):
        """Start a node on a host, as its launch file would where DDS has not been set up."""
        return self.launch(host, command_line(process), log, process)

    def launch(self, host, command, log, process=None):
        """Start any program on a host, with UDP as its only transport."""
        plain = {k: v for k, v in os.environ.items() if not k.startswith(("ROS_", "FAST"))}
        with patch.dict(os.environ, plain, clear=True):
            variables = plain | host_environment(process)
        variables["XDG_STATE_HOME"] = str(log.parent / "state")
        with log.open("a") as file:
            return self._own(self._on(host, command), env=variables, stdout=file, stderr=file)

    def _own(self, command, **options):
        child = self._stack.enter_context(subprocess.Popen(command, **options))
        self._stack.callback(child.kill)
        return child

    def _namespace(self):
        # `cat` ends with its pipe, so that nothing is left even if this process is killed.
        command = [TOOLS["unshare"], "--net", "sh", "-c", "echo made; exec cat"]
        holder = self._own(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert holder.stdout.readline() == b"made\n"
        return holder.pid

    def _on(self, host, command):
        return [TOOLS["nsenter"], f"--net=/proc/{self._pids[host]}/ns/net", *command]

    def _run(self, host, command, lines=()):
        script, pipe = "\n".join(lines) + "\n", subprocess.PIPE
        run = subprocess.run(
            self._on(host, command), input=script, stdout=pipe, text=True, check=True
        )
        return run.stdout

    def _ip(self, host, *lines):
        self._run(host, [TOOLS["ip"], "-batch", "-"], lines)

    def _nft(self, *lines):
        self._run("air", [TOOLS["nft"], "-f", "-"], lines)


@contextmanager
def open_radio(hosts):
    with ExitStack() as stack:
        yield Radio(stack, hosts)
