"""Provides `carla_msgs`: an installed one, or else carla_interfaces/, built once by rosidl."""

import os
from importlib.util import find_spec
from pathlib import Path

from intersection_pdip.nodes.common import interfaces

SOURCE = Path(__file__).with_name("carla_interfaces")
INSTALLED = find_spec("carla_msgs") is not None


def environment():
    """Return the variables with which a new process can use `carla_msgs`."""
    if INSTALLED:
        return {}
    messages = {f.stem: f.read_text("utf-8").splitlines() for f in sorted(SOURCE.glob("*.msg"))}
    prefix = interfaces.build("carla_msgs", messages)
    return {
        name: os.pathsep.join(filter(None, (str(prefix / folder), os.environ.get(name))))
        for name, folder in (("PYTHONPATH", "py"), ("LD_LIBRARY_PATH", "lib"))
    }
