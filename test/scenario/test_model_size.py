"""A junction at a tenth of the size is read and kept safe as the full-size one is."""

import re

import numpy as np
import pytest

from intersection_pdip.control.controller import Controller
from intersection_pdip.control.passage import Fix
from intersection_pdip.nodes.common.dds_setup import config_file
from intersection_pdip.safety.clearances import clearances_of
from intersection_pdip.scenario import parse_scenario

CAR = {"car": {"length": 0.48, "width": 0.18}}
SAFETY = {"min_gap": 0.3, "zone_margin": 0.05, "tracking_margin": 0.1, "sudden_stops": True}


def test_a_map_of_a_model_gives_the_routes_of_the_road(tmp_path):
    def shrink(match):
        numbers = re.sub(r"[-\d.]+", lambda n: f"{float(n[0]) / 10:.4f}", match[2])
        return f' {match[1]}="{numbers}"'

    text = re.sub(r' width="[^"]*"', "", config_file("village.net.xml").read_text())
    text = text.replace("<lane ", '<lane width="3.5" ')
    (tmp_path / "10.net.xml").write_text(text)
    (tmp_path / "1.net.xml").write_text(re.sub(r' (shape|width|x|y)="([^"]*)"', shrink, text))

    def routes(size):
        junction = {"map": f"{size}.net.xml", "junction": "market"}
        junction |= {"approach_length": 6 * size, "exit_length": 3 * size}
        vehicle = {"id": "a", "from": "west_in", "position": -4, "speed": 0}
        document = {"intersection": junction, "vehicle_types": CAR, "vehicles": [vehicle]}
        return parse_scenario(document, base=tmp_path).junction.routes.values()

    for model, road in zip(routes(1), routes(10), strict=True):
        assert (model.start, model.end) == pytest.approx((road.start / 10, road.end / 10))
        for ours, theirs in zip(model.pose(model.stations)[:2], (road.x, road.y), strict=True):
            assert ours == pytest.approx(theirs / 10, abs=1e-3)


@pytest.fixture(scope="module")
def lab():
    junction = {"lane_width": 0.35, "corner_radius": 0.6, "approach_length": 6, "exit_length": 2.5}
    vehicles = [
        {"id": "a", "from": "west", "position": -5, "speed": 1.5},
        {"id": "b", "from": "south", "to": "east", "position": -5, "speed": 1.5},
    ]
    return parse_scenario(
        {"intersection": junction, "vehicle_types": CAR, "safety": SAFETY, "vehicles": vehicles}
    )


def test_bends_are_round_and_the_distances_fit_a_room(lab):
    straight, turning = lab.vehicles
    x, y, _ = turning.route.pose(np.linspace(-0.9, 0.2, 100))
    assert np.hypot(x - 0.95, y + 0.95) == pytest.approx(0.775, abs=1e-3)
    clearances = clearances_of(lab)
    assert clearances.line(straight.movement) - clearances.hold(straight.movement) < 0.1
    assert clearances.out(straight.route) < straight.route.end + 5.0


def test_a_car_that_is_carried_back_begins_another_passage(lab):
    controller, numbers = Controller(lab, lab.vehicles[0], 0.05), []
    for now, x in ((1.0, -2.0), (2.0, -5.0)):
        controller.locate(Fix(now, x, -0.175, 0.0, 0.0), now)
        numbers.append(controller.sense(now).passage)
    assert numbers[1] > numbers[0]
