"""The fleet file."""

from pathlib import Path

import pytest

from ccbs_planner.execution import Vehicle
from ccbs_planner.formats.fleet_file import FleetFile, Member, read_fleet
from ccbs_planner.model.errors import InputError

EXAMPLE = Path(__file__).parents[2] / "config/robots.yaml"
ROBOT = "name: a, radius: 0.2, speed: 1"


def test_a_robot_has_its_own_limits_and_topics_or_else_the_usual_ones():
    assert read_fleet(str(EXAMPLE), {"acceleration": 0.5}) == [
        Member(
            Vehicle("robot1", 0.22, 0.3, acceleration=0.5),
            "robot1/odom",
            "robot1/amcl_pose",
            "robot1/cmd_vel_nav",
        ),
        Member(
            Vehicle("robot2", 0.35, 0.5, "holonomic", 0.8, 1.0, 2.0),
            "/robot2/odometry/filtered",
            "/robot2/amcl_pose",
            "/robot2/cmd_vel_nav",
            capabilities=("tow",),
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
        (["name: '', radius: 0.2, speed: 1"], "a robot's name must be text of 1 to 200"),
        (
            [f"name: {n}, radius: 1, speed: 1" for n in ("a-1", "a_1")],
            "same odom_topic, 'a_1/odom'",
        ),
        ([f"{ROBOT}, link: nav2, lookahead: 600"], "if it is in millimetres, write 600mm"),
        ([f"{ROBOT}, aceleration: 1"], "did you mean 'acceleration'"),
        ([f"{ROBOT}, drive: omni"], "differential or holonomic"),
        ([f"{ROBOT}, odom_topic: a//odom"], "odom_topic: 'a//odom' is no valid topic name"),
        ([f"{ROBOT}, link: nav"], "did you mean 'nav2'"),
        ([f"{ROBOT}, controller_id: x"], "is for `link: nav2`, and the link is direct"),
        ([f"{ROBOT}, link: vda5050"], "'manufacturer' is missing"),
        ([f"{ROBOT}, link: vda5050, manufacturer: m"], "needs a `broker`"),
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


MIXED = """
broker: {host: 127.0.0.1, ca_file: ca.pem, username: fleet, password_env: SECRET}
defaults: {radius: 0.4, speed: 1, manufacturer: Acme, tolerance: 0.4}
robots:
  - {name: a, stamped_cmd_vel: true}
  - {name: b, link: nav2, speed: 0.5}
  - {name: c, link: vda5050, serial_number: 007, version: 2.1}
"""


@pytest.fixture
def mixed(tmp_path):
    (tmp_path / "fleet.yaml").write_text(MIXED)
    return FleetFile(tmp_path / "fleet.yaml", {})


def test_each_link_takes_the_defaults_that_are_meant_for_it(mixed, tmp_path):
    a, b, c = mixed.members
    assert (a.link, a.stamped_cmd_vel, a.tolerance, a.vda5050) == ("direct", True, None, None)
    assert (b.follow_path_action, b.tolerance, b.vehicle.speed) == ("b/follow_path", 0.4, 0.5)
    assert (c.vda5050.topic, c.vda5050.version) == ("uagv/v2/Acme/007", "2.1.0")
    assert (mixed.broker.port, mixed.broker.ca_file) == (8883, tmp_path / "ca.pem")


def test_a_robot_that_joins_later_is_checked_against_the_others(mixed):
    assert mixed.parse_member("{name: d, link: vda5050}", mixed.members).vda5050.topic[-2:] == "/d"
    with pytest.raises(InputError, match="'c' has the same manufacturer and serial_number"):
        mixed.parse_member("{name: d, link: vda5050, serial_number: 007}", mixed.members)


@pytest.mark.parametrize(
    ("broker", "cause"),
    [
        ("{host: localhost, username: u, password: hunter2}", "use password_env or password_file"),
        ("mqtt://u:hunter2@localhost", "must be a mapping"),
        ("{host: 'u:hunter2@localhost'}", "name or address alone"),
        ("{host: localhost, port: 70000}", "the port must be"),
        ("{host: localhost, tls: false, ca_file: ca.pem}", "`tls` is off"),
        ("{host: localhost, password_env: hunter2}", "needs a username"),
    ],
)
def test_a_bad_broker_is_refused_and_no_secret_is_quoted(tmp_path, broker, cause):
    (tmp_path / "fleet.yaml").write_text(f"broker: {broker}\nrobots: [{{{ROBOT}}}]")
    with pytest.raises(InputError, match=cause) as refusal:
        read_fleet(tmp_path / "fleet.yaml", {})
    assert "hunter2" not in str(refusal.value)
