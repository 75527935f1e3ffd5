"""The bag is whole after every checkpoint, without ever being closed."""

import pytest
from dds_support import read_bag
from rclpy.serialization import serialize_message
from rosbags.highlevel import AnyReader

from intersection_pdip.nodes.common.codec import codec
from intersection_pdip.nodes.recording.bag import Bag
from intersection_pdip.protocol.messages import PROTOCOL, Progress

TYPE = "intersection_pdip/msg/Progress"


def iterate(number):
    message = Progress(PROTOCOL, "center", "", 0.0, 1, number, *[0.5] * 6)
    return serialize_message(codec(Progress).to_ros(message))


def test_each_checkpoint_is_a_complete_bag(tmp_path):
    bag, expected = Bag(tmp_path / "bag"), {}
    assert read_bag(tmp_path) == {}
    # The second batch overflows a chunk, and the third is shorter than the index it replaces.
    for name, count in (("/a", 3), ("/b", 9000), ("/c", 1)):
        connection = bag.add_topic(name, TYPE)
        for number in range(count):
            bag.write(connection, 10**18 + bag.count, iterate(number))
        assert name not in read_bag(tmp_path)
        bag.checkpoint()
        expected[name] = list(range(count))
        assert {k: [m.iteration for m in v] for k, v in read_bag(tmp_path).items()} == expected
        with AnyReader([tmp_path / "bag"]) as reader:
            assert sum(1 for _ in reader.messages()) == reader.message_count == bag.count
    bag.close()
    with AnyReader([tmp_path / "bag"]) as reader:
        assert reader.message_count == bag.count
        assert "# The barrier parameter." in reader.connections[0].msgdef.data


def test_an_earlier_bag_is_kept(tmp_path):
    Bag(tmp_path / "bag").close()
    with pytest.raises(FileExistsError):
        Bag(tmp_path / "bag")
