"""SUMO as the plant, in one process."""

import csv

import numpy as np
import pytest
from mixed_runs import SHORT, car, human, run, scenario_of

from intersection_pdip import ScenarioError, parse_scenario
from intersection_pdip.cli.main import main
from intersection_pdip.nodes.launch.processes import config_file


def test_our_vehicles_drive_in_sumo_as_on_the_built_in_plant(tmp_path):
    cars = car("a", "west", to="north"), car("b", "south", type="truck"), car("c", "east")
    scenario = scenario_of(*cars, disturbance={"actuator_lag": 0.1, "mass_error": 0.1})
    own, theirs = (run(tmp_path / plant, scenario, plant=plant) for plant in ("builtin", "sumo"))
    theirs.assert_safe()
    assert "plant" not in own.summary and theirs.summary["plant"] == "sumo"
    for name in "abc":
        np.testing.assert_allclose(theirs.track(name)[:200], own.track(name)[:200], atol=0.02)


def test_sumo_does_not_protect_our_vehicles_and_finds_their_collision(tmp_path):
    stop = {"time": 8.3, "brake": "a", "duration": 6}
    scenario = scenario_of(
        car("a", "south"), car("b", "west", 4), faults=[stop], safety={"layer": False}
    )
    done = run(tmp_path, scenario, plant="sumo")
    assert done.summary["collisions"] == done.summary["sumo_collisions"] == 1
    assert any(line.startswith("COLLISION IN SUMO") for line in done.result.problems)


def test_the_folder_holds_every_road_user_with_its_kind(tmp_path):
    demand = {"rate": 500, "duration": 15, "connected": 0.5, "pedestrians": 400, "seed": 3}
    scenario = parse_scenario(SHORT | {"demand": demand})
    done = run(tmp_path / "a", scenario)
    done.assert_safe()
    with (tmp_path / "a" / "trajectories.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[-1] == "kind"
    groups = scenario.arrivals, scenario.humans, scenario.pedestrians
    assert all(groups)
    kinds = zip(("connected", "human", "pedestrian"), groups, strict=True)
    assert {(r["id"], r["kind"]) for r in rows} == {(u.id, k) for k, users in kinds for u in users}
    delays = [float(t["delay"]) for t in done.trips().values() if t["kind"] != "pedestrian"]
    assert done.summary["vehicles"] == done.summary["cleared"] == len(delays)
    assert done.summary["mean_delay"] == pytest.approx(np.mean(delays))
    run(tmp_path / "b", scenario)
    assert len({(tmp_path / n / "trajectories.csv").read_bytes() for n in "ab"}) == 1


def test_a_map_with_turning_lanes_runs(tmp_path):
    junction = {"map": str(config_file("village.net.xml")), "junction": "market"}
    demand = {"rate": 400, "duration": 15, "connected": 0.3, "pedestrians": 300}
    done = run(tmp_path, parse_scenario(SHORT | {"intersection": junction, "demand": demand}))
    done.assert_safe()
    assert all(kind["cleared"] for kind in done.summary["kinds"].values())


def test_the_built_in_plant_refuses_humans(tmp_path, capsys):
    with pytest.raises(ScenarioError, match="use sumo"):
        run(tmp_path / "a", scenario_of(human("h", "west")), plant="builtin")
    assert main(["simulate", "mixed", "--plant", "builtin", "--out", str(tmp_path / "b")]) == 2
    assert "use sumo" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
