"""The Nav2 link's decisions, against the model of controller_server."""

import cmath
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from nav2_site import PERIOD, PRECISE, Site, member

from ccbs_planner import InputError, Roadmap, Vehicle
from ccbs_planner.fleet import RobotState, Stop, Task, TaskStatus
from ccbs_planner.fleet.link import Route, RouteNode
from ccbs_planner.formats.fleet_file import read_fleet
from ccbs_planner.formats.shift import read_shift
from ccbs_planner.links.nav2_path import widest_turn
from ccbs_planner.links.nav2_settings import disagreements
from ccbs_planner.simulation.controller_server import ControllerServer

SHIFT = Path(__file__).parents[2] / "config/nav2_shift.yaml"
SLOW = Vehicle("r1", 0.25, 0.5)
CROSS = Roadmap(
    {"w": (-4, 0), "e": (4, 0), "s": (0, -4), "n": (0, 4), "c": (0, 0)},
    [(end, "c") for end in "wesn"],
)


def route(*points, **last):
    nodes = [RouteNode(i, complex(p).real, complex(p).imag) for i, p in enumerate(points)]
    return Route([*nodes[:-1], nodes[-1]._replace(**last)])


def alone(vehicle=SLOW, yaw=0.0, delay=PERIOD, **settings):
    site = Site([member(vehicle, **settings)], [(0, 0, yaw)], delay=delay)
    site.run_until(lambda: site.seen and site.seen.halted)
    return site, site.links[0], site.robots[0]


def drive(site, way, within=60):
    site.links[0].drive(way, site.now)
    site.run_until(lambda: site.seen.arrived == way.nodes[-1].number, within)


def strayed(site, way):
    line = shapely.LineString([(node.x, node.y) for node in way.nodes])
    return shapely.distance(line, shapely.points(np.array(site.track)[:, 0, :2])).max()


def speeds(site):
    return np.hypot(*np.diff(np.array(site.track)[:, 0, :2], axis=0).T) / PERIOD


@pytest.mark.parametrize(
    ("vehicle", "settings"),
    [
        (SLOW, {}),
        (Vehicle("r1", 0.25, 1), PRECISE),
        (Vehicle("r1", 0.25, 2), {"approach_distance": 2.2}),
        (Vehicle("r1", 0.25, 0.3, acceleration=2.5), {"goal_tolerance": 0.1}),
        (Vehicle("r1", 0.25, 1, turn_rate=0.7), {"goal_tolerance": 0.1, "lookahead": 1.2}),
    ],
)
def test_no_corner_takes_the_robot_out_of_its_tolerance(vehicle, settings):
    widest = widest_turn(member(vehicle, **settings))
    for angle in (0.99 * widest, math.pi / 2, 2.2, 3.1):
        site, link, robot = alone(vehicle, 0.49 * widest, **settings)
        drive(site, way := route(0, 3, 3 + cmath.rect(3, angle)))
        assert strayed(site, way) <= link.tolerance - robot.member.pose_error
        assert len(robot.goals) == (1 if angle < widest else 2)


def test_a_corner_is_cut_where_there_is_room_for_that():
    site, _, _ = alone()
    drive(site, way := route(0, 3, 3 + 3j))
    assert strayed(site, way) > 0.1


def test_a_route_that_grows_is_driven_without_slowing_down_and_without_what_is_driven():
    site, link, robot = alone()
    way = route(*np.arange(0, 8.1, 0.5))
    for given in range(3, len(way.nodes) + 1):
        link.drive(Route(way.nodes[:given]), site.now)
        end = way.nodes[given - 1].x
        site.run_until(lambda end=end: end - site.seen.x < 0.125 + 0.5 * link.lead)
    moving = np.trim_zeros(speeds(site), "f")
    assert moving[10:].min() == pytest.approx(0.5)
    assert robot.goals[-1][0][0] > 6.5
    assert not site.seen.fault


def test_a_robot_that_stops_short_has_arrived_once_it_rests_facing_the_heading():
    site, link, _ = alone()
    drive(site, route(0, 2, stop=Stop("a", heading=2.0)))
    assert 0.15 < 2 - site.seen.x < link.tolerance
    assert site.seen.yaw == pytest.approx(2, abs=0.25)
    assert not site.bodies.velocities.any()


def test_a_goal_checker_that_is_looser_than_stated_is_named():
    site, link, robot = alone(**PRECISE)
    robot.server = ControllerServer(replace(robot.member, goal_tolerance=0.4))
    link.drive(route(0, 2), site.now)
    site.run_until(lambda: site.seen.fault, 30)
    assert "set goal_tolerance" in site.seen.fault
    assert site.seen.arrived < 1


def test_a_lanes_speed_limit_is_kept_and_lifted():
    site, _, robot = alone()
    drive(site, route(0, 2, speed_limit=0.2))
    assert speeds(site).max() == pytest.approx(0.2)
    site.run(0.5)
    assert robot.server.speed_limit == 0


def test_a_server_that_restarts_gets_the_goal_again():
    site, link, robot = alone()
    link.drive(way := route(0, 5), site.now)
    site.run(2)
    robot.present = False
    robot.restart()
    site.run(1)
    assert "no FollowPath server" in site.seen.fault
    robot.present = True
    drive(site, way, within=20)


