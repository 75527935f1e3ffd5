"""The commands of docs/tutorial.md, as it prints them."""

import os
import re
import subprocess
import sys
from pathlib import Path

from intersection_pdip.nodes.common.chassis_file import load_chassis
from intersection_pdip.nodes.common.host_files import load_junction, load_vehicle

PAGE = Path(__file__).parents[2] / "docs" / "tutorial.md"
TYPES, JUNCTION, VEHICLES, START, ENGAGE, TAKE_OVER, GIVE_BACK, STOP, MODEL_CARS = re.findall(
    r"```sh\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL
)
FILES = {"full size": JUNCTION + VEHICLES, "model cars": MODEL_CARS}
IDS = ("mine", "b", "c", "d")
PATH = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))


def read_files(folder):
    """Return the junction, the vehicles and their chassis."""
    junction = load_junction(str(folder / "junction.yaml"))
    vehicles = [load_vehicle(str(folder / f"{name}.yaml"), junction) for name in IDS]
    return junction, vehicles, load_chassis(str(folder / "mine.yaml"), vehicles[0])


def write_files(folder, size):
    variables = {**os.environ, "PATH": PATH}
    subprocess.run(["bash", "-ec", FILES[size]], cwd=folder, env=variables, check=True)
    return read_files(folder)
