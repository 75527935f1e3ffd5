"""Asks CARLA's client, if it is installed, where the file's lanes lie."""

import json
import subprocess
import sys
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import numpy as np

from intersection_pdip.native.cache import cached
from intersection_pdip.scenario.maps.line import Points
from intersection_pdip.scenario.maps.opendrive.pieces import Piece

_CHILD = Path(__file__).with_name("carla_child.py")
_PATIENCE = 120
"""s."""
_INSIDE = 1e-3
"""m from a piece's ends, since at an end the client takes the next section's lane."""


def carla_lanes(text: str, pieces: list[Piece]) -> dict[Piece, Points]:
    """Return the points of those pieces that the client can read; none if it is not installed."""
    try:
        version = metadata.version("carla")
    except metadata.PackageNotFoundError:
        return {}
    pieces = [piece for piece in pieces if _known(piece)]
    rows = []
    for piece in pieces:
        margin = min(_INSIDE, (piece.s[-1] - piece.s[0]) / 2)
        stations = np.clip(piece.s, piece.s[0] + margin, piece.s[-1] - margin)
        rows.append((piece.road.id, piece.lane.id, stations.tolist()))
    question = json.dumps((text, rows)).encode()

    def build(folder: Path) -> None:
        answer = folder / "places.json"
        command = [sys.executable, "-P", str(_CHILD), str(answer)]
        with suppress(subprocess.TimeoutExpired):
            done = subprocess.run(command, input=question, capture_output=True, timeout=_PATIENCE)
            if not done.returncode:
                return
        answer.write_text("[]")

    folder = cached("carla_lanes", [question, version.encode()], build)
    places = json.loads((folder / "places.json").read_text())
    seen = {
        piece: np.array(row) @ np.array([1, 1j])
        for piece, row in zip(pieces, places, strict=False)
        if None not in row
    }
    return {piece: points for piece, points in seen.items() if np.isfinite(points).all()}


def _known(piece: Piece) -> bool:
    """The client needs numbers for ids, ignores `border`, and misplaces spirals that are arcs."""
    lanes = piece.stretch.section.lanes.values()
    bordered = any(lane.border.rows and not lane.width.rows for lane in lanes)
    return piece.road.id.isdecimal() and not bordered and not piece.road.reference.has_round_spiral
