"""Transforms and the localiser, against SciPy's rotations and figures worked by hand."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from intersection_pdip.control.frames import Localiser, Motion, NoTransformError, Pose, Transforms

QUARTER = math.pi / 2


def matrix(pose):
    whole = np.eye(4)
    whole[:3, :3], whole[:3, 3] = Rotation.from_quat(pose.turn).as_matrix(), pose.place
    return whole


def odometry(stamp=0.0, x=0.0, child="base_link", linear=(2.0, 0.0, 0.0), yaw_rate=0.0):
    return Motion(stamp, "odom", child, Pose.flat(x, 0.0, 0.0), linear, (0.0, 0.0, yaw_rate))


def test_a_chain_leads_up_one_branch_and_down_another():
    random, tree, whole = np.random.default_rng(1), Transforms(), {"earth": np.eye(4)}
    links = ("earth", "site"), ("site", "junction"), ("earth", "map"), ("map", "odom")
    for (parent, child), stamp in zip(links, (None, None, 4.0, 4.5), strict=True):
        pose = Pose(tuple(random.normal(size=3)), tuple(Rotation.random(None, random).as_quat()))
        assert tree.add(f"/{parent}", child, pose, stamp, 5.0)
        whole[child] = whole[parent] @ matrix(pose)
    pose, age = tree.lookup("junction", "odom", 5.0)
    assert matrix(pose) == pytest.approx(np.linalg.inv(whole["junction"]) @ whole["odom"])
    assert age == 1.0
    assert tree.lookup("earth", "junction", 1e6)[1] == 0.0


def test_a_transform_is_taken_at_the_stamp_and_never_extrapolated():
    tree = Transforms()
    tree.add("map", "odom", Pose.flat(4.0, 0.0, -3.0), 11.0, 10.0)  # AMCL stamps ahead
    tree.add("map", "odom", Pose.flat(2.0, 0.0, 3.0), 10.0, 10.0)
    pose, age = tree.lookup("map", "odom", 10.5)
    assert (pose.place[0], abs(pose.yaw), age) == pytest.approx((3.0, math.pi, 0.5))
    for time, x, age in ((9.0, 2.0, 1.0), (14.0, 4.0, 3.0)):
        pose, found = tree.lookup("map", "odom", time)
        assert (pose.place[0], found) == (x, age)


def test_a_clock_that_is_set_back_starts_a_new_history():
    tree = Transforms()
    tree.add("map", "odom", Pose.flat(1.0, 0.0, 0.0), 500.0, 500.0)
    tree.add("map", "odom", Pose.flat(2.0, 0.0, 0.0), 3.0, 3.0)
    assert tree.lookup("map", "odom", 3.0) == (Pose.flat(2.0, 0.0, 0.0), 0.0)


@pytest.mark.parametrize(
    ("parent", "pose", "stamp"),
    [
        ("map", Pose((math.nan, 0.0, 0.0)), 0.0),
        ("map", Pose(turn=(0.0, 0.0, 0.0, 0.0)), None),
        ("map", Pose(), 1e9),
        ("odom", Pose(), 0.0),
        ("", Pose(), 0.0),
    ],
)
def test_a_bad_transform_is_refused(parent, pose, stamp):
    tree = Transforms()
    assert not tree.add(parent, "odom", pose, stamp, 0.0)
    with pytest.raises(NoTransformError, match="from 'map' to 'odom'"):
        tree.lookup("map", "odom", 0.0)


def test_a_loop_of_frames_ends():
    tree = Transforms()
    tree.add("a", "odom", Pose(), None, 0.0)
    tree.add("odom", "a", Pose(), None, 0.0)
    with pytest.raises(NoTransformError):
        tree.lookup("map", "odom", 0.0)


def test_a_sensor_that_looks_sideways_gives_the_centre_and_its_speed():
    localiser = Localiser("map", "base_link", centre_offset=1.5)
    localiser.transforms.add("map", "odom", Pose.flat(10.0, 20.0, QUARTER), 0.0, 0.0)
    localiser.transforms.add("base_link", "camera", Pose.flat(2.0, 1.0, QUARTER), None, 0.0)
    # At 5 m/s and 0.5 rad/s, the camera's place moves 4.5 m/s forwards and 1 m/s to the left.
    located = localiser.locate(odometry(child="camera", linear=(1.0, -4.5, 0.0), yaw_rate=0.5))
    assert located.fix == pytest.approx((0.0, 9.5, 19.0, 0.0, 5.0))
    assert located.yaw_rate == pytest.approx(0.5)


def test_a_jump_is_passed_on_whole_and_measured_at_the_vehicle():
    localiser = Localiser("map")
    localiser.transforms.add("map", "odom", Pose(), 0.0, 0.0)
    localiser.locate(odometry(0.0, 90.0))
    assert localiser.locate(odometry(0.1, 100.0)).jump == 0.0
    localiser.transforms.add("map", "odom", Pose.flat(0.0, 0.0, 0.01), 0.2, 0.2)
    located = localiser.locate(odometry(0.2, 100.0))
    assert (located.fix.y, located.jump) == pytest.approx((1.0, 1.0), abs=1e-3)
