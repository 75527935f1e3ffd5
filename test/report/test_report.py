import base64
import gzip
import json
import re
import shutil
from dataclasses import asdict, replace

import numpy as np
import pytest
from laps import FAULTS, write_laps
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scripted import car, cycle, drive, iterates, scenario_of

from intersection_pdip.cli.main import main
from intersection_pdip.nodes.common.definitions import definition
from intersection_pdip.report import payload
from intersection_pdip.report.page import write_report
from intersection_pdip.scenario.types import Conflict
from intersection_pdip.sim.results import RunLog
from intersection_pdip.sim.setup import describe

VEHICLES = (car("a", "west", -20), car("b", "west", -30), car("c", "south", -50))


def data_of(path):
    packed = re.search(r'id="data"[^>]*>([^<]*)<', path.read_text(encoding="utf-8"))[1]
    return json.loads(gzip.decompress(base64.b64decode(packed)))


def test_zone_times_and_gaps_are_those_of_the_geometry(tmp_path):
    drive(scenario_of(*VEHICLES), tmp_path)
    data = data_of(write_report(tmp_path))
    names = [vehicle["id"] for vehicle in data["vehicles"]]
    spans = {names[index]: (start, end) for index, start, end in data["occupancy"]["se"]}
    # From the west, a footprint touches the strip of the south lane's within 1.75 +- 3.3 m.
    assert spans["a"] == pytest.approx(((20 + 1.75 - 3.3) / 10, (20 + 1.75 + 3.3) / 10), abs=2e-3)
    assert spans["c"] == pytest.approx(((50 - 1.75 - 3.3) / 10, (50 - 1.75 + 3.3) / 10), abs=2e-3)
    assert set(data["gaps"]["series"]["same lane"]) == {10 - 4.8, None}
    assert any(data["gaps"]["series"]["crossing or merging"])
    assert not any(data["gaps"]["series"]["passing"])


def test_a_merge_is_shown_where_it_starts_and_a_shared_lane_is_no_zone():
    def conflict(first, second):
        if first.route == second.route:
            return Conflict("lane", -np.inf, np.inf, 4.8)
        return Conflict("exit", -5.0, np.inf, 4.8)

    scenario = scenario_of(*VEHICLES)
    setup = describe(
        replace(scenario, junction=replace(scenario.junction, conflict=conflict)), False
    )
    zones = [movement["zones"] for movement in json.loads(setup)["movements"]]
    assert zones == [{"exit": pytest.approx([-5.0, -0.2])}] * 2


def test_a_long_run_is_thinned_but_keeps_its_closest_call(tmp_path, monkeypatch):
    result = drive(scenario_of(car("a", "west", -40), car("b", "south", -46)), tmp_path)
    whole = data_of(write_report(tmp_path))
    monkeypatch.setattr(payload, "MAX_SAMPLES", 10)
    thinned = data_of(write_report(tmp_path))
    times = [data["vehicles"][0]["thousandths"]["time"] for data in (whole, thinned)]
    assert (max(times[0]), max(times[1]), sum(times[0])) == (50, 500, sum(times[1]))
    smallest = min(filter(None, thinned["gaps"]["series"]["crossing or merging"]))
    assert smallest == pytest.approx(result.summary["closest"]["gap"], abs=0.006)


def test_a_solve_id_that_is_used_again_keeps_its_own_iterates(tmp_path):
    messages = [
        *iterates(0.0, 5),
        cycle(0.0),
        *iterates(3.0, 2),
        cycle(3.0),
        cycle(3.2, "deadline"),
    ]
    drive(scenario_of(*VEHICLES), tmp_path, messages=messages)
    cycles = data_of(write_report(tmp_path))["cycles"]
    assert [len(each["iterates"]["residual"]) for each in cycles] == [5, 2, 0]


