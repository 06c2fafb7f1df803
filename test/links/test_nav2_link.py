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
from ccbs_planner.links.nav2 import ATTEMPTS
from ccbs_planner.links.nav2_path import widest_turn
from ccbs_planner.links.nav2_settings import disagreements, hindrances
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
        assert len(robot.goals) == (1 if angle < widest else 3)


def test_each_path_ends_facing_the_way_it_came_and_the_turn_is_a_goal_of_its_own():
    site, _, robot = alone(**PRECISE)
    drive(site, route(0, 2, 2 + 2j, stop=Stop("a", heading=3.0)))
    ends = [(len(goal) > 2, round(goal[-1][2], 1)) for goal in robot.goals]
    assert ends[:4] == [(True, 0), (False, 1.5), (True, 1.6), (False, 3)]


def test_a_slow_robot_takes_the_bends_of_an_occupancy_maps_roadmap_without_a_stop():
    turtlebot = Vehicle("r1", 0.22, 0.26, acceleration=2.5, turn_rate=1.0)
    site, _, robot = alone(turtlebot, goal_tolerance=0.05, lookahead=0.3, approach_distance=0.1)
    steps = [cmath.rect(0.3, angle) for angle in (0, 0.2, -0.2, 0.2, 0, 0.35, 0.9, 1.5, 1.9)]
    drive(site, way := route(0, *np.cumsum(steps)))
    assert len(robot.goals) == 1
    assert strayed(site, way) <= 0.05


def test_a_corner_is_cut_where_there_is_room_for_that():
    site, _, _ = alone()
    drive(site, way := route(0, 3, 3 + 3j))
    assert strayed(site, way) > 0.1


@pytest.mark.parametrize("stop", [Stop("a"), None])
def test_the_turn_that_a_robot_made_at_rest_is_no_corner_further_on(stop):
    site, link, robot = alone(**PRECISE)
    way = route(0, 2, 2 + 0.5j, 2 + 3j)
    nodes = [way.nodes[0], way.nodes[1]._replace(stop=stop), *way.nodes[2:]]
    drive(site, Route(nodes[:2]))
    drive(site, Route(nodes[1:]))
    assert [goal[-1][1] for goal in robot.goals if goal[-1][1] > 0.1] == [3]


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


@pytest.mark.parametrize("heading", [0.3, 1.5, 3.1])
def test_a_robot_that_swings_past_a_stops_heading_turns_back(heading):
    site, _, _ = alone(**PRECISE)
    drive(site, route(0, 2, stop=Stop("a", heading=heading)))
    assert site.seen.yaw == pytest.approx(heading, abs=0.04)


def test_a_robot_whose_goal_checker_takes_a_wider_yaw_than_stated_still_arrives():
    site, _, robot = alone(**PRECISE)
    robot.server = ControllerServer(replace(robot.member, yaw_tolerance=0.25))
    drive(site, route(0, 2, stop=Stop("a", heading=0.2)))
    assert len(robot.goals) == 1 + ATTEMPTS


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


def test_a_speed_limit_that_the_controller_forgets_is_soon_sent_again():
    site, link, robot = alone()
    link.drive(route(0, 5, speed_limit=0.1), site.now)
    site.run(2)
    robot.server.speed_limit = 0  # as MPPI does when it resets itself
    site.run(0.3)
    assert robot.server.speed_limit == 0.1


def test_a_speed_limit_from_before_the_start_is_lifted():
    site, _, robot = alone()
    robot.server.speed_limit = 0.1
    drive(site, route(0, 3))
    assert speeds(site).max() == pytest.approx(0.5)


def test_a_slow_turn_that_the_progress_checker_aborts_is_no_fault():
    site, link, robot = alone(replace(SLOW, turn_rate=0.06), yaw=3.1)
    link.drive(route(0, 2), site.now)
    site.run_until(lambda: site.seen.fault or site.seen.arrived == 1, 90)
    assert not site.seen.fault
    assert len(robot.goals) > ATTEMPTS + 1


class SlowToCancel(ControllerServer):
    """Drives on for 3 s after a request to cancel, as one that waits for its costmap may."""

    asked = math.inf

    def accept(self, goal):
        self.asked_to_cancel = goal.cancelling
        super().accept(replace(goal, cancelling=lambda: self.now > self.asked + 3))

    def step(self, now, *state):
        self.now = now
        if self._current and self.asked_to_cancel():
            self.asked = min(self.asked, now)
        return super().step(now, *state)


@pytest.mark.parametrize("restarted", [False, True])
def test_a_robot_is_not_called_halted_while_its_goal_is_being_cancelled(restarted):
    site, link, robot = alone()
    robot.server = SlowToCancel(robot.member)
    link.drive(route(0, 20), site.now)
    site.run(2)
    if restarted:
        site.links[0] = link = type(link)(robot.member, robot, robot)
    link.halt(site.now)
    site.step()
    site.run_until(lambda: site.seen.halted, 6)
    assert not site.bodies.velocities.any()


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


