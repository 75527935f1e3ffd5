"""Provides `carla_msgs`: an installed one, or else carla_interfaces/, built once by rosidl."""

import os
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from intersection_pdip.native.cache import cached

SOURCE = Path(__file__).with_name("carla_interfaces")
INSTALLED = find_spec("carla_msgs") is not None


def _build(prefix):
    roots = os.pathsep.join(filter(None, (os.environ.get("AMENT_PREFIX_PATH"), sys.prefix)))
    path = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))
    variables = dict(os.environ, AMENT_PREFIX_PATH=roots, CMAKE_PREFIX_PATH=roots, PATH=path)
    with tempfile.TemporaryDirectory() as work:
        configure = [
            *("-S", SOURCE, "-B", work, "-Wno-dev", "-DBUILD_TESTING=OFF"),
            f"-DCMAKE_INSTALL_PREFIX={prefix}",
            f"-DPython3_EXECUTABLE={sys.executable}",
            "-DPYTHON_INSTALL_DIR=py",
        ]
        for arguments in (configure, ["--build", work, "--parallel", "2"], ["--install", work]):
            subprocess.run(["cmake", *arguments], env=variables, check=True)


def environment():
    """Return the variables with which a new process can use `carla_msgs`."""
    if INSTALLED:
        return {}
    sources = [file.read_bytes() for file in sorted(SOURCE.rglob("*")) if file.is_file()]
    prefix = cached("carla_msgs", [sys.prefix.encode(), sys.version.encode(), *sources], _build)
    return {
        name: os.pathsep.join(filter(None, (str(prefix / folder), os.environ.get(name))))
        for name, folder in (("PYTHONPATH", "py"), ("LD_LIBRARY_PATH", "lib"))
    }
