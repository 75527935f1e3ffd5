"""A recorded run over DDS whose Packets pass through the simulated channel."""

from dds_support import PATIENCE, TWO_CARS, open_domain, read_bag, summary, table, write_scenario

from intersection_pdip.nodes.launch.processes import Process
from intersection_pdip.report.record import read_record


def test_packets_go_through_the_channel_and_the_bag_holds_its_frames(tmp_path):
    faults = [{"time": 1.0, "silence": "s1", "duration": 1.0}]
    with open_domain(tmp_path) as domain:
        run = domain.run({**TWO_CARS, "network": {"radio": "its_g5"}, "faults": faults}, "--record")
        assert run.wait(PATIENCE) == 0, domain.output()
    radio, frames = summary(domain.out)["radio"], table(domain.out, "frames")
    assert radio["frames"] == len(frames)
    assert radio["min_gap"] >= 0.025
    assert {row["station"] for row in frames} == {"w1", "s1", "intersection_center"}

    bag = read_bag(domain.out)
    offered = {bytes(packet.data) for packet in bag["/radio/modem"]}
    for way in ("up", "down"):
        assert {bytes(packet.data) for packet in bag[f"/radio/{way}"]} < offered
    sent, arrived = (
        sum(packet.sender == "s1" and packet.channel == "up" for packet in bag[f"/radio/{way}"])
        for way in ("modem", "up")
    )
    assert 0 < arrived < sent  # it was silent for a while
    folder, recorded = read_record(domain.out), read_record(domain.out / "bag")
    assert recorded.load == folder.load is not None
    assert recorded.traffic == folder.traffic


def test_a_clock_that_moves_in_steps_is_refused(tmp_path):
    path = write_scenario(tmp_path, {**TWO_CARS, "network": {"radio": "its_g5"}})
    parameters = {"scenario": str(path), "use_sim_time": True}
    with open_domain(tmp_path) as domain:
        plant = domain.node(Process("vehicle_dynamics", "vehicle_dynamics", parameters))
        assert plant.wait(PATIENCE) == 2
    assert "leave out the radio, or use_sim_time" in domain.output()
