"""A small town as OpenDRIVE, away from the origin, on a plateau and askew to both axes."""

import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import sumo
from carla_support import six_cars

HEIGHT = 7.0


def write_town(folder, name="Crossing", centre=300 + 200j):
    """Write NAME.xodr, with a junction of four arms."""
    arms = {"c": 0, "e": 1, "n": 1j, "w": -1, "s": -1j}
    places = {arm: centre + 130 * way * (0.96 + 0.28j) for arm, way in arms.items()}
    nodes = [f'<node id="{a}" x="{p.real}" y="{p.imag}" z="{HEIGHT}"/>' for a, p in places.items()]
    edges = [
        f'<edge id="{a}{b}" from="{a}" to="{b}" width="4"/>'
        for arm in "enws"
        for a, b in ((arm, "c"), ("c", arm))
    ]
    (folder / "n.xml").write_text(f"<nodes>{''.join(nodes)}</nodes>")
    (folder / "e.xml").write_text(f"<edges>{''.join(edges)}</edges>")
    options = "-X never -n n.xml -e e.xml --no-turnarounds --offset.disable-normalization"
    options += f" --default.junctions.radius 7 --opendrive-output {name}.xodr"
    program = Path(sumo.SUMO_HOME, "bin", "netconvert")
    subprocess.run([program, *options.split()], cwd=folder, check=True, capture_output=True)
    return folder / f"{name}.xodr"


def cars_in(town, count=2):
    """Return the shipped example on that town, with cars whose left turns conflict."""
    from intersection_pdip.scenario import parse_scenario

    document = six_cars()
    section = document["intersection"]
    del section["layout"], section["lane_width"]
    section |= {"map": str(town), "junction": "c", "exit_length": 10}
    routes = parse_scenario({"intersection": section}, roadside=True).junction.routes.values()
    lefts = [route for route in routes if route.turn == "left"]
    document["vehicles"] = [
        {
            "id": f"car{number}",
            "from": route.lane,
            "to": route.exit,
            "position": -20,
            "speed": 0,
            "reference_speed": 6,
        }
        for number, route in enumerate(lefts[:count], 1)
    ]
    return document


@contextmanager
def held_port():
    """Yield a loopback port that this process holds, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]
