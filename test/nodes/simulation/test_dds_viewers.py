"""The viewers' topics cost nothing until someone listens."""

import pytest
import yaml
from dds_support import TWO_CARS, open_domain, wait_for
from visualization_msgs.msg import MarkerArray

from intersection_pdip.nodes.common import interfaces
from intersection_pdip.nodes.launch.processes import config_file
from intersection_pdip.nodes.simulation import viewers
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.sim.results import Tally
from intersection_pdip.sim.world import World


def test_only_what_rviz_subscribes_to_is_made(tmp_path, monkeypatch):
    made = []
    for name in ("Odometry", "Path", "MarkerArray", "DiagnosticArray"):
        kind = getattr(viewers, name)

        def counting(self, original=kind.__init__, name=name, **fields):
            made.append(name)
            original(self, **fields)

        monkeypatch.setattr(kind, "__init__", counting)
    scenario = parse_scenario(TWO_CARS)
    world = World(scenario, realtime=False)
    view = yaml.safe_load(config_file("intersection.rviz").read_text())["Visualization Manager"]
    with open_domain(tmp_path) as domain, domain.observer() as (node, spin):
        shown = viewers.Viewers(node, scenario, world)
        for name in world.in_scene:
            shown.add(name)

        def show():
            shown.show_frame(world.frame(), 0)
            shown.show_period(0, Tally(0.0, 2, 0, 0, 0, 0), {})
            spin()

        show()
        assert not made
        seen = []
        node.create_subscription(MarkerArray, view["Displays"][0]["Topic"]["Value"], seen.append, 1)
        wait_for(lambda: seen, show)
    assert set(made) == {"MarkerArray"}
    frames = {marker.header.frame_id for marker in seen[0].markers}
    assert frames == {view["Global Options"]["Fixed Frame"]}


def test_the_vehicles_are_on_tf(tmp_path):
    if not interfaces.installed("tf2_msgs"):
        interfaces.build("tf2_msgs")
    scenario, seen = parse_scenario(TWO_CARS), []
    world = World(scenario, realtime=False)
    with open_domain(tmp_path) as domain, domain.observer() as (node, spin):
        shown = viewers.Viewers(node, scenario, world)
        kind = interfaces.message_type("tf2_msgs", "TFMessage")
        node.create_subscription(kind, "/tf", seen.append, 1)
        wait_for(lambda: seen, lambda: (shown.show_frame(world.frame(), 0), spin()))
    links = {(t.header.frame_id, t.child_frame_id): t.transform for t in seen[0].transforms}
    assert set(links) == {("map", "w1/base_link"), ("map", "s1/base_link")}
    place, turn = (getattr(links["map", "s1/base_link"], k) for k in ("translation", "rotation"))
    assert (place.x, place.y, turn.z) == pytest.approx((1.75, -38.0, 0.5**0.5))
