"""`carla_client` and the agents as real nodes over DDS, against the stand-in for CARLA's server."""

import json
import signal
import sys
import time
from pathlib import Path

import pytest
from carla_support import judge
from carla_town import cars_in, write_town
from dds_support import PATIENCE, open_domain, read_bag, summary, table, wait_for, write_scenario

from intersection_pdip.api import prepare
from intersection_pdip.nodes.common.settings import CarlaSettings
from intersection_pdip.nodes.launch.processes import describe
from intersection_pdip.nodes.launch.supervisor import command_line
from intersection_pdip.scenario import load_scenario

pytest.importorskip("carla.libcarla", reason="CARLA's client has no wheel for this platform")

STAND_IN = Path(__file__).parents[2] / "support" / "carla_world.py"


class Run:
    def __init__(self, domain, cars, alone=False, **settings):
        self.domain, self.log, town = (
            domain,
            domain.folder / "truth.jsonl",
            write_town(domain.folder),
        )
        file = write_scenario(domain.folder, cars_in(town, cars))
        self.scenario = load_scenario(file)
        prepare(self.scenario)
        settings = CarlaSettings(str(file), out=str(domain.out), carla_host="stand-in", **settings)
        plant, *others = describe(self.scenario, settings, plant="carla_client")
        command = command_line(plant)
        arguments = command[command.index("carla_client") :]
        self.plant = domain.start(
            [sys.executable, *map(str, (STAND_IN, town, self.log)), *arguments]
        )
        self.others = {process.name: domain.node(process) for process in others if not alone}

    def truth(self):
        lines = self.log.read_text().split("\n")[:-1] if self.log.exists() else []
        return [json.loads(line) for line in lines]

    def wait_for_ticks(self, count):
        def ticked():
            assert self.plant.poll() is None, self.domain.output()
            return len(self.truth()) >= count

        wait_for(ticked)

    def check_left_as_found(self):
        last = self.truth()[-1]
        assert last["removed"] == [[vehicle.id, 0, 1] for vehicle in self.scenario.vehicles]
        assert (last["synchronous_mode"], last["fixed_delta_seconds"]) == (False, None)


@pytest.fixture
def domain(tmp_path):
    with open_domain(tmp_path) as opened:
        yield opened


def test_carla_client_waits_for_a_slow_node_and_the_cars_cross(domain):
    run = Run(domain, 2, record=True)
    run.wait_for_ticks(50)
    center = run.others["intersection_center"]
    center.suspend()
    wait_for(lambda: center.status() == "stopped")
    held = len(run.truth())
    time.sleep(2.0)
    assert len(run.truth()) <= held + 1
    center.resume()
    nodes = [run.plant, *run.others.values()]
    assert [node.wait(PATIENCE) for node in nodes] == [0] * len(nodes), domain.output()
    run.check_left_as_found()

    bag, ticks = read_bag(domain.out), [tick for tick in run.truth() if tick["cars"]]
    commands = [m for topic, sent in bag.items() if topic.endswith("/command") for m in sent]
    epoch = ticks[-1]["time"] - bag["/run/frame"][-1].stamp
    worst = judge(run.scenario, [(t["time"] - epoch, t["cars"]) for t in ticks], commands)
    print(worst)
    assert worst.through == 2 and worst.gap > 0 and worst.overhang < 0
    assert worst.plan < 0.5 and worst.path < 0.3
    clock = bag["/clock"][-1].clock
    assert clock.sec + 1e-9 * clock.nanosec == pytest.approx(ticks[-1]["time"], abs=1.0)
    result = summary(domain.out)
    assert (result["cleared"], result["collisions"], result["ending"]) == (2, 0, "through")
    cycles = table(domain.out, "cycles")
    assert {cycle["status"] for cycle in cycles} == {"solved"}
    # Each solve has ended at the tick at which it began, the first of its period.
    assert {round(float(cycle["seconds"]), 3) for cycle in cycles} == {0.05}


def test_carla_client_names_a_dead_node_and_clears_up(domain):
    run = Run(domain, 1, node_timeout=5.0)
    run.wait_for_ticks(40)
    run.others["vehicle_agent_car1"].kill()
    assert run.plant.wait(PATIENCE) == 1, domain.output()
    assert "node vehicle_agent/car1 has been silent" in domain.output()
    assert summary(domain.out)["ending"] == "failed"
    run.check_left_as_found()


def test_carla_client_clears_up_after_a_signal(domain):
    run = Run(domain, 1, alone=True)
    run.wait_for_ticks(20)
    run.plant.send_signal(signal.SIGINT)
    assert run.plant.wait(PATIENCE) == 0, domain.output()
    run.check_left_as_found()
