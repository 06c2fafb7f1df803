import math

import pytest

from ccbs_planner.links.poses import NoPose, StampedPose, TransformTree


@pytest.fixture
def tree():
    tree = TransformTree()
    tree.set("map", "odom", StampedPose(11, 1 + 2j, math.pi / 2))
    tree.set("/odom", "base_footprint", StampedPose(10, 3 + 0j, 0.1))
    tree.set("base_footprint", "base_link", StampedPose(0, 0j, 0.2), static=True)
    return tree


def test_a_chain_has_the_stamp_of_its_odometry(tree):
    assert tree.pose("base_link", "map") == pytest.approx((10, 1 + 5j, math.pi / 2 + 0.3))


def test_the_frame_may_hang_beside_the_robot(tree):
    tree.set("map", "site", StampedPose(0, 1 + 0j, math.pi / 2), static=True)
    assert tree.pose("base_link", "site") == pytest.approx((10, 5 + 0j, 0.3))


def test_what_is_missing_is_named(tree):
    with pytest.raises(NoPose, match="end at 'map', not at 'world'"):
        tree.pose("base_link", "world")
    with pytest.raises(NoPose, match="only static"):
        tree.pose("base_link", "base_footprint")
    tree.set("odom", "base_footprint", StampedPose(14, 0j, 0))
    with pytest.raises(NoPose, match="from 'map' to 'odom' is 3.0 s behind"):
        tree.pose("base_link", "map")


def test_a_loop_and_a_transform_that_is_no_number_do_no_harm(tree):
    tree.set("odom", "base_footprint", StampedPose(10, complex(math.nan), 0))
    assert tree.pose("base_link", "map").position == pytest.approx(1 + 5j)
    tree.set("base_link", "odom", StampedPose(10, 0j, 0))
    with pytest.raises(NoPose):
        tree.pose("base_link", "map")
