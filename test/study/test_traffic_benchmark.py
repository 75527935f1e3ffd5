"""The sweep behind docs/traffic.md, on a few vehicles."""

import pytest

from benchmarks import traffic

pytest.importorskip("sumo")


def test_the_sweep_prints_and_plots_each_controller(tmp_path, monkeypatch, capsys):
    series = traffic.Series({"straight": 1}, (900,))
    monkeypatch.setattr(traffic, "SWEEP", {"first": series, "second": series})
    plot = tmp_path / "sweep.png"
    assert traffic.main(["sweep", "--vehicles", "1", "--plot", str(plot)]) == 0
    printed = capsys.readouterr().out
    for label in ("this controller", "actuated signal", "priority rules"):
        assert f"{label}: 0 not through, 0 collisions" in printed
    assert plot.read_bytes().startswith(b"\x89PNG")
