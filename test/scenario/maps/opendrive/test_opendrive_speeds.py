"""Speed limits of OpenDRIVE files."""

import numpy as np
import pytest
from opendrive_files import crossroads, document, lane, link, road, routes_of, section

from intersection_pdip.scenario import ScenarioError
from intersection_pdip.scenario.maps.opendrive.reader import OpenDriveMap

USUAL = 13.89
pytestmark = pytest.mark.usefixtures("without_carla")


def kind(limit, s=0):
    return f'<type s="{s}" type="town">{limit and f"<speed {limit}/>"}</type>'


def sign(what, s=30, facing="+", inside="", tag="signal"):
    place = f'id="7" s="{s}" t="-5" orientation="{facing}"'
    return f"<signals><{tag} {place} {what}>{inside}</{tag}></signals>"


def limits(text, name="-1_0", places=(10, 50, 90)):
    line = OpenDriveMap(text).lanes[name].line
    return pytest.approx(list(line.limits_at(np.array(places))), abs=0.01)


def test_a_road_types_limit_reaches_the_routes(tmp_path):
    roads = [1, 2, 3, 4, *(10 * a + b for a in range(1, 5) for b in range(1, 5))]
    text = crossroads(inside=dict.fromkeys(roads, kind('max="30" unit="km/h"')))
    route = routes_of(tmp_path, text)["-1_0_to_3_0"]
    np.testing.assert_allclose(route.speed_limit, 30 / 3.6)


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        ('max="36" unit="km/h"', 10),
        ('max="20" unit="mph"', 8.94),
        ('max="7" unit="m/s"', 7),
        ('max="7"', 7),
        ('max="no limit"', 36.11),
        ('max="undefined"', USUAL),
    ],
)
def test_units_and_words(record, expected):
    assert limits(crossroads(inside={1: kind(record)})) == [expected] * 3
    own = section(lane(1), lane(-1, inside=f'<speed sOffset="0" {record}/>'))
    assert limits(crossroads(lanes={1: own})) == [expected] * 3


def test_types_change_along_the_road_for_both_directions():
    text = crossroads(inside={1: kind('max="5"') + kind('max="20"', 30) + kind("", 70)})
    assert limits(text) == [5, 20, USUAL]
    assert limits(text, "1_0") == [USUAL, 20, 5]


def test_a_lane_overrules_its_road_and_a_sign_its_lane():
    own = section(lane(1), lane(-1, inside='<speed sOffset="20" max="20"/>'))
    inside = kind('max="5"') + sign('type="274" value="90" unit="km/h"', 60)
    text = crossroads(lanes={1: own}, inside={1: inside})
    assert limits(text, "-1#0_0", [10]) == [5]
    assert limits(text, "-1#1_0", [10, 70]) == [20, 25]
    assert limits(text, "1#1_0", [10, 70]) == [5, 5]


@pytest.mark.parametrize(
    ("what", "expected"),
    [
        ('type="274" country="DE" value="36" unit="km/h"', 10),
        ('type="274" country="DE" value="72"', 20),
        ('type="274" subtype="53" value="-1"', 8.33),
        ('type="274" subtype="70"', 19.44),
        ('type="274.1"', 8.33),
        ('type="R2-1" country="US" value="25"', 11.18),
        ('type="c" subtype="31" country="SE" value="3"', 8.33),
        ('type="B14" country="FR" value="18" unit="km/h"', 5),
        ('type="B14" country="FR" value="90" unit="km/h"', USUAL),
        ('type="275" value="18" unit="km/h"', USUAL),
        ('type="265" value="3.8" unit="m"', USUAL),
    ],
)
def test_signs(what, expected):
    text = crossroads(inside={1: sign(what)})
    assert limits(text) == [USUAL, expected, expected]
    assert limits(text, "1_0") == [USUAL] * 3


def test_a_sign_with_semantics():
    inside = '<semantics><speed type="maximum" value="40" unit="mph"/></semantics>'
    assert limits(crossroads(inside={1: sign("", inside=inside)})) == [USUAL, 17.88, 17.88]


def test_a_sign_faces_its_traffic_and_holds_until_it_is_ended():
    signs = sign('type="274" value="18"', 70, "-") + sign('type="278"', 30, "-")
    text = crossroads(inside={1: kind('max="9"') + signs})
    assert limits(text, "1_0") == [9, 5, 9]
    assert limits(text) == [9] * 3
    assert limits(crossroads(True, inside={1: signs}), "1_0") == [USUAL, 5, USUAL]


def test_a_sign_does_not_lift_a_lower_limit_that_begins_later():
    inside = kind('max="15"') + kind('max="5"', 70) + sign('type="274" value="72"')
    assert limits(crossroads(inside={1: inside})) == [15, 20, 5]


def test_a_reference_has_its_own_place_and_lanes():
    valid = '<validity fromLane="-2" toLane="-2"/>'
    inside = {1: sign("", 70, inside=valid, tag="signalReference")}
    inside[4] = sign('type="274" value="18"')
    text = crossroads(lanes={1: section(lane(1), lane(-1), lane(-2))}, inside=inside)
    assert limits(text, "-1_0") == [USUAL, USUAL, 5]
    assert limits(text, "-1_1") == [USUAL] * 3


def test_a_sign_holds_on_along_the_next_road():
    ahead, back = link("successor", 2, "start"), link("predecessor", 1, "end")
    posted = sign('type="274" value="18"')
    first = road(1, 0j, 0, 100, section(lane(-1, after=-1)), ahead, inside=posted)
    assert limits(document(first, road(2, 100, 0, 100, section(lane(-1)), back)), "-2_0") == [5] * 3


def test_a_connecting_road_has_its_own_limit_or_the_lower_of_its_ends(tmp_path):
    inside = {13: kind('max="4"'), 2: kind('max="6"'), 4: kind('max="9"')}
    routes = routes_of(tmp_path, crossroads(inside=inside))
    for name, expected in (("-1_0_to_3_0", [USUAL, 4, USUAL]), ("-4_0_to_2_0", [9, 6, 6])):
        route = routes[name]
        assert list(np.interp([-15, 0, 15], route.stations, route.speed_limit)) == expected


@pytest.mark.parametrize(
    ("record", "message"),
    [('max="30" unit="knots"', "the unit 'knots'"), ('max="3,5"', "the max '3,5'")],
)
def test_refuses_a_speed(record, message):
    with pytest.raises(ScenarioError, match="3,5|knots") as caught:
        OpenDriveMap(crossroads(inside={1: kind(record)}))
    assert str(caught.value).startswith(f"2: in the road '1', <speed> has {message}")
