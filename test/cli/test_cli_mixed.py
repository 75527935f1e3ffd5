"""What `check`, `solve` and the progress say of human drivers and pedestrians."""

import json
from dataclasses import replace

from mixed_runs import SHORT

from intersection_pdip import load_scenario
from intersection_pdip.cli.main import main
from intersection_pdip.sim import progress
from intersection_pdip.sim.results import Tally

HUMAN = {"id": "h", "from": "south", "position": -60, "speed": 10, "connected": False}


def file_of(folder, *vehicles):
    (folder / "case.json").write_text(json.dumps(SHORT | {"vehicles": vehicles}))
    return str(folder / "case.json")


def test_check_says_and_draws_what_it_read(tmp_path, capsys):
    assert main(["check", "mixed", "--draw", str(tmp_path / "a.svg")]) == 0
    text, scenario = capsys.readouterr().out, load_scenario("mixed")
    for part in (
        f"{len(scenario.traffic)} arrivals",
        "a chance of 50%",
        f"{len(scenario.humans)} human, {len(scenario.pedestrians)} on foot",
        f"stop lines   west: at {scenario.signal.lines['west_east']:.1f} m",
        "crosswalks   west: from",
        "west: amber 3 s; clearance to south",
        "5: crosswalk/west, crosswalk/south",
        "perception   position_noise 0.15",
    ):
        assert part in text
    assert all(word in (tmp_path / "a.svg").read_text() for word in ("stop line", "crosswalk"))


def test_humans_alone_are_traffic_but_nothing_to_solve(tmp_path, capsys):
    assert main(["check", file_of(tmp_path, HUMAN)]) == 0
    text = capsys.readouterr().out
    assert "m/s, not connected" in text and "no traffic" not in text
    assert main(["solve", file_of(tmp_path, HUMAN)]) == 2
    assert "no connected vehicle" in capsys.readouterr().err


def test_solve_says_whom_it_plans_for(tmp_path, capsys):
    ours = {"id": "a", "from": "west", "position": -40, "speed": 10}
    assert main(["solve", file_of(tmp_path, ours, HUMAN), "--json"]) == 0
    printed = capsys.readouterr()
    assert list(json.loads(printed.out)["vehicles"]) == ["a"]
    assert "connected vehicles alone" in printed.err


def test_the_progress_counts_everyone(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_LINE_EVERY", 0.0)
    scenario = load_scenario("mixed")
    with progress.ProgressBar(scenario) as bar:
        bar(replace(Tally(1.0, len(scenario.traffic), 2, 0, 0, 0), across=1))
        assert bar._bar.total == len(scenario.traffic) + len(scenario.pedestrians)
    assert f"1/{len(scenario.pedestrians)} pedestrians across" in capsys.readouterr().err
