"""The curves, lanes and names of OpenDRIVE files."""

import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import sumo
from opendrive_files import crossroads, document, lane, link, road, scenario_of, section, width
from scipy.integrate import quad
from scipy.special import fresnel

from intersection_pdip.scenario import ScenarioError
from intersection_pdip.scenario.maps.opendrive.reader import OpenDriveMap

pytestmark = pytest.mark.usefixtures("without_carla")
PARABOLA = quad(lambda u: np.hypot(1, 0.04 * u), 0, 30)[0]
"""The length of v = 0.02 u² up to u = 30."""
SINE, COSINE = fresnel(np.sqrt(0.6 / (np.pi / 2)))


def cubic(span, words):
    values = f'aU="0" bU="{30 / span}" cU="0" dU="0" aV="0" bV="0" cV="{18 / span**2}" dV="0"'
    return f"<paramPoly3 {values} {words}/>", PARABOLA, 30 + 18j, np.arctan(1.2)


def ends(text, name="-1_0"):
    return pytest.approx(list(OpenDriveMap(text).lanes[name].line.points[[0, -1]]), abs=2e-3)


@pytest.mark.parametrize(
    ("curve", "length", "end", "heading"),
    [
        ("<line/>", 30, 30, 0),
        ('<arc curvature="-0.05"/>', 10 * np.pi, 20 - 20j, -np.pi / 2),
        ('<arc curvature="0"/>', 30, 30, 0),
        ('<spiral curvStart="0.05" curvEnd="0.05"/>', 10 * np.pi, 20 + 20j, np.pi / 2),
        (
            '<spiral curvStart="0" curvEnd="0.04"/>',
            30,
            (750 * np.pi) ** 0.5 * (COSINE + 1j * SINE),
            0.6,
        ),
        ('<poly3 a="0" b="0" c="0.02" d="0"/>', PARABOLA, 30 + 18j, np.arctan(1.2)),
        cubic(1, 'pRange="normalized"'),
        cubic(PARABOLA, 'pRange="arcLength"'),
        cubic(1, ""),
        cubic(PARABOLA, ""),
    ],
)
def test_curves(curve, length, end, heading):
    text = document(road(1, 100 + 50j, np.pi / 2, length, section(lane(-1)), curve=curve))
    local = np.array([-1.75j, end - 1.75j * np.exp(1j * heading)])
    assert ends(text) == list(100 + 50j + 1j * local)


def test_offsets_and_the_widths_of_the_lanes_between():
    offset = '<laneOffset s="20" a="0" b="0.05" c="0" d="0"/>'
    median = lane(-1, kind="median", shape=width(1) + width(1, 0, 0, 1e-3, s=50))
    text = document(road(1, 0j, 0, 60, offset + section(median, lane(-2), lane(1))))
    assert ends(text) == [-2.75j, 60 - 1.75j]
    assert ends(text, "1_0") == [60 + 3.75j, 1.75j]


def test_borders():
    inner, outer = width(-3, tag="border"), width(-6, -0.02, tag="border")
    lanes = section(lane(-1, shape=inner), lane(-2, shape=outer))
    assert ends(document(road(1, 0j, 0, 50, lanes))) == [-4.5j, 50 - 5j]


def test_a_banked_road_is_narrower_from_above():
    roll = '<lateralProfile><superelevation s="0" a="0.5" b="0" c="0" d="0"/></lateralProfile>'
    aside = -1.75j * np.cos(0.5)
    assert ends(document(road(1, 0j, 0, 50, section(lane(-1)), inside=roll))) == [aside, 50 + aside]


def test_a_section_for_one_side_leaves_the_other_as_it_is():
    later = section(lane(-1, -1), s=20, more='singleSide="true"')
    lanes = OpenDriveMap(document(road(1, 0j, 0, 50, section(lane(1), lane(-1)) + later))).lanes
    assert [way.target.id for way in lanes["1#1_0"].outgoing] == ["1#0_0"]


@pytest.mark.parametrize(
    ("keys", "cars", "buses"),
    [
        ({"kind": "parking"}, False, False),
        ({"kind": "stop"}, False, False),
        ({"kind": "bus"}, False, True),
        ({"kind": "connectingRamp"}, True, True),
        ({"inside": '<access sOffset="0" rule="allow" restriction="bus"/>'}, False, True),
        ({"inside": '<access sOffset="9" rule="deny" restriction="bus"/>'}, True, False),
        (
            {"inside": '<access rule="deny"><restriction type="passengerCar"/></access>'},
            False,
            True,
        ),
        ({"inside": '<access sOffset="0" restriction="pedestrian"/>'}, True, True),
        ({"inside": '<access sOffset="0" restriction="autonomous traffic"/>'}, False, False),
    ],
)
def test_types_and_access(keys, cars, buses):
    node = OpenDriveMap(crossroads(lanes={13: section(lane(-1, -1, 1, **keys))})).nodes["100"]
    ways = [way for way in node.links if (way.source.id, way.target.id) == ("-1_0", "3_0")]
    classes = {name for way in ways for name in way.classes}
    assert ("passenger" in classes, "bus" in classes) == (cars, buses)


