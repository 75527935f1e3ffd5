"""What the scenario's launch file makes of `plant`, under the real `launch`. No node is started."""

from pathlib import Path

import pytest

from intersection_pdip import ScenarioError

# Not `launch`: the repository's folder of that name would pass for it.
pytest.importorskip("launch_ros", reason="launch comes with a ROS 2 installation, not from PyPI")

LAUNCH_FILE = Path(__file__).parents[3] / "launch" / "scenario.launch.py"


def plant_of(**arguments):
    from launch import LaunchContext
    from launch.launch_description_sources import get_launch_description_from_python_launch_file

    context = LaunchContext()
    context.launch_configurations.update(arguments)
    description = get_launch_description_from_python_launch_file(str(LAUNCH_FILE))
    *_, nodes = [action.visit(context) for action in description.entities]
    return nodes[0].node_executable


@pytest.mark.parametrize(
    ("arguments", "executable"),
    [
        ({"scenario": "mixed"}, "sumo_plant"),
        ({"scenario": "four_cars", "plant": "sumo"}, "sumo_plant"),
        ({"scenario": "four_cars"}, "vehicle_dynamics"),
    ],
)
def test_the_plant_follows_from_the_scenario_unless_it_is_named(tmp_path, arguments, executable):
    assert plant_of(out=str(tmp_path), **arguments) == executable


def test_the_built_in_plant_refuses_a_signal(tmp_path):
    with pytest.raises(ScenarioError, match="use sumo"):
        plant_of(scenario="mixed", plant="builtin", out=str(tmp_path / "out"))
    assert not list(tmp_path.iterdir())
