"""Goals: through the planner while one plan can do, and as tasks when it can't."""

import math
from dataclasses import replace

import pytest
from whole_fleet_fixtures import SITE, Site

from ccbs_planner import Closures, InputError, Status, Zone
from ccbs_planner.execution import State
from ccbs_planner.fleet import Stop, Task, TaskStatus
from ccbs_planner.fleet.commands import (
    CloseLanes,
    OfferPlan,
    Pause,
    Submit,
)
from ccbs_planner.fleet.goal_requests import Goal, GoalRequest
from ccbs_planner.fleet.goals.service import MAX_WAITING

SHORT_WAY = Closures(edges=[("mid", "east")])


def test_requests_are_served_in_order_by_the_planner_and_a_failure_changes_nothing():
    site = Site({"a": "west_bay", "b": "east_bay"})
    ids = [site.send(a="ne"), site.send(a="east_bay"), site.send(b="mid_bay")]
    site.arrive(a="ne", b="mid_bay")
    assert list(site.answers) == ids == [request.id for request in site.planner.requests]
    assert [bool(site.answers[each].plan) for each in ids] == [True, False, True]
    assert "keep the tolerance" in site.answers[ids[1]].outcome.message
    assert not site.view.coordinated


@pytest.mark.parametrize("make_way", [False, True])
@pytest.mark.parametrize(
    ("goals", "fields", "cause"),
    [
        ([], {}, "no robots"),
        ([Goal("ghost", Stop("east"))], {}, "'ghost' is not in the fleet"),
        ([Goal("a", Stop("east")), Goal("a", Stop("ne"))], {}, "named twice"),
        ([Goal("a", Stop("eastt"))], {}, "did you mean 'east'"),
        ([Goal("a", Stop((40, 40)))], {}, "40"),
        ([Goal("a", Stop("east"), stated={"radius": 0.1})], {}, "its radius is 0.25, not 0.1"),
        ([Goal("a", Stop("east"), stated={"drive": "holonomic"})], {}, "its drive is diff"),
        ([Goal("a", Stop("east"), start="ne")], {}, "leave the start out"),
        ([Goal("a", Stop("east"), start_time=math.nan)], {}, "start time"),
        ([Goal("a", None)], {}, "no robot of the request has a goal"),
        ([Goal("a", None), Goal("b", Stop("ne"))], {}, "can't be parked"),
        ([Goal("a", Stop("east"))], {"options": {"mode": "best"}}, "mode"),
        ([Goal("a", Stop("east"))], {"closed": Closures(edges=[("nw", "mid")])}, "no edge joins"),
        ([Goal("a", Stop("east"))], {"frame": "odom"}, "in the frame 'odom'"),
    ],
)
def test_a_bad_request_is_refused_and_the_robot_keeps_its_goal(goals, fields, cause, make_way):
    site = Site({"a": "west_bay", "b": "east_bay"}, make_way=make_way)
    site.ask(a="west")
    site.request(GoalRequest("bad", goals, **fields))
    outcome = site.until(lambda: site.answers.get("bad")).outcome
    assert isinstance(outcome, InputError) and cause in str(outcome)
    site.arrive(a="west")


def test_timestamps_and_expected_arrivals_come_true_and_a_heading_is_taken():
    site = Site({"a": "west_bay", "b": "east_bay"})
    answer = site.ask(a=Stop("east_bay", heading=-2.0), b="mid_bay")
    assert all(each.vehicle for each in answer.plan.trajectories)
    planned = answer.start_time + answer.plan.trajectories[0].arrival
    assert site.status("a").expected_arrival == pytest.approx(planned, abs=1.5)
    site.until(lambda: site.status("a").arrived)
    assert site.floor.now == pytest.approx(planned, abs=0.7)
    assert site.floor.bodies["a"].poses[0, 2] == pytest.approx(-2.0, abs=0.05)


def test_a_robot_that_has_stood_so_far_gets_a_timed_trajectory_too():
    site = Site({"a": "west_bay", "b": "east_bay"})
    site.ask(a="ne")
    site.run(2)
    assert all(each.vehicle for each in site.ask(b="mid_bay").plan.trajectories)
    site.arrive(a="ne", b="mid_bay")


def test_when_timing_takes_too_long_the_plan_is_made_at_constant_speed():
    site = Site({"a": "west_bay"})
    site.planner.can_time = False
    assert site.ask(a="ne").plan
    assert [request.robots[0].timed for request in site.planner.requests] == [True, False]
    site.arrive(a="ne")


def test_only_so_many_requests_wait_and_a_shutdown_answers_them_all():
    site = Site({"a": "west"})
    ids = [site.send(a="east") for _ in range(MAX_WAITING + 1)]
    site.fleet.shutdown()
    assert "busy" in str(site.answers[ids[-1]].outcome)
    assert {site.answers[each].outcome.status for each in ids[:-1]} == {Status.CANCELLED}


def test_a_request_waits_for_a_first_pose_but_not_for_ever():
    site = Site({"a": "west", "b": "ne"})
    site.floor.silent = {"b"}
    assert "robot 'b': no odometry" in str(site.ask(a="mid").outcome)
    request_id = site.send(a="mid")
    site.run(5)
    site.floor.silent = set()
    assert site.until(lambda: site.answers.get(request_id)).plan


