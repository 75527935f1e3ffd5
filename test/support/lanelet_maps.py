"""Invented Lanelet2 maps. A point is x + iy."""

import numpy as np

ARMS = {"west": 0, "south": 1, "east": 2, "north": 3}
"""Each one's lanelets: 10 + n enters, 20 + n leaves, and 100 + 10 n + m leads from n to m."""
WIDTH, MOUTH = 3.5, 10.0


class Drawing:
    """Collects elements, and writes them as Autoware does or in degrees."""

    def __init__(self):
        self.nodes, self.ways, self.relations = {}, {}, {}
        self._ids = {}

    def node(self, point, height=0.0):
        key = round(point.real, 4) + 0.0, round(point.imag, 4) + 0.0, height
        name = self._ids.setdefault(key, 1_000_000 + len(self._ids))
        self.nodes[name] = complex(*key[:2]), height
        return name

    def way(self, points, height=0.0, **tags):
        name = 500_000 + len(self.ways)
        self.ways[name] = [self.node(complex(point), height) for point in points], tags
        return name

    def lanelet(self, name, centre, headings=None, width=WIDTH, height=0.0, **tags):
        centre = np.array(centre, complex)
        ahead = np.gradient(centre) if headings is None else np.array(headings)
        side = 0.5j * width * ahead / np.abs(ahead)
        left, right = (self.way(centre + sign * side, height) for sign in (1, -1))
        tags = {"type": "lanelet", "subtype": "road"} | tags
        self.relations[name] = [("way", "left", left), ("way", "right", right)], tags

    def rule(self, name, lanelets, members=(), **tags):
        self.relations[name] = list(members), {"type": "regulatory_element"} | tags
        for lanelet in lanelets:
            self.relations[lanelet][0].append(("relation", "regulatory_element", name))

    def tags(self, name):
        return self.relations[name][1]

    def bound(self, name, role):
        """Return the list of a bound's nodes, to be changed."""
        return self.ways[next(ref for _, its, ref in self.relations[name][0] if its == role)][0]

    def text(self, shift=0j, scale=1.0, degrees=None, local=True):
        """`degrees` turns a point into its latitude and longitude."""
        rows = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']

        def tags(pairs):
            return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in pairs.items())

        for name, (point, height) in self.nodes.items():
            point = scale * point + shift
            lat, lon = (f"{each:.12f}" for each in degrees(point)) if degrees else ("", "")
            own = {"local_x": round(point.real, 4), "local_y": round(point.imag, 4)}
            inner = tags((own if local else {}) | {"ele": height})
            rows.append(f'<node id="{name}" lat="{lat}" lon="{lon}">{inner}</node>')
        for name, (nodes, pairs) in self.ways.items():
            inner = "".join(f'<nd ref="{node}"/>' for node in nodes)
            rows.append(f'<way id="{name}">{inner}{tags(pairs)}</way>')
        for name, (members, pairs) in self.relations.items():
            inner = "".join(f'<member type="{t}" role="{r}" ref="{ref}"/>' for t, r, ref in members)
            rows.append(f'<relation id="{name}">{inner}{tags(pairs)}</relation>')
        return "\n".join([*rows, "</osm>", ""])

    def write(self, folder, **how):
        (folder / "map.osm").write_text(self.text(**how))
        return folder / "map.osm"


def crossroads(drawing=None, middle=0j, first=0, length=70.0, left_hand=False, **tags):
    """Draw four arms with a lane each way. The ids count from `first`."""
    drawing, side = drawing or Drawing(), (0.5j if left_hand else -0.5j) * WIDTH
    for n in ARMS.values():
        turned = 1j**n
        line = np.array([-MOUTH - length, -MOUTH])
        drawing.lanelet(first + 10 + n, middle + turned * (line + side), **tags)
        drawing.lanelet(first + 20 + n, middle + turned * (line[::-1] - side), **tags)
        for step, sign in ((1, -1), (2, 0), (3, 1)):
            headings = np.exp(1j * sign * np.linspace(0, np.pi / 2, 9 if sign else 2))
            pivot = -MOUTH + sign * 1j * MOUTH
            arc = pivot + (side - MOUTH - pivot) * headings
            line = arc if sign else np.array([-MOUTH, MOUTH]) + side
            name = first + 100 + 10 * n + (n + step) % 4
            drawing.lanelet(name, middle + turned * line, turned * headings, **tags)
    return drawing


def stop_line(drawing, arm, back, left_hand=False, **tags):
    """Draw one across an arm's approach, so many m before the middle."""
    ends = np.array([0, (1j if left_hand else -1j) * WIDTH]) - back
    return drawing.way(1j ** ARMS[arm] * ends, **{"type": "stop_line"} | tags)


def town(side):
    """Draw a grid of `side` by `side` crossroads, whose arms join."""
    drawing = Drawing()
    for index in range(side * side):
        crossroads(drawing, 160 * complex(*divmod(index, side)), 200 * index)
    return drawing
