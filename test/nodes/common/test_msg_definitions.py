"""The ROS messages, names and parameters, without starting a node."""

from dataclasses import fields, make_dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.validate_node_name import validate_node_name
from rclpy.validate_topic_name import validate_topic_name

from intersection_pdip.nodes.common import settings as parameters
from intersection_pdip.nodes.common.codec import codec
from intersection_pdip.nodes.common.definitions import CLASSES, definition, fields_of
from intersection_pdip.nodes.common.topics import addresses, token, topic
from intersection_pdip.protocol.messages import Command, Message, Trial
from intersection_pdip.protocol.wire import wire_size

ROOT = Path(__file__).parents[3]


def sample(kind, size):
    rng = np.random.default_rng(size)
    draw = {
        "bool": lambda: np.bool_(size % 2),
        "int64": lambda: rng.integers(-(2**62), 2**62),
        "float64": rng.normal,
        "string": lambda: "é车 /" * size + str(rng.integers(100)),
        "string[]": lambda: ["é" * index for index in range(size)],
        "float64[]": lambda: rng.normal(size=2 * size)[::2],
        "int64[]": lambda: rng.integers(-9, 9, size, np.int32),
        "uint8[]": lambda: rng.bytes(size),
    }
    return kind(*(draw[field.ros_type]() for field in fields_of(kind)))


def through_the_wire(message):
    converter = codec(type(message))
    data = serialize_message(converter.to_ros(message))
    return converter.from_ros(deserialize_message(data, converter.ros_type)), data


def test_the_definitions_are_in_step_with_the_classes():
    on_disk = {path.stem: path.read_text("utf-8") for path in (ROOT / "msg").glob("*.msg")}
    assert on_disk == {kind.__name__: definition(kind) for kind in CLASSES}, "run `make messages`"


@pytest.mark.parametrize("hint", [float, list[str], Annotated[list[float], "m."]])
def test_a_field_without_a_unit_or_a_ros_type_is_named(hint):
    with pytest.raises(TypeError, match=r"Odometer\.position must be Annotated"):
        definition(make_dataclass("Odometer", [("position", hint)], bases=(Message,)))


@pytest.mark.parametrize("size", [0, 3])
@pytest.mark.parametrize("kind", CLASSES)
def test_a_message_survives_serialisation(kind, size):
    message = sample(kind, size)
    back, data = through_the_wire(message)
    assert type(back) is kind
    for field in fields(kind):
        np.testing.assert_array_equal(getattr(back, field.name), getattr(message, field.name))
    assert 0 <= len(data) - wire_size(back)[1] < 8 + 8 * len(fields(kind)) * (size == 0)


def test_numbers_of_another_type_keep_their_value():
    trial = sample(Trial, 0)
    trial.primal_step, trial.dual_step, trial.barrier = 1, np.float32(0.5), np.nan
    back, _ = through_the_wire(trial)
    assert (back.primal_step, back.dual_step) == (1.0, 0.5)
    assert np.isnan(back.barrier)


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.text(max_size=300))
@example("1")
@example("a__b")
@example("a_")
def test_any_id_gives_valid_and_distinct_names(text):
    validate_topic_name(topic(Command, text))
    validate_node_name(f"vehicle_agent_{token(text)}")
    alike = {text, token(text), text + "-", text + "_", text + " ", text.swapcase()}
    assert len({token(other) for other in alike}) == len(alike)


def test_a_valid_id_stays_readable():
    assert topic(Command, "west_12") == "vehicles/west_12/command"


def test_the_manual_lists_every_topic_and_parameter():
    manual = (ROOT / "docs" / "nodes.md").read_text("utf-8")
    for address in addresses(CLASSES, ("ID",), ("ID",)):
        assert f"`{topic(*address)}`" in manual
    for kind in (
        parameters.CenterSettings,
        parameters.LaneSettings,
        parameters.VehicleSettings,
        parameters.DynamicsSettings,
    ):
        for field in fields(kind):
            assert f"| `{field.name}` |" in manual
