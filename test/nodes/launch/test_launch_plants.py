"""What a further plant needs: an installed node, and no flag for each of its settings."""

import re
from pathlib import Path

from intersection_pdip.cli.main import main
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.launch import plants
from intersection_pdip.nodes.main import NODES


def test_cmake_installs_every_node_and_every_plant_is_one():
    cmake = (Path(__file__).parents[3] / "CMakeLists.txt").read_text()
    assert set(re.search(r"foreach\(node\s([^)]*)", cmake)[1].split()) == set(NODES)
    assert {plant.executable for plant in plants.PLANTS.values()} <= set(NODES)


def test_run_needs_no_flag_for_a_setting(tmp_path, capsys, monkeypatch):
    def refuse(scenario, settings):
        raise SetupError("the plant's check was reached")

    monkeypatch.setitem(plants.PLANTS, "coarse", plants.Plant("coarse_plant", check=refuse))
    monkeypatch.setitem(plants.OPTIONS, "grid", (0.001, "m."))
    assert main(["run", "four_cars", "--plant", "coarse", "--out", str(tmp_path)]) == 2
    assert "the plant's check was reached" in capsys.readouterr().err
