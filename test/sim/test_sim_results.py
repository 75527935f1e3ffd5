import csv
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scripted import car, cycle, drive, scenario_of

from intersection_pdip.scenario import load_scenario
from intersection_pdip.sim.folder import read_table
from intersection_pdip.sim.results import FolderError, RunLog, RunResult, claim_folder
from intersection_pdip.sim.world import World


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_folder_has_the_promised_files(tmp_path):
    result = drive(scenario_of(car("a", "west", -20), car("b", "south", -50)), tmp_path)
    rows = table(tmp_path / "trajectories.csv")
    assert ",".join(rows[0]) == "time,id,x,y,heading,position,speed,length,width"
    a, b = ([float(row["time"]) for row in rows if row["id"] == name] for name in "ab")
    assert a == b[: len(a)]
    assert b == pytest.approx(0.05 * np.arange(len(b)))
    first = next(row for row in rows if row["id"] == "b")
    pose = [float(first[key]) for key in ("x", "y", "heading", "length", "width")]
    assert pose == pytest.approx([1.75, -50, math.pi / 2, 4.8, 1.8], abs=1e-4)
    promised = {"vehicles": 2, "cleared": 2, "collisions": 0, "cycles": 0, "cycles_converged": 0}
    assert promised.items() <= result.summary.items()
    assert RunResult.read(tmp_path) == result
    assert len(load_scenario(tmp_path / "scenario.json").vehicles) == 2


@pytest.mark.parametrize(
    "name", ["=1+1", "+x", "-x", "@x", "\tx", " =x", "'x", 'a,"b"', "a\nb", "ü%s"]
)
def test_users_text_stays_text(tmp_path, name):
    scenario = scenario_of(car("a", "west", -20))
    scenario = replace(scenario, vehicles=(replace(scenario.vehicles[0], id=name),))
    drive(scenario, tmp_path, messages=[cycle(0.0, "infeasible", name)])
    for file, column, index in (
        ("trajectories", "id", 1),
        ("vehicles", "id", 0),
        ("cycles", "detail", -1),
    ):
        assert table(tmp_path / f"{file}.csv")[0][column].lstrip()[0] not in "=+-@"
        assert {row[index] for row in read_table(tmp_path, file)} == {name}


def test_a_malformed_row_is_named_and_only_a_killed_run_may_end_in_one(tmp_path):
    path, whole = tmp_path / "frames.csv", "time,station,bytes\n0.1,a,60\n"
    path.write_text(whole + "0.2,a\n0.3,a,60\n")
    with pytest.raises(FolderError, match=r"frames\.csv is damaged at line 3: it has 2 cells"):
        list(read_table(tmp_path, "frames"))
    path.write_text(whole + "0.2,a")
    assert list(read_table(tmp_path, "frames")) == [["0.1", "a", "60"]]
    (tmp_path / "summary.json").write_text("{}")
    with pytest.raises(FolderError, match="line 3"):
        list(read_table(tmp_path, "frames"))


def test_an_earlier_run_is_kept_unless_overwriting_is_asked_for(tmp_path):
    scenario = scenario_of(car("a", "west", -20))
    (tmp_path / "notes.txt").write_text("mine")
    drive(scenario, claim_folder(tmp_path, overwrite=False))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(FolderError, match="--overwrite"):
        claim_folder(tmp_path, overwrite=False)
    with pytest.raises(FolderError, match="--overwrite"):
        RunLog(scenario, tmp_path)
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}
    (tmp_path / "bag").mkdir()
    claim_folder(tmp_path, overwrite=True)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
    with pytest.raises(FolderError, match="is a file"):
        claim_folder(tmp_path / "notes.txt", overwrite=True)


@pytest.mark.parametrize(("status", "exit_status"), [("deadline", 0), ("no_safe_plan", 1)])
def test_unsolved_cycles_are_listed_and_no_safe_plan_fails_the_run(status, exit_status):
    cycles = [cycle(0.0, "infeasible")] * 50 + [cycle(0.2, status, "a is too fast"), cycle(0.4)]
    result = drive(scenario_of(car("a", "west", -20)), messages=cycles)
    assert (result.summary["cycles"], result.summary["cycles_converged"]) == (52, 1)
    assert result.summary["unsolved_cycles"][-1]["detail"] == "a is too fast"
    assert "a is too fast" in result.text()
    assert result.exit_status == exit_status
    assert ("NO SAFE PLAN" in result.text()) == bool(exit_status)


def test_in_real_time_a_late_cycle_has_not_converged(tmp_path):
    scenario = scenario_of(car("a", "west", -20))
    log = RunLog(scenario, tmp_path, realtime=True)
    log.message(replace(cycle(0.0), stamp=0.19))
    log.message(replace(cycle(0.2), stamp=0.41, objective=math.nan))
    result = log.finish(World(scenario, True), {"a": {"stale": 2}, "b": {"stale": 1}})
    summary = json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail)
    assert (summary["cycles"], summary["cycles_converged"]) == (2, 1)
    assert summary["solve_seconds"]["max"] == pytest.approx(0.21)
    assert summary["dropped"] == {"stale": 3}
    assert (summary["ending"], summary["left_over"], result.exit_status) == (
        "interrupted",
        ["a"],
        1,
    )
