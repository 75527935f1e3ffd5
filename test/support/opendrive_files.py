"""Small invented OpenDRIVE files."""

import cmath
import math

from intersection_pdip.scenario import parse_scenario

LINE = "<line/>"


def width(a=3.5, b=0, c=0, d=0, s=0, tag="width"):
    return f'<{tag} sOffset="{s}" a="{a}" b="{b}" c="{c}" d="{d}"/>'


def lane(number, before=None, after=None, inside="", kind="driving", shape=None, more=""):
    links = "".join(
        f'<{tag} id="{other}"/>'
        for tag, other in (("predecessor", before), ("successor", after))
        if other
    )
    body = f"<link>{links}</link>{shape or width()}{inside}"
    return number, f'<lane id="{number}" type="{kind}" {more}>{body}</lane>'


def section(*lanes, s=0, more=""):
    lanes = sorted(lanes, reverse=True)
    left, right = ("".join(text for n, text in lanes if n * side > 0) for side in (1, -1))
    centre = '<center><lane id="0" type="none"/></center>'
    left, right = left and f"<left>{left}</left>", right and f"<right>{right}</right>"
    return f'<laneSection s="{s}" {more}>{left}{centre}{right}</laneSection>'


def link(tag, other, contact=None):
    kind = f'"road" contactPoint="{contact}"' if contact else '"junction"'
    return f'<{tag} elementType={kind} elementId="{other}"/>'


def road(name, start, heading, length, lanes, links="", curve=LINE, inside="", junction=-1):
    place = f'x="{start.real}" y="{start.imag}" hdg="{heading}" length="{length}"'
    return (
        f'<road id="{name}" junction="{junction}" length="{length}"><link>{links}</link>{inside}'
        f'<planView><geometry s="0" {place}>{curve}</geometry></planView>'
        f"<lanes>{lanes}</lanes></road>\n"
    )


def connection(incoming, onward, *pairs, contact="start", key="connectingRoad"):
    links = "".join(f'<laneLink from="{a}" to="{b}"/>' for a, b in pairs)
    values = f'incomingRoad="{incoming}" {key}="{onward}" contactPoint="{contact}"'
    return f'<connection id="{incoming}{onward}" {values}>{links}</connection>'


def document(*parts):
    return f'<OpenDRIVE><header revMajor="1" revMinor="4"/>\n{"".join(parts)}</OpenDRIVE>'


def crossroads(left_hand=False, lanes=None, inside=None, entered=(1, 2, 3, 4), more=""):
    """Roads 1 to 4 run for 100 m from the west, south, east and north up to junction 100.

    Road 13 leads from 1 to 3, and so on. `lanes` and `inside` replace a road's lanes and add to it.
    """
    lanes, inside, near = lanes or {}, inside or {}, 1 if left_hand else -1
    roads, connections = [], []
    for arm in (1, 2, 3, 4):
        heading = (arm - 1) * math.pi / 2
        back = -cmath.exp(1j * heading)
        own = lanes.get(arm, section(lane(1), lane(-1)))
        ends = link("successor", 100)
        roads.append(road(arm, 110 * back, heading, 100, own, ends, inside=inside.get(arm, "")))
        for step, bend in ((1, -0.1), (2, 0), (3, 0.1)):
            to = (arm - 1 + step) % 4 + 1
            name = 10 * arm + to
            ends = link("predecessor", arm, "end") + link("successor", to, "end")
            curve, length = (f'<arc curvature="{bend}"/>', 5 * math.pi) if bend else (LINE, 20)
            own, extra = lanes.get(name, section(lane(near, near, -near))), inside.get(name, "")
            roads.append(road(name, 10 * back, heading, length, own, ends, curve, extra, 100))
            connections += [connection(arm, name, (near, near))] * (arm in entered)
    junction = f'<junction id="100" name="cross">{"".join(connections)}</junction>'
    return document(*roads, junction, more)


def routes_of(folder, text, junction="100", **keys):
    """Return the routes through a junction of a file."""
    return scenario_of(folder, text, junction, **keys).junction.routes


def scenario_of(folder, text, junction="100", **keys):
    (folder / "made.xodr").write_text(text, "utf-8")
    where = {"map": folder / "made.xodr", "junction": junction}
    return parse_scenario({"intersection": where} | keys, roadside=not keys)
