"""The pip build. It runs the CMakeLists.txt that colcon runs, against the ROS 2 wheels."""

import os
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from setuptools import Distribution, find_packages, setup
from setuptools.command.build_py import build_py

NAME = "intersection_pdip"


def ros_prefix() -> Path | None:
    """Return where the ROS wheels are; under pip's isolation that is not `sys.prefix`."""
    try:
        return Path(str(distribution("ros-ament-cmake-core").locate_file(""))).parents[2]
    except PackageNotFoundError:
        return None


def cmake_install(prefix: Path, stage: Path) -> None:
    """Build the messages and install the ROS package into `stage`."""
    env = dict(os.environ, AMENT_PREFIX_PATH=str(prefix), CMAKE_PREFIX_PATH=str(prefix))
    # A kept CMake cache would name the last build's environment, which pip has deleted.
    with tempfile.TemporaryDirectory() as work:
        configure = [
            *("-S", ".", "-B", work, "-Wno-dev", "-DBUILD_TESTING=OFF"),
            f"-DCMAKE_INSTALL_PREFIX={stage}",
            f"-DPython3_EXECUTABLE={sys.executable}",
            "-DPYTHON_INSTALL_DIR=py",
            "-DCMAKE_C_FLAGS=-O2 -DNDEBUG",
        ]
        build = ["--build", work, "--parallel", str(os.cpu_count() or 1)]
        for arguments in (configure, build, ["--install", work]):
            subprocess.run(["cmake", *arguments], env=env, check=True)


class BuildWithMessages(build_py):
    """Adds the generated messages, the node executables and the share folder."""

    def run(self) -> None:
        super().run()
        prefix = ros_prefix()
        if prefix is None:
            return
        stage = Path(self.get_finalized_command("build").build_temp).resolve() / "stage"
        shutil.rmtree(stage, ignore_errors=True)
        cmake_install(prefix, stage)

        package = Path(NAME) if self.editable_mode else Path(self.build_lib, NAME)
        shutil.rmtree(package / "msg", ignore_errors=True)
        unwanted = shutil.ignore_patterns("__pycache__", "*.c")
        shutil.copytree(stage / "py" / NAME / "msg", package / "msg", ignore=unwanted)
        for library in (stage / "py" / NAME).glob("*.so"):
            (package / library.name).unlink(missing_ok=True)  # a running node may have it mapped
            shutil.copy(library, package)
        for script in (stage / "lib" / NAME).iterdir():  # what `ros2 run` and launch_ros start
            entry = '"$(dirname "$0")/../../bin/intersection-pdip-node"'
            script.write_text(f'#!/bin/sh\nexec {entry} {script.name} "$@"\n')
        for top in ("lib", "share"):
            for file in sorted((stage / top).rglob("*")):
                if file.is_file():
                    folder = str(file.parent.relative_to(stage))
                    self.distribution.data_files.append((folder, [str(file)]))


class RosDistribution(Distribution):
    """A wheel that is tied to its platform when it holds the messages."""

    def has_ext_modules(self) -> bool:
        return ros_prefix() is not None

    def has_data(self) -> bool:  # what setuptools asks before it puts data in an editable wheel
        return True


setup(
    packages=find_packages(include=[NAME, f"{NAME}.*"], exclude=[f"{NAME}.msg"]),
    package_data={NAME: ["**/*"]},
    exclude_package_data={"": ["*.pyc", "*.so", "msg/*"]},
    data_files=[("share/ament_index/resource_index/packages", [f"resource/{NAME}"])],
    distclass=RosDistribution,
    cmdclass={"build_py": BuildWithMessages},
)
