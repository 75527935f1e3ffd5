"""`carla-spawn`, and the choice of plant."""

import json

import pytest
import yaml
from carla_support import six_cars
from dds_support import write_scenario

from intersection_pdip.cli.main import main
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.settings import DynamicsSettings
from intersection_pdip.nodes.launch.processes import describe
from intersection_pdip.scenario import parse_scenario


def spawn(folder, document, *options):
    file = write_scenario(folder, document)
    return main(["carla-spawn", str(file), "--out", str(folder / "carla"), *options])


def test_carla_spawn_file_is_right_handed_and_in_degrees(tmp_path):
    document = six_cars()
    document["vehicles"][0]["id"] = "Bus 12/a"
    assert spawn(tmp_path, document, "--blueprint", "car=vehicle.audi.tt", "--height", "1") == 0
    objects = json.loads((tmp_path / "carla" / "objects.json").read_text())["objects"]
    assert objects[2] == {
        "type": "vehicle.audi.tt",
        "id": "s1",
        "spawn_point": {"x": 2, "y": -26, "z": 1, "roll": 0, "pitch": 0, "yaw": 90},
        "sensors": [{"type": "sensor.pseudo.odom", "id": "odometry"}],
    }
    assert {type(value) for entry in objects for value in entry["spawn_point"].values()} == {float}
    roles = yaml.safe_load((tmp_path / "carla" / "roles.txt").read_text())
    assert roles == [entry["id"] for entry in objects]
    assert all(role.isidentifier() for role in roles)


def test_carla_spawn_overwrites_only_when_asked(tmp_path, capsys):
    assert spawn(tmp_path, six_cars()) == 0
    (tmp_path / "carla" / "objects.json").write_text("edited")
    assert spawn(tmp_path, six_cars()) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "carla" / "objects.json").read_text() == "edited"
    assert spawn(tmp_path, six_cars(), "--overwrite") == 0


@pytest.mark.parametrize(
    ("change", "options", "advice"),
    [
        ({"demand": {"rate": 300}}, [], "remove `demand`"),
        ({"disturbance": {}}, [], "copy `disturbance`"),
        ({}, ["--blueprint", "van=vehicle.audi.tt"], "TYPE is one of car"),
        ({}, ["--height", "nan"], "finite"),
        (
            {
                "vehicles": [
                    {"id": "t", "type": "truck", "from": "west", "position": -50, "speed": 0}
                ]
            },
            [],
            "add --blueprint truck=",
        ),
    ],
)
def test_carla_spawn_explains_bad_input(tmp_path, capsys, change, options, advice):
    assert spawn(tmp_path, six_cars() | change, *options) == 2
    assert advice in capsys.readouterr().err
    assert not (tmp_path / "carla").exists()


def test_carla_plant_replaces_vehicle_dynamics_and_puts_all_on_its_clock():
    scenario, settings = parse_scenario(six_cars()), DynamicsSettings("file.yaml")
    processes = describe(scenario, settings, plant="carla")
    assert processes[0].executable == "carla_bridge"
    assert "vehicle_dynamics" not in [process.executable for process in processes]
    assert all(process.parameters["use_sim_time"] for process in processes)
    with pytest.raises(SetupError, match="builtin or carla"):
        describe(scenario, settings, plant="gazebo")
