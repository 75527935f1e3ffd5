"""Empty time is skipped, and nothing else changes."""

import pytest

from intersection_pdip.scenario import parse_scenario
from intersection_pdip.sim.loop import simulate
from intersection_pdip.sim.world import World

ROUTES = """<routes>
  <trip id="a" depart="100.1" from="west" to="east"/>
  <trip id="b" depart="500" from="west" to="east"/>
  <trip id="c" depart="500" from="south" to="north"/>
</routes>"""
FAULTS = [
    {"time": 250, "crash": "intersection_center", "duration": 20},
    {"time": 400, "stop": "intersection_center", "duration": 103},
]
SECTIONS = {
    "ideal": {},
    "faults": {"faults": FAULTS, "disturbance": {"position_noise": 0.05}},
    "radio": {"network": {"radio": "its_g5", "loss": 0.1}},
}


@pytest.mark.parametrize("name", SECTIONS)
def test_the_results_are_those_of_a_run_through_every_period(tmp_path, monkeypatch, name):
    (tmp_path / "a.rou.xml").write_text(ROUTES)
    file = {
        "horizon": {"steps": 30},
        "intersection": {"approach_length": 50, "exit_length": 12},
        "demand": {"routes": "a.rou.xml", "reference_speed": 10},
    }
    scenario = parse_scenario(file | SECTIONS[name], base=tmp_path)

    def run(folder):
        tallies = []
        summary = simulate(scenario, folder, tallies.append).summary
        del summary["wall_seconds"], summary["solve_seconds"]
        tables = {p.name: p.read_bytes() for p in folder.glob("*.csv") if p.stem != "cycles"}
        return len(tallies), summary, tables

    few, *skipping = run(tmp_path / "skipping")
    monkeypatch.setattr(World, "skip_empty_time", lambda _: 0)
    every, *stepping = run(tmp_path / "stepping")
    assert skipping == stepping
    assert skipping[0]["cleared"] == 3
    assert few < every - (750 if name == "faults" else 2000)