def write_bag(folder, texts, messages):
    store = get_typestore(Stores.ROS2_JAZZY)
    entries = [(topic, "std_msgs/msg/String", {"data": text}) for topic, text in texts.items()]
    for message in messages:
        name = f"intersection_pdip/msg/{type(message).__name__}"
        if name not in store.types:
            store.register(get_types_from_msg(definition(type(message)), name))
        entries.append((f"/any/{type(message).__name__.lower()}", name, asdict(message)))
    with Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        topics = {topic: name for topic, name, _ in entries}
        connections = {t: writer.add_connection(t, n, typestore=store) for t, n in topics.items()}
        for stamp, (topic, name, values) in enumerate(entries, start=1):
            data = store.serialize_cdr(store.types[name](**values), name)
            writer.write(connections[topic], stamp, data)


@pytest.mark.parametrize("source", ["", "bag", "bag/bag.mcap"])
def test_a_bag_alone_gives_the_folders_report(tmp_path, monkeypatch, source):
    scenario, messages = scenario_of(*VEHICLES), [*iterates(0.0, 4), cycle(0.0)]
    frames, record = [], RunLog.frame
    monkeypatch.setattr(RunLog, "frame", lambda log, f: (frames.append(f), record(log, f)))
    result = drive(scenario, tmp_path / "run", messages=messages)
    texts = {"/run/setup": describe(scenario, False), "/run/summary": json.dumps(result.summary)}
    write_bag(tmp_path / "alone" / "bag", texts, frames + messages)
    report = write_report(tmp_path / "alone" / source)
    expected, found = data_of(write_report(tmp_path / "run")), data_of(report)
    for data in (expected, found):
        del data["cycles"][0]["seconds"]
    assert found == expected
    assert "Every vehicle is through" in report.read_text(encoding="utf-8")


def test_a_killed_run_still_has_a_report(tmp_path):
    drive(scenario_of(*VEHICLES), tmp_path)
    (tmp_path / "summary.json").unlink()
    rows = (tmp_path / "trajectories.csv").read_text().splitlines()
    (tmp_path / "trajectories.csv").write_text("\n".join(rows[:-20])[:-2])
    page = write_report(tmp_path).read_text(encoding="utf-8")
    assert "Cut short" in page
    assert "<dd>2 / 3</dd>" in page


def test_what_is_no_run_gets_a_message_and_status_2(tmp_path, capsys):
    drive(scenario_of(*VEHICLES), tmp_path / "damaged")
    shutil.copytree(tmp_path / "damaged", tmp_path / "edited")
    (tmp_path / "damaged" / "setup.json").write_text("{}")
    (tmp_path / "edited" / "trajectories.csv").write_text("time;id\n")
    (tmp_path / "empty").mkdir()
    (tmp_path / "noise.mcap").write_bytes(np.random.default_rng(0).bytes(500))
    write_bag(tmp_path / "foreign", {"/chatter": "hello"}, [cycle(0.0)])
    causes = {
        "missing": "does not exist",
        "empty": "neither a run",
        "damaged": "is damaged",
        "edited": "columns",
        "noise.mcap": "cannot read the bag",
        "foreign": "no /run/setup",
    }
    for name, cause in causes.items():
        assert main(["report", str(tmp_path / name)]) == 2
        assert cause in capsys.readouterr().err
    assert not list(tmp_path.rglob("report.html"))


def rows_of(path, section):
    body = re.search(rf'id="{section}".*?<tbody>(.*?)</tbody>', path.read_text("utf-8"), re.DOTALL)
    rows = (re.findall(r"<td[^>]*>(.*?)</td>", row) for row in body[1].splitlines())
    return [[re.sub("<[^>]*>", "", cell) for cell in row] for row in rows]


