import json
import subprocess
import sys

import pytest
from scripted import car

from intersection_pdip.cli.main import main

PAIR = [car("w", "west", -50), car("s", "south", -52)]
TOO_LATE = [car("w", "west", -12, 20), car("s", "south", -12, 20)]


@pytest.fixture
def write(tmp_path):
    def scenario_file(vehicles, **more):
        document = {"intersection": {"layout": "four_way"}, "horizon": {"steps": 50}, **more}
        path = tmp_path / "case.json"
        path.write_text(json.dumps(document | ({"vehicles": vehicles} if vehicles else {})))
        return str(path)

    return scenario_file


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_solve_prints_one_json_object(write, capsys):
    assert main(["solve", write(PAIR), "--json", "--repeat", "3", "--order", "fcfs"]) == 0
    result = strict(capsys.readouterr().out)
    assert (result["status"], result["order"]) == ("solved", ["w", "s"])
    assert min(result[key] for key in ("objective", "iterations", "critical_path_seconds")) > 0
    assert result["critical_path_seconds"] <= result["seconds"]
    sizes = {name: len(values) for name, values in result["vehicles"]["s"].items()}
    assert sizes == {"position": 51, "speed": 51, "torque": 50, "brake_force": 50}


def test_solve_names_a_models_own_states_and_inputs(write, capsys):
    types = {"wired": {"model": "lagged_acceleration"}}
    file = write([car("w", "west", -50, type="wired")], vehicle_types=types)
    assert main(["solve", file, "--json"]) == 0
    names = list(strict(capsys.readouterr().out)["vehicles"]["w"])
    assert names == ["position", "speed", "actual_acceleration", "acceleration"]


def test_solve_gives_a_message_size_only_if_a_lane_is_shared(write, capsys):
    assert main(["solve", write(PAIR)]) == 0
    assert "floats" not in capsys.readouterr().out
    assert main(["solve", write([*PAIR, car("w2", "west", -62)])]) == 0
    assert "floats from a vehicle to its lane" in capsys.readouterr().out


def test_rear_end_overrides_the_file(write, capsys):
    file, floats = write([*PAIR, car("w2", "west", -62)]), []
    for form in ("dense", "factored"):
        assert main(["solve", file, "--json", "--rear-end", form]) == 0
        floats.append(strict(capsys.readouterr().out)["floats_vehicle_to_lane"])
    assert floats[0] > floats[1] > 0


def test_a_failed_solve_has_status_1_and_no_plans(write, capsys):
    assert main(["solve", write(TOO_LATE), "--json"]) == 1
    result = strict(capsys.readouterr().out)
    assert result["status"] != "solved"
    assert (result["objective"], result["vehicles"]) == (None, {})
    assert main(["solve", write(TOO_LATE)]) == 1
    assert result["detail"] in capsys.readouterr().out


def test_simulate_refuses_to_overwrite_and_report_follows(write, tmp_path, capsys):
    command = ["simulate", write(PAIR), "--out", str(tmp_path / "new" / "run")]
    assert main(command) == 0
    assert "2 of 2 vehicles through" in capsys.readouterr().out
    assert main(["report", command[-1]]) == 0
    report = tmp_path / "new" / "run" / "report.html"
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert "CenterMatrix" in report.read_text(encoding="utf-8")
    assert main([*command, "--overwrite"]) == 0
    assert not report.exists()


def test_a_start_without_a_safe_plan_has_status_1(write, tmp_path, capsys):
    assert main(["simulate", write(TOO_LATE), "--out", str(tmp_path / "run")]) == 1
    assert "NO SAFE PLAN" in capsys.readouterr().out


def test_bad_input_has_status_2_and_deletes_nothing(write, tmp_path, capsys):
    earlier = tmp_path / "scenario.json"
    earlier.write_text(json.dumps({"intersection": {"layout": "four_way"}, "vehicles": PAIR}))
    out = ["--out", str(tmp_path), "--overwrite"]
    demand_only = write([], demand={"rate": 600, "duration": 30})
    for command, cause in (
        (["simulate", str(tmp_path / "missing.yaml"), *out], "missing.yaml"),
        (["simulate", str(earlier), *out], "its own scenario"),
        (["simulate", str(earlier), "--out", str(earlier / "below")], "cannot write"),
        (["solve", demand_only], "no `vehicles`"),
    ):
        assert main(command) == 2
        assert cause in capsys.readouterr().err
    assert earlier.exists()


@pytest.mark.parametrize(
    "arguments", [[], ["solve", "paper12", "--repeat", "0"], ["simulate", "x"]]
)
def test_wrong_options_have_status_2(arguments):
    with pytest.raises(SystemExit) as stopped:
        main(arguments)
    assert stopped.value.code == 2


def test_simulate_and_report_import_no_ros(write, tmp_path):
    out = str(tmp_path / "run")
    for arguments in (["simulate", write(PAIR), "--out", out], ["report", out]):
        command = [sys.executable, "-X", "importtime", "-m", "intersection_pdip", *arguments]
        imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        assert "numpy" in imports
        assert "rclpy" not in imports
