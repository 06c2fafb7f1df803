"""The fleet file."""

from pathlib import Path

import pytest

from ccbs_planner.execution import Vehicle
from ccbs_planner.model.errors import InputError
from ccbs_planner.ros.fleet_file import Member, read_fleet

EXAMPLE = Path(__file__).parents[2] / "config/robots.yaml"
ROBOT = "name: a, radius: 0.2, speed: 1"


def test_a_robot_has_its_own_limits_and_topics_or_else_the_usual_ones():
    assert read_fleet(str(EXAMPLE), {"acceleration": 0.5}) == [
        Member(
            Vehicle("robot1", 0.22, 0.3, acceleration=0.5),
            "robot1/odom",
            "robot1/amcl_pose",
            "robot1/cmd_vel",
        ),
        Member(
            Vehicle("robot2", 0.35, 0.5, "holonomic", 0.8, 1.0, 2.0),
            "/robot2/odometry/filtered",
            "/robot2/amcl_pose",
            "/robot2/cmd_vel_fleet",
        ),
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "fleet.yaml").write_text(EXAMPLE.read_text(), encoding, newline="\r\n")
    assert read_fleet(str(tmp_path / "fleet.yaml"), {}) == read_fleet(str(EXAMPLE), {})


@pytest.mark.parametrize(
    ("robots", "cause"),
    [
        ([], "the fleet has no robots"),
        (["name: a, speed: 1"], "'radius' is missing"),
        (["name: a, radius: -1, speed: 1"], "radius must be"),
        (["name: a, radius: 0.2, speed: .nan"], "must be a finite number"),
        (["name: 1a, radius: 0.2, speed: 1"], "no valid topic name"),
        ([f"{ROBOT}, aceleration: 1"], "did you mean 'acceleration'"),
        ([f"{ROBOT}, drive: omni"], "differential or holonomic"),
        ([f"{ROBOT}, odom_topic: a//odom"], "odom_topic 'a//odom' is no valid topic name"),
        ([ROBOT, ROBOT], "robot 'a' is named twice"),
        (
            [ROBOT, "name: b, radius: 0.2, speed: 1, cmd_vel_topic: a/cmd_vel"],
            "robot 'a' has the same cmd_vel_topic",
        ),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, robots, cause):
    path = tmp_path / "fleet.yaml"
    path.write_text("robots: [" + ",".join(f"\n  {{{robot}}}" for robot in robots) + "]")
    with pytest.raises(InputError, match=rf"fleet.yaml, line {len(robots) + 1}.*{cause}"):
        read_fleet(str(path), {})
