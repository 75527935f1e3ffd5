"""package.xml names what pyproject.toml needs, wherever rosdep has a key for it."""

import re
import tomllib
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PACKAGE = ElementTree.parse(ROOT / "package.xml")

# By rosdep/python.yaml of ros/rosdistro. A library that is new to pyproject.toml must be looked up.
SYSTEM = "hypothesis jsonschema matplotlib mypy numpy psutil pydantic pytest scipy setuptools"
KEYS = {name: f"python3-{name}" for name in (*SYSTEM.split(), "pyproj", "shapely", "tqdm")} | {
    "carla": "carla-pip",
    "casadi": "casadi-pip",
    "catkin_pkg": "python3-catkin-pkg-modules",
    "mcap-ros2-support": "mcap-ros2-support",
    "pillow": "python3-pil",
    "pyyaml": "python3-yaml",
    "rosbags": "python3-rosbags-pip",
    "ruff": "python3-ruff-pip",
}
NO_KEY = {"cmake", "commonroad-vehicle-models", "eclipse-sumo", "llvmlite", "mcap", "osqp"}
NO_KEY |= {"libsumo", "playwright", "sumolib", "intersection_pdip"}
WHEEL = "ros-jazzy-"


def names(requirements):
    return {re.match(r"[\w.-]+", requirement)[0] for requirement in requirements}


def keys(requirements):
    return {KEYS[name] for name in names(requirements) - NO_KEY if not name.startswith(WHEEL)}


def declared(tag):
    return {element.text for element in PACKAGE.findall(tag)}


def libraries(tag):
    return {key for key in declared(tag) if "-" in key}  # no ROS package has a hyphen


def test_the_libraries_agree():
    extras = PROJECT["optional-dependencies"]
    needed = keys([*PROJECT["dependencies"], *extras["all"], *extras["interfaces"]])
    assert libraries("exec_depend") == needed
    assert libraries("test_depend") == keys(extras["test"]) - needed


def test_each_ros_wheel_is_a_dependency_but_the_choice_of_rmw():
    wheels = {name for name in names(PROJECT["dependencies"]) if name.startswith(WHEEL)}
    packages = {name.removeprefix(WHEEL).replace("-", "_") for name in wheels}
    assert packages - declared("exec_depend") == {"rmw_fastrtps_cpp"}
