"""Places a map's nodes in the plane, in the frame that its vehicles use."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.scenario.document import parse_document
from intersection_pdip.scenario.errors import ScenarioError, quote
from intersection_pdip.scenario.maps.line import Points
from intersection_pdip.scenario.optional import require
from intersection_pdip.scenario.text import read_text
from intersection_pdip.scenario.values import number
from intersection_pdip.scenario.xml_file import reading

Origin = tuple[float, float]
"""Latitude and longitude, degrees."""

_INFO = "map_projector_info.yaml"
_PROJECTORS = ("Local", "MGRS", "LocalCartesianUTM", "LocalCartesian", "TransverseMercator")
_NEAR_ZERO = 0.5
"""Degrees about latitude and longitude 0. That is open sea, where data sets put their maps."""
_FARTHEST = 500e3
"""m from an origin, beyond which it is not this map's."""
_SQUARE = 100e3
"""m; a square of MGRS."""
_AGREE = 0.2
"""m by which a node's two pairs of coordinates may differ unremarked."""


def place(table: Floats, path: Path, origin: Origin | None) -> tuple[Points, str]:
    """Return x + iy for each row of `Osm.table`, NaN where it has none, and the frame's name."""
    local = table[:, 2] + 1j * table[:, 3]
    on_earth = (np.abs(table[:, 0]) <= 90) & (np.abs(table[:, 1]) <= 180)
    # Autoware's local maps leave the degrees blank, or give all nodes the same.
    has_degrees = bool(on_earth.any() and np.ptp(table[on_earth, :2], axis=0).any())
    has_local = 2 * np.isfinite(local).sum() > len(table)
    if not (has_degrees or has_local):
        problem = "its nodes have neither lat and lon nor local_x and local_y that can be read"
        raise ScenarioError(f"{problem}; export it with either pair, and with decimal points")
    if origin and not has_degrees:
        problem = "its nodes have no latitudes and longitudes, so no origin applies"
        raise ScenarioError(f"{problem}; remove the origin, and local_x and local_y are used")
    projector, factor, source = "LocalCartesianUTM", 1.0, ""
    if not origin and has_degrees and (info := path.with_name(_INFO)).is_file():
        with reading(info):
            projector, origin, factor = _read_info(info)
        source = f", by {_INFO}"
    if has_local and (projector == "Local" or not (origin or source)):
        return local, "local_x and local_y"
    if projector == "Local":
        problem = f"{_INFO} says Local, but the nodes have no local_x and local_y"
        raise ScenarioError(f"{problem}; change that file, or state an origin")
    latitude, longitude = np.median(table[on_earth, :2], axis=0).tolist()
    if not (origin or source) and max(abs(latitude), abs(longitude)) > _NEAR_ZERO:
        raise ScenarioError(
            "it has only latitudes and longitudes, so state where your vehicles' x and y are 0: "
            f"origin: {{latitude: {latitude:.5f}, longitude: {longitude:.5f}}} under intersection, "
            f"or check --origin {latitude:.5f} {longitude:.5f}, would be the map's middle; "
            f"or put Autoware's {_INFO} beside it"
        )
    origin = (latitude, longitude) if projector == "MGRS" else origin or (0.0, 0.0)
    points = np.full(len(table), complex(np.nan))
    points[on_earth] = _project(table[on_earth], projector, origin, factor)
    if not np.median(np.abs(points[on_earth])) < _FARTHEST:
        raise ScenarioError(
            f"the origin at latitude {origin[0]:g}, longitude {origin[1]:g}{source} is far from "
            f"the map, which lies at latitude {latitude:.5f}, longitude {longitude:.5f}; correct it"
        )
    about = "" if projector == "MGRS" else f" about {origin[0]:.10g}, {origin[1]:.10g}"
    frame = f"{projector.replace('LocalCartesianUTM', 'UTM')}{about}{source}"
    apart = np.abs(points - local)
    if (apart := apart[np.isfinite(apart)]).size and np.median(apart) > _AGREE:
        logging.getLogger(__name__).warning(
            "%s is read as %s; its local_x and local_y lie %.1f m from that, and are not used",
            path.name,
            frame,
            np.median(apart),
        )
    return points, frame


def _read_info(path: Path) -> tuple[str, Origin | None, float]:
    """Return the projector, the origin and the scale factor of Autoware's file."""
    data = parse_document(read_text(path)[0]).data
    word = data.get("projector_type") if isinstance(data, dict) else None
    projector = {name.lower(): name for name in _PROJECTORS}.get(str(word).lower())
    if projector is None:
        raise ScenarioError(f"projector_type is {quote(word)}; use one of {', '.join(_PROJECTORS)}")
    if projector in ("Local", "MGRS"):
        return projector, None, 1.0
    try:
        origin = number(data["map_origin"]["latitude"]), number(data["map_origin"]["longitude"])
        factor = number(data.get("scale_factor", 0.9996))
    except (KeyError, TypeError):
        raise ScenarioError(f"{projector} needs a map_origin with latitude and longitude") from None
    except ValueError as error:
        raise ScenarioError(str(error)) from None
    if not (abs(origin[0]) <= 90 and abs(origin[1]) <= 180 and 0.5 < factor < 2):
        raise ScenarioError("map_origin or scale_factor is out of range; correct it")
    return projector, origin, factor


def _project(table: Floats, projector: str, origin: Origin, factor: float) -> Points:
    pyproj: Any = require("pyproj", "a map in latitudes and longitudes")
    latitude, longitude = origin
    if projector == "LocalCartesian":
        steps = f"+proj=cart +step +proj=topocentric +lat_0={latitude:.12f} +lon_0={longitude:.12f}"
    elif projector == "TransverseMercator":
        steps = f"+proj=tmerc +lon_0={longitude:.12f} +k_0={factor}"
    else:
        steps = f"+proj=utm +zone={_zone(latitude, longitude)}{' +south' * (latitude < 0)}"
    pipeline = pyproj.Transformer.from_pipeline(f"+proj=pipeline +ellps=WGS84 +step {steps}")
    x, y, _ = pipeline.transform(table[:, 1], table[:, 0], np.nan_to_num(table[:, 4]))
    east, north, _ = pipeline.transform(longitude, latitude, 0.0)
    if projector == "MGRS":
        east, north = east - east % _SQUARE, north - north % _SQUARE
    with np.errstate(invalid="ignore"):
        return np.asarray((x - east) + 1j * (y - north))


def _zone(latitude: float, longitude: float) -> int:
    """Return the zone of UTM, with its exceptions for Norway and Svalbard."""
    if not -80 <= latitude < 84:
        problem = f"UTM does not reach latitude {latitude:g}"
        raise ScenarioError(f"{problem}; correct the origin, or give the nodes local_x and local_y")
    if 56 <= latitude < 64 and 3 <= longitude < 6:
        return 32
    if latitude >= 72 and 0 <= longitude < 42:
        return 31 + 2 * int((longitude + 3) // 12)
    return int((longitude + 180) // 6) % 60 + 1
