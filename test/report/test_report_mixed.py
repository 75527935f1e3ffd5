"""The report of a run with human drivers and pedestrians."""

import json
import shutil
from dataclasses import replace

import pytest
from mixed_runs import SHORT, human, run, scenario_of
from playwright.sync_api import expect
from test_report import data_of, write_bag
from test_report_browser import browser, find, visit  # noqa: F401

from intersection_pdip import parse_scenario
from intersection_pdip.protocol.site_messages import Signals
from intersection_pdip.report.page import write_report
from intersection_pdip.sim.results import RunLog

pytest.importorskip("libsumo")
COLOURS = {
    "connected": (0x2F, 0x7E, 0xD8),
    "human": (0x9C, 0x6B, 0x3F),
    "pedestrian": (0xC2, 0x38, 0xC9),
}
GREEN = (0x1F, 0xAA, 0x4B)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """A run in which the center dies during a green, and what a bag would hold of it."""
    demand = {"rate": 400, "duration": 10, "connected": 0.5, "pedestrians": 900, "seed": 3}
    faults = [
        {"time": 3, "crash": "intersection_center", "duration": 3},
        {"time": 20, "blind": "perception", "duration": 4},
    ]
    messages, record = [], RunLog.frame

    def frame(log, each):
        messages.extend([replace(each)] * (round(each.stamp * 20) % 10 == 0))
        record(log, each)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(RunLog, "frame", frame)
        done = run(
            tmp_path_factory.mktemp("mixed"),
            parse_scenario(SHORT | {"demand": demand, "faults": faults}),
            listener=lambda each: messages.extend([each] * isinstance(each, Signals)),
        )
    return done, messages


def test_kinds_signals_and_outages_are_shown(mixed, visit):  # noqa: F811
    done, _ = mixed
    page = visit(done.result.folder)
    expect(page.locator(".banner")).to_contain_text("Everyone is through")
    expect(page.locator("#lanes")).to_contain_text("connected vehiclehuman driverpedestrian")
    for each in done.summary["kinds"].values():
        expect(page.locator("#kinds")).to_contain_text(f"{each['mean_delay']:.2f}")
    for kind, colour in COLOURS.items():
        name = next(name for name, trip in done.trips().items() if trip["kind"] == kind)
        page.locator("#scrub").fill(f"{done.passes(name, 0.0):g}")
        assert find(page, "#scene", colour)["count"] > 20, kind
    start = next(a for state, a, _ in done.spells()["crosswalk/west"] if state == "green")
    for time in (start + 1, 6.5):
        page.locator("#scrub").fill(f"{time:g}")
        green = any(done.shown(group, time) == "green" for group in done.spells())
        assert (find(page, "#scene", GREEN)["count"] > 10) == green == (time != 6.5)
    page.locator("#scrub").fill("21")
    expect(page.locator("#status")).to_contain_text("perception is out.")
    assert page.evaluate("player.timeCharts[2].rows").count("outage") == 1


def test_a_bag_gives_what_the_heads_showed(mixed, tmp_path):
    done, messages = mixed
    folder = done.result.folder
    texts = {f"/run/{n}": (folder / f"{n}.json").read_text() for n in ("setup", "summary")}
    write_bag(tmp_path / "bag", texts, messages)
    ours, theirs = (data_of(write_report(each)) for each in (folder, tmp_path / "bag"))
    kinds = {name: trip["kind"] for name, trip in done.trips().items()}
    assert {each["label"]: each["kind"] for each in theirs["vehicles"]} == kinds
    assert any(3 < a < 6 for own in done.spells().values() for s, a, _ in own if s == "amber")
    for group, shown in ours["lights"].items():
        count = len(shown["time"])
        assert theirs["lights"][group]["state"][:count] == shown["state"]
        assert theirs["lights"][group]["time"][:count] == pytest.approx(shown["time"], abs=0.051)


def test_sumos_collisions_and_a_pedestrian_left_over_are_failures(mixed, tmp_path):
    done, _ = mixed
    folder = shutil.copytree(done.result.folder, tmp_path / "run")
    summary = json.loads((folder / "summary.json").read_text())
    summary["sumo_collision_list"] = [{"time": 4.0, "first": "<a>", "second": "b"}]
    summary["kinds"]["pedestrian"]["cleared"] -= 1
    (folder / "summary.json").write_text(json.dumps(summary))
    page = write_report(folder).read_text()
    assert "Collision in SUMO</b> of &lt;a&gt; and b" in page and "with 1 not through" in page
    (folder / "summary.json").unlink()
    count = done.summary["vehicles"]
    assert f"<dd>{count} / {count}</dd>" in write_report(folder).read_text()


def test_a_run_of_humans_alone_opens_with_one_in_view(tmp_path, visit):  # noqa: F811
    run(tmp_path, scenario_of(human("h", "west")))
    page = visit(tmp_path)
    assert float(page.input_value("#scrub")) > 2.0
    assert find(page, "#scene", COLOURS["human"])["count"] > 20
    expect(page.locator("#solve-time")).to_be_hidden()
