"""Nothing stays behind: no endpoint of a vehicle that has left, and no node of a run."""

import subprocess
import sys

import numpy as np
import pytest
from dds_support import PATIENCE, TWO_CARS, open_domain, wait_for, write_scenario

from intersection_pdip import msg
from intersection_pdip.nodes.common import endpoints
from intersection_pdip.nodes.common.codec import codec
from intersection_pdip.nodes.launch.processes import Process
from intersection_pdip.protocol.messages import PROTOCOL, Command, State
from intersection_pdip.protocol.run_messages import PLANT, RUNNING, Tick


def test_a_node_keeps_nothing_of_closed_endpoints(tmp_path, monkeypatch):
    monkeypatch.setattr(endpoints, "LINGER", -1.0)
    with open_domain(tmp_path) as domain, domain.observer() as (node, _):
        ends, before = endpoints.Endpoints(node), len(node.default_callback_group.entities)
        for name in map("v{}".format, range(20)):
            ends.advertise((State, name), lasting=False)
            ends.subscribe((Command, name), print, replay=True)
            ends.unsubscribe((Command, name))
            ends.sweep()
        assert len(node.default_callback_group.entities) == before


def test_a_node_that_has_missed_the_last_tick_ends_all_the_same(tmp_path):
    parameters = {"scenario": str(write_scenario(tmp_path, TWO_CARS)), "lane": "west"}
    tick = Tick(
        protocol=PROTOCOL, sender=PLANT, channel="", phase=RUNNING, incarnation=1, step=0, epoch=0,
        nodes=[], incarnations=np.zeros(0, np.int64), vehicles=[], hosts=[], entries=np.zeros(0),
        reporting=[],
    )  # fmt: skip
    with open_domain(tmp_path) as domain, domain.observer() as (node, spin):
        lane, heard = domain.node(Process("lane_center", "lane", parameters)), []
        node.create_subscription(msg.Presence, "run/presence", heard.append, 10)
        plant = node.create_publisher(msg.Tick, "run/tick", endpoints.KEPT)
        plant.publish(codec(Tick).to_ros(tick))
        wait_for(lambda: heard and heard[-1].phase == RUNNING, spin)
        node.destroy_publisher(plant)
        assert lane.wait(PATIENCE) == 0
    assert "the plant has gone" in domain.output()


@pytest.mark.parametrize("status", [0, 2])
def test_a_process_that_is_stuck_with_the_gil_ends_with_its_status(status):
    script = f"""
import ctypes
from intersection_pdip.nodes.common.lifetime import exit_if_stuck
with exit_if_stuck(7, seconds=1):
    pass
with exit_if_stuck({status}, seconds=2):
    ctypes.PyDLL(None).pause()
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=PATIENCE).returncode == status