def test_refusals_and_aborts_are_tried_again_and_reported():
    site, link, robot = alone()
    robot.active = False
    link.drive(way := route(0, 5), site.now)
    site.run_until(lambda: site.seen.fault == "refused", 5)
    robot.active, site.blocked = True, {0}
    site.run_until(lambda: site.seen.fault == "FAILED_TO_MAKE_PROGRESS", 30)
    site.blocked = set()
    drive(site, way)


@pytest.mark.parametrize("after", [0, 0.2, 3])
def test_a_robot_is_not_called_halted_while_it_may_move(after):
    site, link, robot = alone(delay=0.3)
    robot.delay = 0.6 if after == 0 else 0.3  # the request to cancel overtakes the goal
    link.drive(route(0, 9), site.now)
    robot.delay = 0.1
    site.run(after)
    link.halt(site.now)
    site.step()
    site.run_until(lambda: site.seen.halted, 10)
    place = site.bodies.poses.copy()
    site.run(5)
    assert site.bodies.poses == pytest.approx(place, abs=0.005)


def test_a_goal_from_before_the_start_is_cancelled():
    site, link, robot = alone()
    link.drive(route(0, 20), site.now)
    site.run(2)
    site.links[0] = type(link)(robot.member, robot, robot)
    site.step()
    assert not site.seen.halted
    site.run_until(lambda: site.seen.halted, 3)
    assert not site.bodies.velocities.any()


class Swerving(ControllerServer):
    """Goes round a person who stands at x = -1.5, by `width`."""

    width = 0.0

    def carrot(self, place):
        return super().carrot(place) + 1j * self.width * (-2.5 < place.real < -1.5)


@pytest.mark.parametrize(("width", "is_halted"), [(0.2, False), (0.55, True)])
def test_a_robot_that_swerves_round_a_person_still_does_its_task(width, is_halted):
    members = [member(SLOW), member(replace(SLOW, name="r2"))]
    site = Site(members, [(-4, 0, 0), (0, -4, 1.57)], CROSS)
    site.robots[0].server = Swerving(members[0])
    site.robots[0].server.width = width
    for robot, goal in (("r1", "e"), ("r2", "n")):
        site.coordinator.submit(Task(robot, [Stop(goal)], robot))
    reasons = []
    site.run_until(
        lambda: (
            reasons.append(site.coordinator.robots()[0].reason) or not site.coordinator.open_count
        )
    )
    assert site.coordinator.task("r1").status is TaskStatus.DONE
    assert any("off its route" in reason for reason in reasons) == is_halted
    assert np.array(site.track)[:, 0, 1].max() > 0.15
    assert site.clearance > 0


def test_a_robot_whose_server_refuses_for_good_fails_its_task_with_the_cause():
    site = Site([member(SLOW)], [(-4, 0, 0)], CROSS)
    site.robots[0].active = False
    site.coordinator.submit(Task("t", [Stop("e")], "r1"))
    site.run_until(lambda: site.coordinator.robots()[0].state is RobotState.FAULT, 10)
    site.run_until(lambda: not site.coordinator.open_count, 90)
    assert site.coordinator.task("t").status is TaskStatus.FAILED


def test_a_shift_with_nav2s_defaults_over_a_bad_network_and_an_end_to_all_messages():
    shift = read_shift(SHIFT)
    shift = replace(shift, tasks=shift.tasks[:16])
    site = Site.of_shift(shift, {}, stall_rate=0.01, delay=0.1, loss=0.03)
    site.run_until(lambda: site.coordinator.open_count <= 8)
    assert all(site.coordinator.task(t.id).status is not TaskStatus.FAILED for t in shift.tasks)
    site.run_until(lambda: np.count_nonzero(site.bodies.velocities[:, 0] > 0.5) >= 2, 60)
    site.coordinator, site.links = None, []
    site.run(15)
    assert not site.bodies.velocities.any()
    assert site.clearance > 0


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("speed: 0.5, tolerance: 0.2", "at least goal_tolerance plus pose_error, which is 0.3"),
        ("speed: 2", "needs 2.00 m to brake"),
    ],
)
def test_a_controller_that_would_leave_its_tolerance_is_refused(tmp_path, keys, cause):
    (path := tmp_path / "fleet.yaml").write_text(
        f"robots: [{{name: a, radius: 0.2, link: nav2, {keys}}}]"
    )
    with pytest.raises(InputError, match=cause):
        read_fleet(path, {})


def test_the_servers_parameters_are_held_against_the_fleet_file():
    parameters = {
        "controller_plugins": ["FollowPath"],
        "goal_checker_plugins": ["general", "precise"],
        "general.xy_goal_tolerance": 0.25,
        "precise.xy_goal_tolerance": 0.04,
        "FollowPath.vx_max": 0.5,
    }

    def found(vehicle=SLOW, **settings):
        return " ".join(disagreements(member(vehicle, **PRECISE, **settings), parameters))

    assert found(goal_checker_id="precise") == ""
    assert "goal_checker_id to one of the server's: general, precise" in found()
    assert "general.xy_goal_tolerance is 0.25" in found(goal_checker_id="general")
    assert "vx_max is 0.5" in found(replace(SLOW, speed=0.3), goal_checker_id="precise")
