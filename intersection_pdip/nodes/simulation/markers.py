"""RViz's markers for those who do not take part, their signal, and its markings on the road."""

import cmath
import math
from collections.abc import Iterator, Mapping
from typing import Any

from geometry_msgs.msg import Point, Pose, Quaternion, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from intersection_pdip.protocol.run_messages import Frame
from intersection_pdip.protocol.site_messages import AMBER, GREEN, RED
from intersection_pdip.scenario.types import CROSSWALK, HUMAN, PEDESTRIAN, Scenario

HEIGHT = 1.5
"""m, of a vehicle."""
LAMPS = {RED: (1.0, 0.1, 0.1), AMBER: (1.0, 0.75, 0.0), GREEN: (0.1, 1.0, 0.2)}
_PAINT, _HUMAN, _PEDESTRIAN = (0.9, 0.9, 0.9), (0.3, 0.55, 0.95), (0.95, 0.4, 0.85)
_PERSON = 0.8, 0.8, 1.8
"""m. Wider than life, to be seen from above."""
_STRIPE, _LAMP, _MAST = 0.5, 1.4, 4.0


def pose(x: float, y: float, heading: float, z: float = 0.0) -> Any:
    """Return a geometry_msgs/Pose."""
    turn = Quaternion(z=math.sin(heading / 2), w=math.cos(heading / 2))
    return Pose(position=Point(x=float(x), y=float(y), z=z), orientation=turn)


def marker(header: Any, space: str, number: int, kind: int, colour: tuple[float, ...]) -> Any:
    """Return a marker without a place or a size."""
    red, green, blue = colour
    shade = ColorRGBA(r=red, g=green, b=blue, a=1.0)
    return Marker(header=header, ns=space, id=number, type=kind, color=shade)


def _placed(shape: Any, place: Any, size: tuple[float, float, float]) -> Any:
    x, y, z = map(float, size)
    shape.pose, shape.scale = place, Vector3(x=x, y=y, z=z)
    return shape


def people(frame: Frame, header: Any) -> Iterator[Any]:
    """Yield a blue box for each human driver, and a pink column for each pedestrian."""
    for index, kind in enumerate(frame.kinds):
        if kind == HUMAN:
            shape = marker(header, "humans", index, Marker.CUBE, _HUMAN)
            size = frame.length[index], frame.width[index], HEIGHT
        elif kind == PEDESTRIAN:
            shape = marker(header, "pedestrians", index, Marker.CYLINDER, _PEDESTRIAN)
            size = _PERSON
        else:
            continue
        place = pose(frame.x[index], frame.y[index], frame.heading[index], size[2] / 2)
        yield _placed(shape, place, size)


class SignalMarkers:
    """Stop lines and crosswalks, with a lamp over each line and at both ends of each crosswalk."""

    def __init__(self, scenario: Scenario, header: Any) -> None:
        assert scenario.signal is not None
        junction = scenario.junction
        self._paint: list[Any] = []
        self._lamps: list[tuple[str, complex]] = []
        for lane, route in {each.lane: each for each in junction.routes.values()}.items():
            x, y, heading = map(float, route.pose(scenario.signal.lines[route.id] + _STRIPE / 2))
            self._stripe(header, "stop_lines", complex(x, y), heading, junction.lane_width)
            self._lamps.append((lane, complex(x, y)))
        for crosswalk in scenario.signal.crosswalks:
            way = crosswalk.end - crosswalk.start
            count = max(round(abs(way) / (2.0 * _STRIPE)), 1)
            for index in range(count):
                middle = crosswalk.start + way * (index + 0.5) / count
                self._stripe(header, "crosswalks", middle, cmath.phase(way), crosswalk.width)
            # Beside the crosswalk, so that they hide nobody who waits there.
            aside = 0.5j * (crosswalk.width + _LAMP) * way / abs(way)
            ends = crosswalk.start + aside, crosswalk.end + aside
            self._lamps += [(CROSSWALK + crosswalk.id, end) for end in ends]

    def _stripe(self, header: Any, space: str, at: complex, heading: float, across: float) -> None:
        shape = marker(header, space, len(self._paint), Marker.CUBE, _PAINT)
        self._paint.append(_placed(shape, pose(at.real, at.imag, heading), (_STRIPE, across, 0.02)))

    def showing(self, lights: Mapping[str, str], header: Any) -> Iterator[Any]:
        """Yield all markers. A lane that nobody uses has no lamp."""
        yield from self._paint
        for number, (group, at) in enumerate(self._lamps):
            if group in lights:
                lamp = marker(header, "signals", number, Marker.SPHERE, LAMPS[lights[group]])
                yield _placed(lamp, pose(at.real, at.imag, 0.0, _MAST), (_LAMP, _LAMP, _LAMP))
