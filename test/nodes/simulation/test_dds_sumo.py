"""SUMO as the plant of a run over DDS, held against `simulate`."""

import sys
from collections import defaultdict
from itertools import permutations
from types import SimpleNamespace

import pytest
from dds_support import open_domain, read_bag, summary, table, wait_for, write_scenario
from mixed_runs import SHORT, car, human
from visualization_msgs.msg import MarkerArray

from intersection_pdip import parse_scenario, simulate
from intersection_pdip.cli.main import main
from intersection_pdip.nodes.common.settings import DynamicsSettings
from intersection_pdip.nodes.deployed.objects_first import ObjectsFirst
from intersection_pdip.nodes.launch.processes import describe
from intersection_pdip.nodes.simulation import markers
from intersection_pdip.nodes.simulation.viewers import Viewers
from intersection_pdip.protocol.messages import CENTER, Status
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.protocol.run_messages import RUNNING
from intersection_pdip.protocol.site_messages import TrackedObjects
from intersection_pdip.sim.loop import Simulation
from intersection_pdip.sim.results import RunLog

# Perception sends nothing in the first period, and in two later ones.
DOCUMENT = SHORT | {
    "vehicles": [car("a", "west", 1.0), human("h", "south", 1.0), car("b", "south", 4.0)],
    "demand": {"rate": 1, "duration": 3, "pedestrians": 500, "seed": 3},
    "faults": [{"time": 5.0, "blind": "perception", "duration": 0.4}],
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sumo")
    with open_domain(folder) as domain:
        process = domain.run(DOCUMENT, "--record", "--workers", "1")
        simulate(parse_scenario(DOCUMENT), folder / "simulated")
        wait_for(lambda: process.poll() is not None)
        assert process.returncode == 0, domain.output()
    return SimpleNamespace(out=domain.out, simulated=folder / "simulated")


@pytest.mark.parametrize("name", ["signals", "trajectories", "vehicles", "iterates"])
def test_the_nodes_give_what_simulate_gives(run, name):
    assert len(table(run.out, name)) > 3
    assert table(run.out, name) == table(run.simulated, name)


def test_the_summary_has_the_kinds_and_sumos_verdict(run):
    result = summary(run.out)
    assert all(kind["cleared"] for kind in result["kinds"].values())
    assert result["kinds"] == summary(run.simulated)["kinds"]
    assert (result["plant"], result["sumo_collisions"]) == ("sumo", 0)


def test_the_bag_holds_the_objects_and_the_signals(run):
    bag, periods = read_bag(run.out), round(summary(run.out)["duration"] / 0.2)
    assert [signals.step for signals in bag["/intersection/signals"]] == list(range(periods))
    assert len(bag["/intersection/tracked_objects"]) == periods - 3


@pytest.mark.parametrize("arrival", list(permutations(range(3))))
def test_the_center_has_a_periods_objects_before_its_statuses(arrival):
    gate = ObjectsFirst(Periods.of(parse_scenario(DOCUMENT), realtime=False))
    tick = SimpleNamespace(phase=RUNNING, step=0, reporting=[])
    assert gate.sift(tick) == [] and gate.step == 0
    objects, status = (object.__new__(kind) for kind in (TrackedObjects, Status))
    status.stamp, passed = 0.2, []
    for message in ([None, objects, status][index] for index in arrival):
        if message is None:
            tick = SimpleNamespace(phase=RUNNING, step=1, reporting=[CENTER])
        passed += map(type, gate.sift(tick, message))
    assert passed == [TrackedObjects, Status]


def test_a_signal_implies_sumo_and_nobody_connected_needs_no_vehicle_node():
    scenario = parse_scenario(SHORT | {"demand": {"rate": 300, "duration": 30, "connected": 0}})
    started = {process.executable for process in describe(scenario, DynamicsSettings())}
    assert started == {"sumo_plant", CENTER, "lane_center"}


@pytest.mark.parametrize(
    ("options", "changes", "hidden", "error"),
    [
        (["--plant", "builtin"], {}, "", "use sumo"),
        (["--plant", "carla_client"], {}, "", "use sumo"),
        ([], {}, "libsumo", "pip install libsumo"),
        ([], {"onboard": {"rate": 30}}, "", "whole milliseconds"),
    ],
)
def test_a_run_that_cannot_work_is_refused_before_it_starts(
    tmp_path, capsys, monkeypatch, options, changes, hidden, error
):
    if hidden:
        monkeypatch.setitem(sys.modules, hidden, None)
    file = write_scenario(tmp_path, DOCUMENT | changes)
    assert main(["run", str(file), "--out", str(tmp_path / "out"), *options]) == 2
    assert error in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_rviz_is_shown_the_kinds_the_markings_and_the_lamps(tmp_path):
    scenario = parse_scenario(DOCUMENT)
    run, seen = Simulation(scenario, RunLog(scenario, None, sumo=True), None), []
    world = run.world
    while len(set(world.frame().kinds)) < 3 or "green" not in world.lights().values():
        assert world.ending is None
        run.period()
    frame, lights = world.frame(), world.lights()
    with open_domain(tmp_path) as domain, domain.observer() as (node, spin):
        shown = Viewers(node, scenario, world)
        for name in world.in_scene:
            shown.add(name)
        node.create_subscription(MarkerArray, "markers", seen.append, 1)
        shown.show_frame(frame, 0)
        wait_for(lambda: seen, lambda: (shown.show_period(0, run.log.tally, {}), spin()))
    run.finish()
    spaces, colours = defaultdict(list), defaultdict(set)
    for marker in seen[0].markers[1:]:
        spaces[marker.ns].append(complex(marker.pose.position.x, marker.pose.position.y))
        colours[marker.ns].add((marker.color.r, marker.color.g, marker.color.b))
    assert len({(marker.ns, marker.id) for marker in seen[0].markers}) == len(seen[0].markers)
    kinds = {"connected": "vehicles", "human": "humans", "pedestrian": "pedestrians"}
    for kind, space in kinds.items():
        own = [index for index, each in enumerate(frame.kinds) if each == kind]
        assert spaces[space] == pytest.approx((frame.x + 1j * frame.y)[own].tolist())
        assert sum(bool(colours[space] & colours[other]) for other in kinds.values()) == 1
    line = scenario.signal.lines["west_east"]
    assert min(abs(at - complex(line, -1.75)) for at in spaces["stop_lines"]) < 0.3
    for crosswalk in scenario.signal.crosswalks:
        assert min(abs(at - crosswalk.start) for at in spaces["crosswalks"]) < 1.0
    lamps = [each.color for each in seen[0].markers if each.ns == "signals"]
    groups = [g for g in lights for _ in range(1 + g.startswith("crosswalk/"))]
    expected = [pytest.approx(markers.LAMPS[lights[group]]) for group in groups]
    assert [(lamp.r, lamp.g, lamp.b) for lamp in lamps] == expected
