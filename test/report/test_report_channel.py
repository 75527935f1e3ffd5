import json
from dataclasses import replace

import numpy as np
import pytest
from scripted import car, drive, scenario_of
from test_report import data_of, write_bag

from intersection_pdip.protocol.messages import PROTOCOL
from intersection_pdip.protocol.run_messages import PLANT, Transmissions
from intersection_pdip.report.page import write_report
from intersection_pdip.scenario.types import Network
from intersection_pdip.sim.folder import FolderError, claim_folder, read_table
from intersection_pdip.sim.results import RunLog
from intersection_pdip.sim.setup import describe
from intersection_pdip.sim.world import World

PLAIN = scenario_of(car("a", "west", -30))
RADIO = replace(PLAIN, network=Network(radio="its_g5"))
# Each takes 848 us. The busiest second, with four of them, is no whole one.
SENT = Transmissions(
    protocol=PROTOCOL,
    sender=PLANT,
    channel="",
    starts=np.array([0.1, 0.9, 0.95, 1.3, 1.5, 5.1]),
    stations=["b", "=a,", "=a,", "b", "=a,", "b"],
    sizes=np.full(6, 600),
    collided=2,
    dropped=1,
)


def record(folder):
    log = RunLog(RADIO, folder)
    log.transmissions(SENT)
    return log.finish(World(RADIO, False))


def test_the_summary_and_the_table_hold_the_frames(tmp_path):
    result = record(tmp_path)
    extremes = {"max_load": 4 * 848e-6, "max_station_share": 3 * 848e-6, "min_gap": 0.05 - 848e-6}
    totals = {"frames": 6, "bytes": 3600, "collided": 2, "dropped": 1}
    assert result.summary["radio"] == pytest.approx(totals | extremes)
    assert "radio: 6 frames, 2 collided, 1 dropped" in result.text()
    assert list(read_table(tmp_path, "frames"))[1] == ["0.900000", "=a,", "600"]


def test_without_a_radio_nothing_of_it_is_left(tmp_path):
    record(tmp_path)
    result = drive(PLAIN, claim_folder(tmp_path, overwrite=True))
    assert "radio" not in result.summary
    assert not (tmp_path / "frames.csv").exists()
    assert "Channel load" not in write_report(tmp_path).read_text(encoding="utf-8")


def test_the_plot_keeps_the_peaks_and_the_silence_and_a_bag_gives_the_same(tmp_path):
    result = record(tmp_path / "run")
    load = data_of(write_report(tmp_path / "run"))["load"]
    assert (max(load["channel"]), max(load["station"])) == (0.34, 0.254)
    assert np.interp(4.0, load["time"], load["channel"]) == 0.0
    texts = {"/run/setup": describe(RADIO, False), "/run/summary": json.dumps(result.summary)}
    write_bag(tmp_path / "bag", texts, [SENT])
    assert data_of(write_report(tmp_path / "bag"))["load"] == load


def test_a_damaged_table_gets_a_message(tmp_path):
    record(tmp_path)
    (tmp_path / "frames.csv").write_text("time,station,bytes\ninf,a,600\n")
    with pytest.raises(FolderError, match=r"frames\.csv holds"):
        write_report(tmp_path)
