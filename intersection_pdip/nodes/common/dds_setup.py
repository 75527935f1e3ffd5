"""How DDS is set up on a host of its own. This needs no ROS, so that launch files can ask.

Messages between hosts are best effort, since the agents repeat what is lost, and reliable delivery
holds every message back behind a lost one. Through a bridge that lost 10% of the frames, 88% of
best-effort messages of 0.8 kB arrived within 50 ms, and 14% of reliable ones (Fast DDS 2.14 with
fastdds_radio.xml, 23 messages a second for 10 s, one run). That profile keeps each datagram within
one frame: after a partition of 5 s, messages of 4.8 kB came again in 0.1 s, and with the default
profile not for over 8 s. A partition beyond DDS's lease of 20 s needs a new discovery.
"""

import hashlib
import os
from pathlib import Path

from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.scenario.bundled import bundled_scenarios

PROFILE, OTHER_PROFILE = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
RADIO_PROFILE = "fastdds_radio.xml"


def config_file(name: str) -> Path:
    """Return a file of config/, from a checkout, a pip installation or a colcon one."""
    for scenario in bundled_scenarios().values():
        if (scenario.parent / name).is_file():
            return scenario.parent / name
    raise SetupError(f"config/{name} is missing from the installation: install the package again")


def packet_address(domain: int, namespace: str) -> tuple[str, int]:
    """Return the multicast group and the port of a junction's Packets.

    Static discovery matches any two antennas of a domain, whatever their names, so only this keeps
    junctions apart: the group between computers, and the port within one.
    """
    if namespace == "/":
        return "239.255.0.1", 7400 + 250 * domain + 3  # by the rule of RTPS, with our offset
    digest = hashlib.blake2s(f"{domain} {namespace}".encode()).digest()
    port = 61000 + int.from_bytes(digest[2:6], "little") % 4500  # above those that Linux hands out
    return f"239.255.{1 + digest[0] % 250}.{digest[1]}", port


def kept_local() -> bool:
    """Say whether the environment limits discovery to this machine."""
    variable = os.environ.get
    return variable(RANGE) in ("LOCALHOST", "OFF") or variable("ROS_LOCALHOST_ONLY") == "1"


def antenna_allowed() -> bool:
    """Say whether the environment asks nothing of DDS that an antenna would get round."""
    variable, ours = os.environ.get, config_file(RADIO_PROFILE).read_bytes()
    profiles = [Path(name) for name in map(variable, (PROFILE, OTHER_PROFILE)) if name]
    profiles += Path().glob("DEFAULT_FAST*_PROFILES.xml")
    return not (
        kept_local()
        or any(not path.is_file() or path.read_bytes() != ours for path in profiles)
        or any(map(variable, ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")))
        or variable("FASTDDS_BUILTIN_TRANSPORTS")
        or variable("ROS_SECURITY_ENABLE") == "true"
        or (variable("RMW_IMPLEMENTATION") or "rmw_fastrtps_cpp") != "rmw_fastrtps_cpp"
    )