def test_each_lap_has_its_own_track_zone_times_and_row(tmp_path):
    path = write_report(write_laps(tmp_path))
    data = data_of(path)
    times = {v["label"]: np.cumsum(v["thousandths"]["time"]) / 1e3 for v in data["vehicles"]}
    spans = {label: (each[0], each[-1]) for label, each in times.items()}
    assert spans == {"a (lap 1)": (0, 6), "a (lap 2)": (10, 17), "b": (0, 7)}
    inside = {data["vehicles"][index]["label"]: span for index, *span in data["occupancy"]["se"]}
    assert inside["a (lap 1)"] == pytest.approx([2.845, 3.505])
    assert inside["a (lap 2)"] == pytest.approx([13.845, 14.505])
    assert [(row[0], row[3], row[5]) for row in rows_of(path, "vehicles")] == [
        ("a (lap 2)", "10.00 s", "0.75"),
        ("b", "0.00 s", "0.50"),
        ("a (lap 1)", "0.00 s", "0.25"),
    ]
    assert "<dd>3 / 3</dd>" in path.read_text("utf-8")


def test_two_vehicles_that_collide_on_two_laps_collide_twice(tmp_path):
    passages = [(name, start, -30.0, 0.0) for start in (0.0, 6.05) for name in "ab"]
    page = write_report(write_laps(tmp_path, passages)).read_text("utf-8")
    assert "<dt>collisions</dt><dd>2</dd>" in page
    assert "of a (lap 1) and b (lap 1)" in page
    assert "of a (lap 2) and b (lap 2)" in page


def test_a_lap_that_is_left_over_is_a_failure(tmp_path):
    summary = {"vehicles": 4, "cleared": 2, "ending": "stuck", "left_over": ["a"], "dropped": {}}
    (write_laps(tmp_path) / "summary.json").write_text(json.dumps(summary))
    assert "<b>Stuck</b> with 2 not through: a" in write_report(tmp_path).read_text("utf-8")


def test_every_kind_of_fault_is_listed(tmp_path):
    assert [
        row[:3] for row in rows_of(write_report(write_laps(tmp_path, faults=FAULTS)), "events")
    ] == [
        ["1.00 s", "brake", "a, for 2 s"],
        ["2.00 s", "clock", "b, for 1 s, offset 0.3"],
        ["4.00 s", "stray", "b, for 1 s"],
        ["6.00 s", "release", "a"],
        ["12.00 s", "flood", "a, for good"],
    ]


@pytest.fixture
def finished(tmp_path):
    drive(scenario_of(*VEHICLES), tmp_path, messages=[*iterates(0.0, 4), cycle(0.0)])
    return tmp_path


SAVED_AGAIN = {
    "no last newline": lambda text: text.rstrip("\n").encode(),
    "empty rows": lambda text: text.replace("\n", "\r\n\r\n,,\r\n").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "a further column": lambda text: re.sub(r"(?m)^(?=.)", "more,", text).encode("utf-8-sig"),
}


@pytest.mark.parametrize("form", SAVED_AGAIN)
def test_tables_that_were_saved_again_give_the_same_report(finished, form):
    expected = write_report(finished).read_text("utf-8")
    for path in finished.glob("*.csv"):
        path.write_bytes(SAVED_AGAIN[form](path.read_text("utf-8")))
    for path in finished.glob("*.json"):
        path.write_text(path.read_text("utf-8"), "utf-8-sig")
    assert write_report(finished).read_text("utf-8") == expected


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda row: row + b",1", "trajectories.csv is damaged at line 6: it has 10 cells"),
        (lambda row: b"soon" + row, "trajectories.csv is damaged at line 6: could not convert"),
        (lambda row: row + b"\n" + row, "twice at one instant"),
        (lambda row: row + b"\xe9", "trajectories.csv is not UTF-8"),
    ],
)
def test_a_damaged_row_is_named_and_not_skipped(finished, capsys, change, cause):
    rows = (finished / "trajectories.csv").read_bytes().split(b"\n")
    rows[5] = change(rows[5])
    (finished / "trajectories.csv").write_bytes(b"\n".join(rows))
    assert main(["report", str(finished)]) == 2
    assert cause in capsys.readouterr().err
