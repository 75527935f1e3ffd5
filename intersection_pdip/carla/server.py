"""The connection to a CARLA server, through its Python client, and the town that it shows."""

import importlib
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

VERSION = "0.9.16"
HOST, PORT, TIMEOUT = "127.0.0.1", 2000, 10.0
BLUEPRINT = "vehicle.tesla.model3"
LOADING = 120.0
"""s that the server gets, at least, to load a town."""


class CarlaError(RuntimeError):
    """CARLA is absent, or cannot do what is asked."""


def client_module() -> Any:
    """Return the module `carla`, or say how to install it."""
    try:
        importlib.import_module("carla.libcarla")  # any folder of its name passes for `carla`
    except ImportError as error:
        raise CarlaError(
            f"CARLA's client is missing ({error}): run pip install carla=={VERSION}, or install "
            "intersection_pdip[carla]; it needs Python 3.11 or 3.12 on x86_64"
        ) from None
    return importlib.import_module("carla")


def check_address(host: str, port: int, timeout: float) -> None:
    """Refuse what the client would take for something else."""
    if not host.strip():
        raise CarlaError("CARLA's host must be a name or an address, not empty")
    if not 0 < port < 65536:
        raise CarlaError(f"CARLA's port must be from 1 to 65535, not {port}")
    if not 0.001 <= timeout <= 3600.0:
        raise CarlaError(f"CARLA's timeout must be from 0.001 to 3600 s, not {timeout}")


def _check_version(whose: str, version: str, mend: str) -> None:
    """A build from source adds to its release's number, or gives a commit instead."""
    release = re.match(r"\d+\.\d+\.\d+", version)
    if release is None:
        logging.getLogger(__name__).warning("%s is build %s, taken for %s", whose, version, VERSION)
    elif release[0] != VERSION:
        raise CarlaError(f"{whose} is version {version}, and {VERSION} is needed: {mend}")


class Server:
    """A server that has answered, and is of the right version."""

    def __init__(self, host: str, port: int, timeout: float) -> None:
        check_address(host, port, timeout)
        self.api, self.timeout = client_module(), timeout
        self.name = f"the CARLA server at {host}:{port}"
        try:
            self.client = self.api.Client(host, port)
            self.client.set_timeout(timeout)
            own = self.client.get_client_version()
            version = self.client.get_server_version()
        except RuntimeError as error:
            raise CarlaError(
                f"no CARLA server answers at {host}:{port} within {timeout:g} s: start CarlaUE4.sh "
                f"and let it finish loading, or name another host and port ({error})"
            ) from None
        _check_version("CARLA's client", own, f"run pip install carla=={VERSION}")
        _check_version(self.name, version, "start that release")
        with self.asked_to("show its world"):
            self.world = self.client.get_world()

    @contextmanager
    def asked_to(self, task: str) -> Iterator[None]:
        """Name the task in the client's errors, which are all RuntimeErrors."""
        try:
            yield
        except CarlaError:
            raise
        except RuntimeError as error:
            raise CarlaError(f"{self.name} failed to {task}: {error}") from None

    def roads(self) -> Any:
        """Return the `carla.Map` of the present town."""
        with self.asked_to("send its map"):
            return self.world.get_map()

    def towns(self) -> list[str]:
        """Return the names of the towns that it can load."""
        with self.asked_to("list its towns"):
            return sorted({town_name(path) for path in self.client.get_available_maps()})

    def load(self, town: str) -> None:
        """Replace the world and all its actors. Its settings stay."""
        if town not in (towns := self.towns()):
            raise CarlaError(f"{self.name} has no town {town}, only {', '.join(towns)}")
        self.client.set_timeout(max(self.timeout, LOADING))
        try:
            with self.asked_to(f"load {town}"):
                self.world = self.client.load_world(town, reset_settings=False)
        finally:
            self.client.set_timeout(self.timeout)


def town_name(path: str) -> str:
    """Return Town01 for /Game/Carla/Maps/Town01."""
    return path.rpartition("/")[2]