@pytest.mark.parametrize("make_way", [False, True])
def test_a_robot_at_its_goal_makes_way_only_if_a_setting_lets_it(make_way):
    site = Site({"a": "mid_bay", "b": "west_bay"}, make_way=make_way)
    site.ask(a="west")
    site.arrive(a="west")
    site.apply(Submit(Task("t", [Stop("east")], "b")))
    report = site.ended("t")
    assert report.status is (TaskStatus.DONE if make_way else TaskStatus.FAILED)
    assert site.floor.is_at("a", "west") is not make_way
    assert make_way or "'a' is in the way" in report.message


def test_a_robot_that_stays_at_a_goal_makes_way_again_after_its_next_task():
    site = Site({"a": "mid_bay", "b": "west_bay"})
    site.ask(a="mid")
    site.arrive(a="mid")
    site.apply(Submit(Task("move", [Stop("west")], "a")))
    site.ended("move")
    site.apply(Submit(Task("pass", [Stop("east")], "b")))
    assert site.ended("pass").status is TaskStatus.DONE


def test_a_task_in_mid_plan_stops_the_fleet_once_and_no_goal_is_lost():
    site = Site({"a": "west_bay", "b": "east_bay", "c": "mid_bay"})
    site.ask(SHORT_WAY, a="east_bay", b="west_bay")
    site.until(lambda: site.floor.place("a")[0] > -1)
    site.apply(Submit(Task("t", [Stop("east"), Stop("mid_bay")], "c")))
    site.until(lambda: site.status("a").task)
    assert not any(body.velocities[0, 0] for body in site.floor.bodies.values())
    site.arrive(a="east_bay", b="west_bay", c="mid_bay")
    for name in "ab":  # the closure held for these two alone
        assert site.floor.passed(name, "ne")
    assert not site.floor.passed("c", "ne")

    assert site.ask(a="mid").plan
    assert not site.view.coordinated and len(site.planner.requests) == 2
    site.arrive(a="mid")
    assert site.floor.tracks["a"][-20][1] == pytest.approx(0, abs=0.05)


def test_as_a_task_a_goal_is_answered_with_its_plan_and_replaces_the_one_before():
    site = Site({"a": "west_bay"}, make_way=True)
    site.run(2)
    replaced, answer = site.send(a="ne"), site.ask(a=Stop("east", heading=2.0))
    assert answer.plan.trajectories[0].waypoints[-1].vertex == "east"
    assert site.answers[replaced].outcome.status is Status.CANCELLED
    assert site.until(lambda: site.status("a").expected_arrival) > site.floor.now + 3
    site.arrive(a="east")
    assert site.status("a").goal.vertex == "east"
    assert site.floor.bodies["a"].poses[0, 2] == pytest.approx(2.0, abs=0.05)
    assert not site.planner.requests and not site.floor.passed("a", "ne")


def test_a_goal_that_stays_cut_off_is_answered_with_the_cause():
    site = Site({"a": "west"})
    site.apply(CloseLanes(Closures(["mid_bay"])))
    outcome = site.ask(a="mid_bay").outcome
    assert outcome.status is Status.INFEASIBLE and "cut off" in outcome.message


def test_one_plan_serves_a_roadmap_with_zones():
    site = Site({"a": "west"}, SITE.with_zones([Zone("door", ["mid"])]))
    assert site.ask(a="east").plan and not site.view.coordinated


def test_the_fleet_drives_on_past_a_dead_planner_and_asks_again_when_it_is_back():
    site = Site({"a": "west_bay", "b": "mid_bay"})
    site.ask(a="ne")
    site.planner.dead = True
    request_id = site.send(b="east")
    site.run(1)
    site.planner.dead = False
    site.arrive(a="ne", b="east")
    assert [each.id for each in site.planner.requests[1:]] == [request_id] * 2
    assert not site.view.coordinated


@pytest.mark.parametrize("recover", [False, True])
@pytest.mark.parametrize("fate", ["dead", "ready"])
def test_with_a_planner_that_stays_away_goals_become_tasks_or_fail(recover, fate):
    site = Site({"a": "west_bay", "b": "mid_bay"}, recover=recover)
    site.ask(a="ne")
    setattr(site.planner, fate, fate == "dead")
    answer = site.ask(b="east")
    assert answer.outcome.status is (Status.FEASIBLE if recover else Status.TIMEOUT)
    site.arrive(a="ne", b="east" if recover else "mid_bay")


def test_resume_plans_a_stray_again_with_the_closures_of_its_request():
    site = Site({"a": "west_bay", "b": "east_bay"}, recover=False)
    site.ask(SHORT_WAY, a="east")
    site.floor.bodies["a"].poses[0, 1] += 0.3
    site.run(10)
    assert site.status("a").state is State.OFF_PATH
    site.apply(Pause(False))
    site.arrive(a="east")
    assert site.answers["resume"].plan and site.floor.passed("a", "ne")


def test_a_plan_from_elsewhere_is_driven_only_while_one_plan_can_do():
    site = Site({"a": "west"})
    there = site.ask(a="mid").plan
    site.arrive(a="mid")
    site.apply(OfferPlan("misplaced", there, site.floor.now))
    assert "from its start" in str(site.until(lambda: site.answers.get("misplaced")).outcome)
    site.apply(Submit(Task("back", [Stop("west")])))
    site.apply(OfferPlan("busy", there, site.floor.now))
    site.ended("back")
    assert "tasks are open" in str(site.answers["busy"].outcome)
    site.run(1)
    site.apply(OfferPlan("good", replace(there), site.floor.now))
    site.arrive(a="mid")
    assert site.answers["good"].plan
