"""The report of hosts' bags, from messages whose story is known."""

import json
from dataclasses import fields
from typing import get_type_hints

import numpy as np
import pytest

from intersection_pdip.cli.main import main
from intersection_pdip.nodes.common.dds_setup import config_file
from intersection_pdip.nodes.common.host_files import load_junction
from intersection_pdip.protocol.messages import Authority, Status
from intersection_pdip.protocol.site_messages import Signals
from intersection_pdip.report.bag import _DEFAULTS
from intersection_pdip.report.record import read_record
from intersection_pdip.sim.folder import FolderError
from intersection_pdip.sim.setup import HOST_SETUP, describe

pytest.importorskip("rclpy")

from rcl_interfaces.msg import Log
from rclpy.serialization import serialize_message
from std_msgs.msg import String

from intersection_pdip.nodes.common.codec import codec
from intersection_pdip.nodes.recording import series

DT, EPOCH = 0.2, 1_750_000_000
"""15:06:40 UTC on 15 June 2025."""


def made(kind, **values):
    hints = get_type_hints(kind)
    return kind(**{f.name: _DEFAULTS[hints[f.name]]() for f in fields(kind)} | values)


def opened(folder, namespace="/"):
    setup = json.loads(describe(load_junction(str(config_file("hosts/junction.yaml"))), True))
    setup["host"] = {"vehicle": "", "movement": None, "namespace": namespace, "sim_time": False}
    text = serialize_message(String(data=json.dumps(setup)))
    return series.Series(folder, "roadside", (f"/{HOST_SETUP}", "std_msgs/msg/String", text))


def record_periods(bags, periods):
    """`first` drives through at 10 m/s. `<second>` stands, and falls silent after 8 s."""
    for period in periods:
        time, now = period * DT, EPOCH + period * DT
        cars = [("first", "west_east", -50 + 10 * time, 10.0)] * (time <= 8.0)
        cars += [("<second>", "south_north", -12.0, 0.0)] * (time <= 8.0)
        for name, route, position, speed in cars:
            status = made(
                Status, sender=name, stamp=now, step=round(now / DT), route=route, length=4.8,
                width=1.8, intent=position - 0.1 + speed * DT * np.arange(3), tracking_error=0.1,
                conduct="following", promise=np.ones(1), summary=np.ones(1), stops=np.ones(3),
            )  # fmt: skip
            waits = not speed and time < 6.0
            authority = made(
                Authority, channel=name, stamp=now, lease=1, grant_until=now + 1.0,
                ceiling=np.ones(1), gates=np.ones(2), wait="turn" * waits,
                waits_for="first" * waits,
            )  # fmt: skip
            for message in (authority, status):
                kind = type(message).__name__
                data = serialize_message(codec(type(message)).to_ros(message))
                bags.write(f"/{kind}", f"intersection_pdip/msg/{kind}", round(now * 1e9), data)
        line = serialize_message(Log(name="center", level=30, msg=f"<b>period {period}"))
        bags.write("/rosout", "rcl_interfaces/msg/Log", round(now * 1e9), line)
        bags.checkpoint()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Of a recorder that was killed in its third bag."""
    monkeypatch.setattr(series, "CHECKPOINTS", 25)
    record_periods(opened(tmp_path), range(60))
    assert len(list(tmp_path.iterdir())) == 3
    return tmp_path


def test_it_tells_who_was_where_and_who_waited_for_whom(folder):
    record = read_record(folder)
    run = record.trajectories
    rows = dict(zip((each.id for each in run.passages), run.rows_by_passage(), strict=True))
    times = run.times[run.instant[rows["first"]]]
    assert times == pytest.approx(DT * np.arange(41))
    assert run.boxes[0, rows["first"]] == pytest.approx(-50 + 10 * times, abs=1e-3)
    assert run.speed[rows["first"]] == pytest.approx(10.0)
    held, free = record.host.waits
    assert (held.vehicle, held.cause) == ("<second>", "first crosses first")
    assert held.until - held.time == pytest.approx(5.8) and "names no cause" in free.cause
    assert record.setup["faults"] == [
        {"time": 8.0, "kind": "unheard", "node": "<second>", "duration": None}
    ]
    assert main(["report", str(folder)]) == 0
    page = (folder / "report.html").read_text()
    assert "time 0 is 2025-06-15 15:06:40 UTC" in page and "Cut short" not in page
    assert "&lt;b&gt;period 59" in page and "<second>" not in page


def test_a_part_can_be_chosen(folder, capsys):
    assert (
        main(["report", str(folder), "--from", "2025-06-15T15:06:42Z", "--to", f"{EPOCH + 3}.1"])
        == 0
    )
    page = (folder / "report.html").read_text()
    assert [n for n in range(60) if f"period {n}<" in page] == list(range(10, 16))
    assert main(["report", str(folder), "--to", "2020-01-01"]) == 2
    assert "nothing was recorded between" in capsys.readouterr().err


def test_a_bag_that_was_cut_off_gives_what_it_has(tmp_path):
    record_periods(opened(tmp_path), range(30))
    (file,) = tmp_path.glob("*/*.mcap")
    whole = file.read_bytes()
    file.write_bytes(whole[: whole.index(b"period 20")])
    assert len(read_record(tmp_path).host.log) == 20


def test_a_restart_keeps_the_earlier_bag_and_shows_the_gap(tmp_path):
    record_periods(opened(tmp_path), range(10))
    record_periods(opened(tmp_path), range(30, 41))
    record = read_record(tmp_path)
    assert len(record.host.log) == 21
    assert [(f["kind"], f["duration"]) for f in record.setup["faults"]] == [("unrecorded", 4.2)]


def test_two_junctions_are_not_mixed(tmp_path):
    for namespace in ("/a", "/b"):
        record_periods(opened(tmp_path, namespace), range(2))
    with pytest.raises(FolderError, match="several junctions"):
        read_record(tmp_path)


def test_the_signal_is_on_the_reports_clock(tmp_path):
    bags = opened(tmp_path)
    for period in range(15):
        record_periods(bags, [period])
        now, state = EPOCH + period * DT, "green" if 5 <= period < 10 else "red"
        signals = made(Signals, stamp=now, groups=["west"], states=[state], remaining=np.ones(1))
        data = serialize_message(codec(Signals).to_ros(signals))
        bags.write("/signals", "intersection_pdip/msg/Signals", round(now * 1e9), data)
    bags.close()
    changes = [(row["time"], row["state"]) for row in read_record(tmp_path).signals]
    assert changes[:3] == [(0.0, "red"), (1.0, "green"), (2.0, "amber")]