BAYS = """
roadmap:
  vertices: {west: [0, 0], hall: [3, 0], east: [6, 0], bay: [3, -2], dock: [6, -2]}
  edges: [[west, hall], [hall, east], [hall, bay], [east, dock]]
  no_turning: {vertices: [bay], edges: [[hall, bay]]}
  facing: {backwards: [[east, dock]], forwards: [[dock, east]]}
robots: [{name: fork, start: west, radius: 0.3, speed: 0.5}]
tasks: [{id: t, stops: [{goal: bay, heading: -1.4}, dock, west]}]
"""


@pytest.mark.parametrize("settings", [{}, {"reverses": True, **PRECISE}])
def test_a_robot_backs_out_of_a_bay_and_into_a_dock(tmp_path, settings):
    (path := tmp_path / "bays.yaml").write_text(BAYS)
    site = Site.of_shift(read_shift(path), settings, delay=PERIOD)
    site.run(0.1)
    site.run_until(lambda: not site.coordinator.open_count, 120)
    assert site.coordinator.task("t").status is TaskStatus.DONE
    x, y, yaw = np.array(site.track)[:, 0].T
    assert np.sin(yaw[(y < -0.8) & (x < 4)]).max() < -0.98
    assert np.sin(yaw[(y < -0.8) & (x > 4)]).min() > 0.98
    out = next(goal for goal in site.robots[0].goals if goal[0][1] < -1.5 < goal[-1][1])
    assert out[0][2] == pytest.approx(-math.pi / 2)


def test_a_robot_does_not_turn_on_the_spot_where_it_may_not():
    site, _, robot = alone(yaw=0.2, **PRECISE)
    way = route(0, 2, 2 + cmath.rect(2, 0.4), stop=Stop("a", heading=0.8))
    drive(site, Route([node._replace(may_turn=False) for node in way.nodes]))
    assert len(robot.goals) == 1
    assert site.seen.yaw == pytest.approx(0.4, abs=0.04)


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


REVERSES = {"reverses": True}
BOTH_WAYS = {"allow_reversing": True, "use_rotate_to_heading": True}
MPPI = {"time_steps": 56, "model_dt": 0.05, "GoalCritic.threshold_to_consider": 1.4}


def findings(find, controller, other=(), vehicle=SLOW, **settings):
    parameters = {"controller_plugins": ["C"], "goal_checker_plugins": ["G"], **dict(other)}
    parameters |= {f"C.{name}": value for name, value in controller.items()}
    return list(find(member(vehicle, **settings), parameters))


@pytest.mark.parametrize(
    ("controller", "other", "settings", "fault"),
    [
        (MPPI, {}, {}, "threshold_to_consider is 1.4, and the fleet file's lookahead is only 0.6"),
        (MPPI | {"vx_min": 0.0, "ax_min": -3.0}, {}, {"lookahead": 1.4}, None),
        ({"vx_min": -0.35}, {}, {}, "vx_min is -0.35, so it may back out of its reserved route"),
        ({"decel_lim_x": -0.5}, {}, {}, "decel_lim_x lets it brake at only 0.5"),
        ({}, {"velocity_smoother.max_decel": [-0.4, 0.0, -3.2]}, {}, "brake at only 0.4"),
        ({}, {"velocity_smoother.max_decel": [-2.5, 0.0, -0.2]}, {}, None),
        ({"sim_time": 0.2}, {}, PRECISE, "0.17 m to stop, and by Nav2's C.sim_time slows down"),
        ({"approach_velocity_scaling_dist": 0.1}, {}, PRECISE, "slows down only 0.10 m before"),
        ({}, {"G.yaw_goal_tolerance": 0.25}, PRECISE, "yaw_tolerance is only 0.04"),
        ({"use_rotate_to_heading": False}, {}, {}, "can't turn on the spot"),
        ({"allow_reversing": False}, {}, REVERSES, "C.allow_reversing doesn't let it"),
        ({"min_vel_x": 0.0}, {}, REVERSES, "C.min_vel_x doesn't let it"),
        ({}, {"velocity_smoother.min_velocity": [0.0, 0.0, -2.0]}, REVERSES, "doesn't let it"),
        ({"vx_min": -0.35}, {}, REVERSES, None),
        (BOTH_WAYS, {}, REVERSES, None),
        (BOTH_WAYS | {"use_interpolation": True}, {}, REVERSES, "Humble's pure pursuit"),
        ({}, {}, {"goal_tolerance": 0.04}, "yaw_goal_tolerance to 0.20"),
    ],
)
def test_a_setting_that_takes_the_robot_off_its_route_is_named(controller, other, settings, fault):
    found = findings(disagreements, controller, other, **settings)
    assert [fault in each for each in found] == [True] * bool(fault), found


@pytest.mark.parametrize(
    ("controller", "speed", "distance"),
    [(MPPI, 0.3, 1.4), (MPPI, 1.0, 2.8), ({"sim_time": 1.7}, 0.5, 0.85)],
)
def test_a_controller_that_slows_down_earlier_than_stated_is_named(controller, speed, distance):
    vehicle = replace(SLOW, speed=speed)
    (found,) = findings(hindrances, controller, vehicle=vehicle)
    assert found.endswith(f"set approach_distance to {distance:.2f}")
    assert not findings(hindrances, controller, vehicle=vehicle, approach_distance=distance)
