"""A release's run folder, and its bag alone, still give a whole report."""

import base64
import csv
import gzip
import json
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from html import unescape

import numpy as np
import pytest
from releases import ROOT, each_release, stored

from intersection_pdip.cli.main import main

# Run in a copy of the source whose messages have gained a field of every type.
LATER_READER = """
import sys
from pathlib import Path
from rosbags.highlevel import AnyReader
from intersection_pdip.cli.main import main
from intersection_pdip.report.bag import read_messages

with AnyReader([Path(sys.argv[1])]) as reader:
    state = next(m for _, m in read_messages(reader) if type(m).__name__ == "State")
print([getattr(state, f"gained_{number}") for number in range(7)])
sys.exit(main(["report", sys.argv[1]]))
"""
GAINED_TYPES = ("bool", "int", "float", "str", "list[str]", "Floats", "Ints")


def table(release, name):
    with (release / "run" / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def shown(page, section):
    body = re.search(rf'id="{section}">.*?<tbody>(.*?)</tbody>', page, re.DOTALL)[1]
    rows = [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in body.splitlines()]
    return {unescape(first): rest for first, *rest in rows}


def check_report(release, path):
    """Compare a page with the tables and the summary that the release wrote."""
    page, summary = path.read_text(encoding="utf-8"), stored(release, "run/summary.json")
    assert "Every vehicle is through" in page
    expected = {
        "vehicles through": f"{summary['cleared']} / {summary['vehicles']}",
        "collisions": "0",
        "smallest gap": f"{summary['closest']['gap']:.2f} m",
        "mean delay": f"{summary['mean_delay']:.2f} s",
        "cycles converged": f"{summary['cycles_converged']} / {summary['cycles']}",
        "median iterations": f"{summary['iterations_median']:.0f}",
    }
    assert expected.items() <= dict(re.findall(r"<dt>(.*?)</dt><dd>(.*?)</dd>", page)).items()

    links = defaultdict(lambda: np.zeros(3, int))
    for row in table(release, "traffic"):
        counts = [int(row[key]) for key in ("messages", "floats", "bytes")]
        links[f"{row['sender']} → {row['receiver']}"] += counts
    assert {link: cells[1:4] for link, cells in shown(page, "traffic").items()} == {
        link: [f"{count:,}" for count in counts] for link, counts in links.items()
    }

    packed = re.search(r'id="data"[^>]*>([^<]*)<', page)[1]
    data = json.loads(gzip.decompress(base64.b64decode(packed)))
    states = table(release, "trajectories")
    assert sorted(v["id"] for v in data["vehicles"]) == sorted({row["id"] for row in states})
    for vehicle in data["vehicles"]:
        for name in ("time", "x", "y", "heading", "position", "speed"):
            values = [float(row[name]) for row in states if row["id"] == vehicle["id"]]
            assert np.cumsum(vehicle["thousandths"][name]) / 1e3 == pytest.approx(values, abs=1e-3)
    assert [(c["time"], c["status"], c["iterations"], c["order"]) for c in data["cycles"]] == [
        (float(c["time"]), c["status"], int(c["iterations"]), c["order"])
        for c in table(release, "cycles")
    ]
    residuals = [value for cycle in data["cycles"] for value in cycle["iterates"]["residual"]]
    solves = {row["solve"] for row in table(release, "cycles")}  # not those that tried an order
    expected = [float(r["residual"]) for r in table(release, "iterates") if r["solve"] in solves]
    assert residuals == pytest.approx(expected, rel=6e-3)
    return page


@each_release
def test_the_folder_gives_a_whole_report(release, tmp_path):
    shutil.copytree(release / "run", tmp_path / "run", ignore=shutil.ignore_patterns("bag"))
    assert main(["report", str(tmp_path / "run")]) == 0
    page = check_report(release, tmp_path / "run" / "report.html")
    assert {name: cells[4:7] for name, cells in shown(page, "vehicles").items()} == {
        row["id"]: [f"{float(row['delay']):.2f}", row["stops"], f"{float(row['energy']) / 1e3:.0f}"]
        for row in table(release, "vehicles")
    }


@each_release
@pytest.mark.parametrize("source", ["", "bag.mcap"])
def test_the_bag_alone_gives_a_whole_report(release, tmp_path, source):
    shutil.copytree(release / "run" / "bag", tmp_path / "bag")
    assert main(["report", str(tmp_path / "bag" / source)]) == 0
    check_report(release, tmp_path / "bag" / "report.html")


@each_release
def test_the_bag_opens_after_every_message_has_gained_fields(release, tmp_path):
    later = tmp_path / "intersection_pdip"
    unwanted = shutil.ignore_patterns("__pycache__", "*.so", "msg")
    shutil.copytree(ROOT / "intersection_pdip", later, ignore=unwanted)
    messages = later / "protocol" / "messages.py"
    fields = [f'    gained_{i}: Annotated[{kind}, "New."]\n' for i, kind in enumerate(GAINED_TYPES)]
    text = messages.read_text(encoding="utf-8")
    text, added = re.subn(r"(?m)^    sender: .*\n", lambda m: m[0] + "".join(fields), text, count=1)
    text, raised = re.subn(r"(?m)^PROTOCOL = \d+", "PROTOCOL = 99", text)
    assert added == raised == 1
    messages.write_text(text, encoding="utf-8")
    shutil.copytree(release / "run" / "bag", tmp_path / "bag")
    done = subprocess.run(
        [sys.executable, "-c", LATER_READER, "bag"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    defaults = [False, 0, 0.0, "", [], np.zeros(0, np.float64), np.zeros(0, np.int64)]
    assert done.stdout.splitlines()[0] == repr(defaults)
    check_report(release, tmp_path / "bag" / "report.html")
