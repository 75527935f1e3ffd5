"""A release's scenario and host files still mean what they meant."""

import csv
import json

import pytest
from releases import RELEASES, each_release, lost_keys, stored

from intersection_pdip import load_scenario
from intersection_pdip.cli.main import main
from intersection_pdip.nodes.common.host_files import load_junction, load_vehicle

HOST_FILES = ("junction.yaml", "vehicle.yaml")
SCENARIOS = [
    pytest.param(
        path, stored(release, "scenarios.json")[path.name], id=f"{release.name}-{path.stem}"
    )
    for release in RELEASES
    for path in sorted((release / "scenarios").glob("*.yaml"))
    if path.name not in HOST_FILES
]


@pytest.mark.parametrize(("path", "old"), SCENARIOS)
def test_a_scenario_loads_with_its_traffic_and_routes(path, old):
    scenario = load_scenario(path)
    assert (len(scenario.vehicles), len(scenario.arrivals)) == (old["vehicles"], old["arrivals"])
    assert set(old["routes"]) <= set(scenario.junction.routes)


@pytest.mark.parametrize(
    ("path", "old"), [case for case in SCENARIOS if case.values[1]["vehicles"]]
)
def test_a_scenario_solves_to_the_same_optimum(path, old, capsys):
    assert main(["solve", str(path), "--json"]) == 0
    new, old = json.loads(capsys.readouterr().out), old["solve"]
    assert set(old["keys"]) <= set(new)
    assert new["objective"] == pytest.approx(old["objective"], rel=1e-4)
    assert new["order"] == old["order"]
    for vehicle, lengths in old["series"].items():
        assert {name: len(new["vehicles"][vehicle][name]) for name in lengths} == lengths


@each_release
def test_every_key_simulates_safely(release, tmp_path):
    path = release / "scenarios" / "every_key.yaml"
    assert main(["simulate", str(path), "--out", str(tmp_path), "--quiet"]) == 0
    old, summary = stored(release, "scenarios.json")[path.name], stored(tmp_path, "summary.json")
    assert (summary["cleared"], summary["collisions"]) == (old["vehicles"] + old["arrivals"], 0)


@each_release
def test_the_host_files_load(release):
    junction = load_junction(str(release / "scenarios" / "junction.yaml"))
    assert (junction.safety.min_gap, junction.safety.tracking_margin) == (3, 0.75)
    vehicle = load_vehicle(str(release / "scenarios" / "vehicle.yaml"), junction)
    assert (vehicle.id, vehicle.route.id, vehicle.reference_speed) == ("car1", "west_east", 12)
    assert (vehicle.position, vehicle.speed) == (-60, 10)


@each_release
def test_a_runs_scenario_runs_again_and_leaves_every_file_column_and_key(release, tmp_path):
    run = release / "run"
    assert main(["simulate", str(run / "scenario.json"), "--out", str(tmp_path), "--quiet"]) == 0
    assert [p.name for p in run.iterdir() if p.is_file() and not (tmp_path / p.name).exists()] == []
    for table, columns in stored(release, "names.json")["tables"].items():
        with (tmp_path / f"{table}.csv").open(encoding="utf-8", newline="") as file:
            assert next(csv.reader(file))[: len(columns)] == columns
    old, new = stored(run, "summary.json"), stored(tmp_path, "summary.json")
    assert lost_keys(old, new) == []
    assert (new["cleared"], new["collisions"]) == (old["cleared"], 0)
