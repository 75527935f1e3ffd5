"""`compare`, against real SUMO."""

import json
import sys
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from xml.etree import ElementTree

import pytest
from scripted import car, scenario_of

from intersection_pdip.cli.main import main
from intersection_pdip.scenario import load_scenario
from intersection_pdip.study.traffic.baselines import run_baselines, times_alone
from intersection_pdip.study.traffic.comparison import run_ours
from intersection_pdip.study.traffic.outcome import measure
from intersection_pdip.study.traffic.roads import Roads
from intersection_pdip.sumo.programs import SumoError, call

pytest.importorskip("sumo")
VILLAGE = Path(__file__).parents[2] / "config" / "village.yaml"
DEMAND = {"rate": 600, "duration": 12, "seed": 1, "turns": {"straight": 1}}
SHORT = {"horizon": {"steps": 40}}


def compare(scenario, folder, *more):
    file = folder / "case.json"
    file.write_text(scenario.document)
    return main(["compare", str(file), "--out", str(folder / "out"), "--quiet", *more])


def test_the_same_arrivals_go_through_all_three(tmp_path, capsys):
    scenario, out = scenario_of(demand=DEMAND, **SHORT), tmp_path / "out"
    assert compare(scenario, tmp_path) == 0
    numbers = json.loads((out / "comparison.json").read_text())
    ours, signal, priority = (numbers[name] for name in ("ours", "signal", "priority"))
    for each in (ours, signal, priority):
        assert each["through"] == each["vehicles"] == len(scenario.arrivals) >= 5
        assert each["collisions"] == each["teleports"] == 0
        assert each["travel_time"] - each["mean_delay"] == pytest.approx(150 / 13.89, abs=0.1)
    for key in ("mean_delay", "energy"):
        assert 0 < ours[key] < min(signal[key], priority[key])
    assert signal["stops"] > ours["stops"] == 0
    assert f"{signal['mean_delay']:.2f}" in capsys.readouterr().out
    summary = json.loads((out / "ours" / "summary.json").read_text())
    assert ours["mean_delay"] == pytest.approx(summary["mean_delay"])
    departures = ElementTree.parse(out / "baselines" / "vehicles.rou.xml").iter("vehicle")
    asked = [vehicle.arrival for vehicle in scenario.arrivals]
    assert [float(v.get("depart")) for v in departures] == pytest.approx(asked, abs=1e-3)
    assert 'type="actuated"' in (out / "baselines" / "signal.net.xml").read_text()
    assert "<tlLogic" not in (out / "baselines" / "priority.net.xml").read_text()
    call("sumo", out / "baselines", "-c", "signal.sumocfg")


def test_a_lone_car_on_the_major_road_costs_the_same_in_both_simulators(tmp_path):
    def lone(lane):
        return scenario_of(car("a b/&", lane, -140), **SHORT)

    outcomes = [run_baselines(lone(lane), tmp_path)["priority"] for lane in ("west", "south")]
    major, minor = sorted(outcomes, key=lambda outcome: outcome.mean_delay)
    ours, _ = run_ours(lone("west"), tmp_path / "ours")
    assert major.mean_delay == pytest.approx(0, abs=1e-6)
    assert minor.mean_delay > 0.3, "slowing down to give way is delay, even with nobody there"
    assert major.travel_time == pytest.approx(ours.travel_time, abs=0.11)
    assert major.energy == pytest.approx(ours.energy, rel=0.02)


def test_waiting_to_enter_counts_in_sumo(tmp_path):
    scenario = scenario_of(demand=DEMAND)
    first = scenario.arrivals[0]
    crowd = tuple(replace(first, id=str(n)) for n in range(10))
    for outcome in run_baselines(replace(scenario, arrivals=crowd), tmp_path).values():
        assert outcome.max_delay > 9 * (first.type.length + scenario.safety.min_gap) / first.speed


@pytest.mark.parametrize("file", ["traffic", VILLAGE])
def test_every_route_is_as_long_in_sumo(file):
    scenario = load_scenario(file)
    slow = [
        replace(scenario.arrivals[0], route=route, position=route.start, reference_speed=2.0)
        for route in scenario.junction.routes.values()
    ]
    lengths = [2.0 * time for time in times_alone(scenario, Roads(scenario), slow)]
    assert lengths == pytest.approx([v.route.end - v.position for v in slow], abs=0.3)


def test_leaving_slowly_saves_no_energy():
    scenario = scenario_of(car("a", "west", -50))

    def outcome(*speeds):
        trace = [("a", float(time), speed) for time, speed in enumerate(speeds)]
        return measure(scenario.vehicles, trace, {"a": (2.0, 0.0)}, 0)

    halted = outcome(10.0, 5.0, 0.0)
    assert halted.stops == 1
    assert halted.energy == pytest.approx(0.5 * 1700 * 10**2)
    assert outcome(10.0, 10.0, 10.0).energy == pytest.approx(20 * (44.16 + 250.155))


def test_an_earlier_comparison_outlives_a_refusal(tmp_path, capsys):
    earlier = tmp_path / "out" / "comparison.json"
    earlier.parent.mkdir()
    earlier.write_text("earlier")
    lone = scenario_of(car("a", "west", -30), **SHORT)
    assert compare(lone, tmp_path) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert compare(scenario_of(car("a", "west", -5)), tmp_path, "--overwrite") == 2
    assert "beyond the stop line" in capsys.readouterr().err
    assert earlier.read_text() == "earlier"
    assert compare(lone, tmp_path, "--overwrite") == 0
    assert json.loads(earlier.read_text())["ours"]["throughput"] is None
    rerun = ["compare", str(earlier.parent / "ours" / "scenario.json"), "--overwrite"]
    assert main([*rerun, "--out", str(earlier.parent)]) == 2
    assert "its input" in capsys.readouterr().err


def test_a_missing_sumo_is_named(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "sumo", None)
    assert compare(scenario_of(demand=DEMAND), tmp_path) == 2
    assert "pip install eclipse-sumo" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_another_module_called_sumo_is_named(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "sumo", ModuleType("sumo"))
    assert compare(scenario_of(demand=DEMAND), tmp_path) == 2
    assert "is not SUMO's" in capsys.readouterr().err


def test_a_program_that_fails_gives_its_first_error(tmp_path):
    with pytest.raises(SumoError, match=r"^sumo failed \(Error: .*absent\.sumocfg"):
        call("sumo", tmp_path, "-c", "absent.sumocfg")
