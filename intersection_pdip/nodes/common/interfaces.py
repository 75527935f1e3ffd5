"""Message types of ROS packages that have no wheel: the installed ones, or else our own build.

DDS matches a type by its name and its fields, so a package that holds only the messages that we
use talks to the real one. This module imports no ROS until a type is asked for.
"""

import ctypes
import importlib
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from intersection_pdip.native.cache import cached
from intersection_pdip.nodes.common.errors import SetupError

Definitions = Mapping[str, list[str]]
"""The lines of each `.msg` file of a package, by the type's name."""

_DRIVE = ("steering_angle", "steering_angle_velocity", "speed", "acceleration", "jerk")
MESSAGES: dict[str, Definitions] = {
    "tf2_msgs": {"TFMessage": ["geometry_msgs/TransformStamped[] transforms"]},
    "ackermann_msgs": {
        "AckermannDrive": [f"float32 {name}" for name in _DRIVE],
        "AckermannDriveStamped": ["std_msgs/Header header", "AckermannDrive drive"],
    },
    "nav2_msgs": {
        "SpeedLimit": ["std_msgs/Header header", "bool percentage", "float64 speed_limit"]
    },
}

_PACKAGE = """<package format="3">
  <name>@NAME@</name>
  <version>0.0.0</version>
  <description>The messages of this name that intersection_pdip uses</description>
  <maintainer email="maintainers@example.org">The intersection_pdip maintainers</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""
_CMAKE = """cmake_minimum_required(VERSION 3.20)
project(@NAME@)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
@FIND@

# The ROS wheels name include folders of the machine that built them, which CMake refuses.
get_directory_property(imported IMPORTED_TARGETS)
foreach(target ${imported})
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  set(kept "")
  foreach(folder ${folders})
    if(EXISTS "${folder}" OR folder MATCHES "^\\\\$<")
      list(APPEND kept "${folder}")
    endif()
  endforeach()
  set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${kept}")
endforeach()

file(GLOB messages RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES @NEEDS@)
ament_package()
"""
_LIBRARIES = (
    "generator_c",
    "typesupport_c",
    "typesupport_fastrtps_c",
    "typesupport_introspection_c",
    "generator_py",
)
"""What rclpy loads by name, each after those that it needs."""


@cache
def message_type(package: str, name: str) -> Any:
    """Return a message class, or raise a `SetupError` that says how to get it."""
    if not installed(package):
        inputs = _inputs(_sources(package, MESSAGES[package]))
        prefix = cached(package, inputs, partial(_missing, package))
        # The loader's path is fixed by now, but it finds by name what is loaded already.
        for library in _LIBRARIES:
            ctypes.CDLL(str(prefix / "lib" / f"lib{package}__rosidl_{library}.so"))
        sys.path.append(str(prefix / "py"))
    return getattr(importlib.import_module(f"{package}.msg"), name)


def installed(package: str) -> bool:
    """Say whether a package can be imported as things are."""
    return find_spec(package) is not None


def build(package: str, messages: Definitions | None = None) -> Path:
    """Build a package into the cache, unless it is there. Raises `SetupError`.

    One that is not in `MESSAGES` needs its `messages`.
    """
    sources = _sources(package, messages or MESSAGES[package])
    return cached(package, _inputs(sources), partial(_build, package, sources))


def _sources(package: str, messages: Definitions) -> dict[str, str]:
    files = {f"msg/{name}.msg": "\n".join(lines) for name, lines in messages.items()}
    needs = sorted(set(re.findall(r"(?m)^(\w+)/", "\n".join(files.values()))))
    find = "\n".join(f"find_package({need} REQUIRED)" for need in needs)
    cmake = _CMAKE.replace("@FIND@", find).replace("@NEEDS@", " ".join(needs))
    for name, text in (("package.xml", _PACKAGE), ("CMakeLists.txt", cmake)):
        files[name] = text.replace("@NAME@", package)
    return files


def _inputs(sources: dict[str, str]) -> list[bytes]:
    """The build fits any environment with this Python and these releases of ROS."""
    from importlib.metadata import PackageNotFoundError, version

    try:
        ros = version("rclpy")
    except PackageNotFoundError:
        ros = ""
    return [text.encode() for text in (sys.version, ros, *sources.values())]


def _missing(package: str, _folder: Path) -> None:
    raise SetupError(
        f"{package} is missing: install ros-jazzy-{package.replace('_', '-')} or, where ROS came "
        f"from pip, run `intersection-pdip interfaces {package}` once"
    )


def _build(package: str, sources: dict[str, str], prefix: Path) -> None:
    roots = os.pathsep.join(filter(None, (os.environ.get("AMENT_PREFIX_PATH"), sys.prefix)))
    path = os.pathsep.join((str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)))
    variables = dict(os.environ, AMENT_PREFIX_PATH=roots, CMAKE_PREFIX_PATH=roots, PATH=path)
    with tempfile.TemporaryDirectory() as source, tempfile.TemporaryDirectory() as work:
        Path(source, "msg").mkdir()
        for name, text in sources.items():
            Path(source, name).write_text(text, "utf-8")
        configure = [
            *("-S", source, "-B", work, "-Wno-dev", "-DBUILD_TESTING=OFF"),
            f"-DCMAKE_INSTALL_PREFIX={prefix}",
            f"-DPython3_EXECUTABLE={sys.executable}",
            "-DPYTHON_INSTALL_DIR=py",
        ]
        for arguments in (configure, ["--build", work, "--parallel", "2"], ["--install", work]):
            try:
                command = ["cmake", *arguments]
                subprocess.run(command, env=variables, check=True, capture_output=True, text=True)
            except (OSError, subprocess.CalledProcessError) as error:
                raise SetupError(
                    f"{package} was not built; it needs make, a C++ compiler and "
                    f"`pip install intersection_pdip[interfaces]`\n"
                    f"{str(getattr(error, 'stderr', error))[-2000:]}"
                ) from None