def test_names_are_netconverts(tmp_path):
    both, speed = (lane(1, 1, 1), lane(-1, -1, -1)), '<speed sOffset="25" max="9"/>'
    opening = lane(-2, shape=width(0, 0, 3 * 3.5 / 30**2, -2 * 3.5 / 30**3) + width(s=30))
    closed = '<access sOffset="35" rule="deny" restriction="bus"/>'
    kinds = ("driving", "shoulder", "parking", "biking", "restricted", "driving", "sidewalk")
    layouts = [
        section(*both) + section(*both, s=40),
        section(*both) + section(*both, opening, s=40),
        section(lane(1), lane(-1, inside=speed)),
        section(lane(1), lane(-1, inside=closed)),
        section(*both) + section(*both, lane(-2), s=0.05) + section(*both, s=50),
        section(*both) + section(*both, lane(-2), s=50) + section(*both, s=50.05),
        section(*both) + section(*both, s=99.95),
        section(*(lane(-n, kind=kind) for n, kind in enumerate(kinds, 1))),
        section(lane(-1), lane(-2, kind="bus"), lane(1, shape=width(3.5, -0.03))),
        section(lane(-1), lane(-2, shape=width(0, 0.01))),
        section(lane(-1, shape=width(1, 0.02)), lane(-2, shape=width(0))),
    ]
    roads = [road(n, 50j * n, 0, 100, lanes) for n, lanes in enumerate(layouts, 1)]
    ring = link("predecessor", 77) + link("successor", 77)
    roads.append(road(20, -200j, 0, 100, section(*both), ring, '<arc curvature="0.05"/>'))
    (tmp_path / "a.xodr").write_text(text := document(*roads))
    options = "-X never --opendrive a.xodr -o a.xml --output.original-names --no-internal-links"
    options += " --opendrive.curve-resolution 1"
    program = Path(sumo.SUMO_HOME, "bin", "netconvert")
    subprocess.run([program, *options.split()], cwd=tmp_path, check=True, capture_output=True)
    lanes = ElementTree.parse(tmp_path / "a.xml").iter("lane")
    theirs = {each.get("id"): each.find("param").get("value") for each in lanes}
    ours = {piece.id: f"{piece.road.id}_{piece.lane.id}" for piece in OpenDriveMap(text)._pieces}
    dropped = {"-9#0_1": "9_-2", "-9#1_1": "9_-2", "-10_1": "10_-2"}
    assert ours == theirs | dropped | {"-11#0_1": "11_-2", "-11#1_1": "11_-2"}


def test_a_lane_does_not_step_back_inside_a_corner():
    corner = '</geometry><geometry s="20" x="20" y="0" hdg="-0.6" length="20"><line/></geometry>'
    text = document(road(1, 0j, 0, 40, section(lane(-1)))).replace("</geometry>", corner)
    steps = np.diff(OpenDriveMap(text).lanes["-1_0"].line.points)
    assert np.abs(np.angle(steps[1:] / steps[:-1])).max() < 1


@pytest.mark.parametrize(
    ("inside", "expected"),
    [
        ('length="3" width="8"/>', (-15, 8, 3)),
        ('length="8" width="3" hdg="1.5707963"/>', (-15, 8, 3)),
        (
            'hdg="1.5707963"><outline>'
            + "".join(
                f'<cornerLocal u="{u}" v="{v}"/>' for u, v in ((4, 0), (4, 2), (-4, 2), (-4, 0))
            )
            + "</outline></object>",
            (-16, 8, 2),
        ),
        (
            "><outlines><outline>"
            + "".join(
                f'<cornerRoad s="{s}" t="{t}"/>' for s, t in ((90, 3), (98, 3), (98, -3), (90, -3))
            )
            + "</outline></outlines></object>",
            (-16, 6, 8),
        ),
    ],
    ids=["box", "turned box", "local corners", "road corners"],
)
def test_crosswalks(tmp_path, inside, expected):
    far = '<object type="crosswalk" id="far" s="20" t="0" length="3" width="8"/>'
    objects = f'<objects>{far}<object type="crosswalk" id="near" s="95" t="0" {inside}</objects>'
    (walk,) = scenario_of(tmp_path, crossroads(inside={1: objects})).junction.crosswalks
    x, length, breadth = expected
    kerbs = sorted((walk.start, walk.end), key=lambda point: point.imag)
    assert kerbs == pytest.approx([x - 0.5j * length, x + 0.5j * length], abs=1e-3)
    assert (walk.id, walk.width) == ("near", pytest.approx(breadth))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<line/>", "<nurbs/>", "in the road '1', <geometry> holds none of line, arc"),
        ('hdg="0.0"', 'hdg="nan"', "in the road '1', <geometry> has the hdg 'nan'"),
        ('<road id="2"', '<road id="1"', "has the id '1' of an earlier one"),
        ('<lane id="1"', '<lane id="-3"', "on the wrong side"),
        ('from="-1"', 'from="a"', "in the junction '100', <laneLink> has the from 'a'"),
        ('length="100"', 'length="1e9"', "limit of 10000 km of lanes"),
        ('x="-110.0"', 'x="1e12"', "the road '1' has no usable shape"),
    ],
)
def test_refuses_a_file(old, new, message):
    with pytest.raises(ScenarioError) as caught:
        OpenDriveMap(crossroads().replace(old, new, 1))
    assert message in str(caught.value)
