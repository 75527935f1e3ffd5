"""The bridge and the agents as real nodes over DDS, against the stand-in for CARLA."""

import json
import signal
import sys
import time
from pathlib import Path

import carla_types
import pytest
from carla_support import judge, six_cars
from dds_support import PATIENCE, open_domain, read_bag, summary, table, wait_for, write_scenario

from intersection_pdip.api import prepare
from intersection_pdip.cli.main import main
from intersection_pdip.nodes.common.settings import DynamicsSettings
from intersection_pdip.nodes.launch.processes import Process, describe
from intersection_pdip.scenario import load_scenario


class Town:
    """One test's scenario, stand-in and nodes."""

    def __init__(self, domain, document):
        self.domain, self.folder = domain, domain.folder
        self.file = write_scenario(self.folder, document)
        self.scenario = load_scenario(self.file)
        prepare(self.scenario)
        assert main(["carla-spawn", str(self.file), "--out", str(self.folder)]) == 0

    def start_carla(self, *options):
        script = Path(__file__).parents[2] / "support" / "carla_stand_in.py"
        self.carla = self.domain.start([sys.executable, str(script), str(self.folder), *options])

    def start_nodes(self, count=None, **settings):
        settings = DynamicsSettings(str(self.file), out=str(self.domain.out), **settings)
        processes = describe(self.scenario, settings, plant="carla")[:count]
        self.nodes = [self.domain.node(process) for process in processes]
        return self.nodes[0]

    def truth(self):
        path = self.folder / "truth.jsonl"
        lines = path.read_text().split("\n")[:-1] if path.exists() else []
        return [json.loads(line) for line in lines]

    def wait_until(self, condition, bridge=None):
        """Wait until the newest tick's cars meet a condition."""

        def met():
            assert self.carla.poll() is None, self.domain.output()
            assert bridge is None or bridge.poll() is None, self.domain.output()
            return any(condition(tick["cars"].values()) for tick in self.truth()[-1:])

        wait_for(met, lambda: time.sleep(0.1))


def braked_to_rest(cars):
    return all(car["pedals"] == [0, 1] and car["speed"] == 0 for car in cars)


def some_cars(*ids):
    document = six_cars()
    return document | {"vehicles": [v for v in document["vehicles"] if v["id"] in ids]}


@pytest.fixture
def domain(tmp_path, monkeypatch):
    for name, value in carla_types.environment().items():
        monkeypatch.setenv(name, value)
    with open_domain(tmp_path) as opened:
        yield opened


def test_carla_six_cars_cross_on_their_plans_and_paths(domain):
    town = Town(domain, six_cars())
    town.start_carla("--wait")
    town.start_nodes(record=True)
    assert [node.wait(PATIENCE) for node in town.nodes] == [0] * 13, domain.output()
    town.wait_until(braked_to_rest)

    bag, ticks = read_bag(domain.out), town.truth()
    commands = [m for topic, sent in bag.items() if topic.endswith("/command") for m in sent]
    # The run's time 0, from the first tick at which the bridge saw w1 a metre on.
    frames = bag["/run/frame"]
    seen = next(f for f in frames if f.x[f.ids.index("w1")] > -23)
    epoch = next(t["time"] for t in ticks if t["cars"]["w1"]["pose"][0] > -23) - seen.stamp
    track = [(t["time"] - epoch, {n: car["pose"] for n, car in t["cars"].items()}) for t in ticks]
    worst = judge(town.scenario, track, commands)
    print(worst)
    assert worst.through == 6
    assert worst.gap > 0
    assert worst.plan < 0.5
    assert worst.path < 0.3
    assert worst.overhang < 0

    result = summary(domain.out)
    assert (result["cleared"], result["collisions"], result["ending"]) == (6, 0, "through")
    assert result["tracking_error"] == pytest.approx(worst.plan, abs=0.1)
    assert len(table(domain.out, "vehicles")) == 6
    assert sum(command.mode == "optimal" for command in commands) > len(commands) / 4


def test_carla_may_pause_and_is_braked_at_shutdown(domain):
    town = Town(domain, some_cars("w2"))
    town.start_carla("--pace", "0.7")
    bridge = town.start_nodes()
    town.wait_until(lambda cars: all(car["speed"] > 1 for car in cars), bridge)
    town.carla.suspend()
    time.sleep(2.0)
    paused = len(town.truth())
    town.carla.resume()
    town.wait_until(lambda cars: all(car["speed"] > 3 for car in cars), bridge)
    assert all(tick["cars"]["w2"]["pedals"][1] < 1 for tick in town.truth()[paused:][:3])

    bridge.send_signal(signal.SIGINT)
    bridge.send_signal(signal.SIGINT)
    assert bridge.wait(PATIENCE) == 0, domain.output()
    town.wait_until(braked_to_rest)
    assert summary(domain.out)["ending"] == "interrupted"


def test_carla_stale_odometry_brakes_every_car(domain):
    town = Town(domain, some_cars("w1", "w2"))
    town.start_carla("--pace", "1", "--mute", "w1")
    assert town.start_nodes().wait(PATIENCE) == 1, domain.output()
    assert "w1 has sent no usable odometry" in domain.output()
    town.wait_until(braked_to_rest)
    assert max(tick["cars"]["w2"]["speed"] for tick in town.truth()) > 1
    assert summary(domain.out)["ending"] == "failed"


@pytest.mark.parametrize(
    ("file", "advice"),
    [
        ("objects.json", "(CARLA offers it for: hero): spawn a vehicle with the role name w1"),
        ("roles.txt", "no controls for w1: add it to ego_vehicle_role_name"),
    ],
)
def test_carla_wrong_role_name_is_explained(domain, file, advice):
    town = Town(domain, some_cars("w1"))
    path = town.folder / file
    path.write_text(path.read_text().replace("w1", "hero"))
    town.start_carla("--pace", "1")
    bridge = town.start_nodes(count=1)
    town.wait_until(lambda _: advice in domain.output(), bridge)


def test_carla_absent_is_explained(domain):
    bridge = Town(domain, some_cars("w1")).start_nodes(count=1, start_timeout=0.1)
    assert bridge.wait(PATIENCE) == 2
    assert "error: nothing ticks on /clock: start the ros-bridge" in domain.output()


@pytest.mark.skipif(carla_types.INSTALLED, reason="carla_msgs is installed here")
def test_carla_msgs_missing_is_explained(tmp_path):
    with open_domain(tmp_path) as domain:
        assert Town(domain, some_cars("w1")).start_nodes(count=1).wait(PATIENCE) == 2
        assert "carla_msgs is missing" in domain.output()
        assert "build it with colcon" in domain.output()


def test_carla_bridge_needs_simulated_time(domain):
    file = write_scenario(domain.folder, some_cars("w1"))
    bridge = domain.node(Process("carla_bridge", "carla_bridge", {"scenario": str(file)}))
    assert bridge.wait(PATIENCE) == 2
    assert "use_sim_time:=true" in domain.output()
