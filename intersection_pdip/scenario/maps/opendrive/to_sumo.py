"""Builds a SUMO network with the map's edges and connections, on which trips are routed."""

from collections import defaultdict
from xml.etree import ElementTree

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from intersection_pdip.scenario.maps.opendrive.links import Run, driven
from intersection_pdip.scenario.maps.opendrive.pieces import Piece
from intersection_pdip.scenario.maps.opendrive.speeds import Speeds
from intersection_pdip.scenario.sumo_programs import find_program, run_cached

_OPTIONS = (
    "--node-files=nodes.xml",
    "--edge-files=edges.xml",
    "--connection-files=connections.xml",
    "--output-file=map.net.xml",
    "--offset.disable-normalization",
    "--no-turnarounds",
    "--ignore-errors.connections",
    "--precision=3",
    "--xml-validation=never",
)
_PATIENCE = 600
"""s."""
_EVERY = 8
"""Of a lane's points, every so many go into its edge's shape."""


def sumo_text(pieces: list[Piece], runs: list[Run], speeds: Speeds, left_hand: bool) -> str:
    """Return the network. It is kept in the cache."""
    program = find_program("netconvert", "routing on an OpenDRIVE map")
    options = [*_OPTIONS, *["--lefthand"] * left_hand]
    roots = _plain(pieces, runs, speeds)
    files = {f"{root.tag}.xml": ElementTree.tostring(root) for root in roots}
    slow = f"netconvert took over {_PATIENCE} s; cut the map down"
    failed = "netconvert cannot prepare the map for routing"
    folder = run_cached("opendrive", program, options, files, _PATIENCE, slow, failed)
    return (folder / "map.net.xml").read_text("utf-8")


def _plain(pieces: list[Piece], runs: list[Run], speeds: Speeds) -> list[ElementTree.Element]:
    """Return netconvert's nodes, edges and connections."""
    nodes, edges, connections = map(ElementTree.Element, ("nodes", "edges", "connections"))
    lanes: dict[str | None, list[Piece]] = defaultdict(list)
    for piece in pieces:
        lanes[piece.edge].append(piece)
    ends = DisjointSet([(edge, end) for edge in lanes for end in ("from", "to")])
    for run in runs:
        for other in ((run.target.edge, "from"), *run.junctions):
            ends.add(other)
            ends.merge((run.source.edge, "to"), other)
        source, target = run.source, run.target
        values = {"from": source.edge, "to": target.edge, "fromLane": source.index}
        _add(connections, "connection", values | {"toLane": target.index} | _open_to(run.classes))
    # An edge that is named alone gets no guessed connection.
    for edge in sorted(lanes.keys() - {run.source.edge for run in runs}, key=str):
        _add(connections, "connection", {"from": edge})
    names: dict[object, int] = {}
    places = defaultdict(list)
    for edge, group in lanes.items():
        points = np.mean([driven(piece) for piece in group], axis=0)
        at = {end: names.setdefault(ends[edge, end], len(names)) for end in ("from", "to")}
        places[at["from"]].append(points[0])
        places[at["to"]].append(points[-1])
        shape = " ".join(f"{p.real:.3f},{p.imag:.3f}" for p in (*points[:-1:_EVERY], points[-1]))
        values = {"id": edge, "numLanes": len(group), "spreadType": "center", "shape": shape}
        length = max(float(np.abs(np.diff(points)).sum()), 0.1)
        element = _add(edges, "edge", values | at | {"length": length})
        for piece in group:
            speed, width = 1 / np.mean(1 / speeds.of_lane(piece)), max(piece.widths.max(), 0.1)
            sizes = {"index": piece.index, "speed": speed, "width": width}
            _add(element, "lane", sizes | _open_to(piece.classes))
    for name, met in places.items():
        _add(nodes, "node", {"id": name, "x": np.mean(met).real, "y": np.mean(met).imag})
    return [nodes, edges, connections]


def _open_to(classes: frozenset[str]) -> dict[str, object]:
    return {"allow": " ".join(sorted(classes))} if classes else {"disallow": "all"}


def _add(parent: ElementTree.Element, tag: str, values: dict[str, object]) -> ElementTree.Element:
    return ElementTree.SubElement(parent, tag, {key: str(value) for key, value in values.items()})
