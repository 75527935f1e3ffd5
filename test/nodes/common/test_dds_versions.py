"""Nodes of different protocol versions refuse each other, and name both versions."""

from dds_support import PATIENCE, TWO_CARS, open_domain, wait_for, write_scenario
from rclpy.serialization import serialize_message

from intersection_pdip import msg
from intersection_pdip.nodes.common.endpoints import KEPT, RADIO
from intersection_pdip.nodes.common.settings import ActuatorSettings
from intersection_pdip.nodes.launch.hosts import roadside_processes, vehicle_processes
from intersection_pdip.nodes.launch.processes import Process, config_file
from intersection_pdip.protocol.messages import PROTOCOL

JUNCTION = str(config_file("hosts/junction.yaml"))
OTHER = PROTOCOL + 5


def refusal(sender):
    return f"{sender} speaks protocol version {OTHER}, and this node version {PROTOCOL}"


def test_hosts_name_both_versions_even_if_the_other_layout_is_unreadable(tmp_path):
    settings = ActuatorSettings(junction=JUNCTION, vehicle=str(config_file("hosts/vehicle.yaml")))
    with open_domain(tmp_path) as domain, domain.observer() as (node, spin):
        nodes = [domain.node(roadside_processes(JUNCTION, "none")[0])]
        nodes.append(domain.node(vehicle_processes(settings)[1]))
        answers = []
        node.create_subscription(msg.Authority, "vehicles/old/authority", answers.append, RADIO)
        status = node.create_publisher(msg.Status, "intersection/status", RADIO)
        up, down = (node.create_publisher(msg.Packet, f"radio/{w}", RADIO) for w in ("up", "down"))
        frames = []
        node.create_subscription(msg.Packet, "radio/down", frames.append, RADIO)

        def step():
            assert all(child.poll() is None for child in nodes), domain.output()
            status.publish(serialize_message(msg.Status(protocol=OTHER, sender="old"))[:40])
            up.publish(msg.Packet(protocol=OTHER, sender="new"))
            down.publish(msg.Packet(protocol=OTHER, sender="intersection_center"))
            spin()

        wait_for(lambda: answers and refusal("intersection_center") in domain.output(), step)
        wait_for(lambda: refusal("new") in domain.output(), step)
        wait_for(lambda: any(frame.protocol == PROTOCOL for frame in frames), step)
    assert domain.output().count(refusal("old")) == domain.output().count(refusal("new")) == 1
    assert (answers[0].protocol, len(answers[0].ceiling)) == (PROTOCOL, 0)


def test_the_nodes_of_a_run_end_with_both_versions(tmp_path):
    common = {"scenario": str(write_scenario(tmp_path, TWO_CARS))}
    for executable, kind, name, sender in (
        ("vehicle_dynamics", msg.Presence, "run/presence", "lane_center/west"),
        ("intersection_center", msg.Tick, "run/tick", "vehicle_dynamics"),
    ):
        with open_domain(tmp_path) as domain, domain.observer() as (node, _):
            node.create_publisher(kind, name, KEPT).publish(kind(protocol=OTHER, sender=sender))
            assert domain.node(Process(executable, executable, common)).wait(PATIENCE) == 2
            assert f"{executable}: error: {refusal(sender)}" in domain.output()
