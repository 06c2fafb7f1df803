"""Who does which task, and in which order."""

import itertools
import logging
import sys

import numpy as np
import pytest
from fleet_fixtures import Site, loop, star

from ccbs_planner import Closures, InputError
from ccbs_planner.fleet import AssignmentRule, Cause, Policy, Stop, TaskReport, TaskStatus, commands
from ccbs_planner.fleet.dispatch.matching import match
from ccbs_planner.fleet.dispatch.rule import load_rule


def order_of_starts(site):
    return sorted(site.ended, key=lambda task: site.ended[task].started)


def line(**arguments):
    """Bays every 4 m along one lane."""
    vertices = {f"v{n}": (4 * n, 0) for n in range(6)} | {f"b{n}": (4 * n, 2) for n in range(6)}
    return Site(
        vertices, "v0-v1-v2-v3-v4-v5 " + " ".join(f"v{n}-b{n}" for n in range(6)), **arguments
    )


@pytest.mark.parametrize("seed", range(20))
def test_a_matching_has_the_most_pairs_and_of_those_the_least_cost(seed):
    rng = np.random.default_rng(seed)
    costs = np.where(rng.random((4, 5)) < 0.5, rng.uniform(-1e5, 100, (4, 5)), np.inf)

    def worth(pairs):
        allowed = [costs[pair] for pair in pairs if costs[pair] < np.inf]
        return -len(allowed), round(sum(allowed), 6)

    best = min(worth(enumerate(columns)) for columns in itertools.permutations(range(5), 4))
    assert worth(match(costs)) == best and len(match(costs)) == -best[0]


def test_robots_are_matched_together_and_not_one_task_at_a_time():
    site = line()
    site.add("a", "b2")
    site.add("b", "b5")
    middle, end = site.send("", Stop("b3", dwell=40)), site.send("", Stop("b0", dwell=40))
    site.finish(60)
    assert (site.ended[middle].robot, site.ended[end].robot) == ("b", "a")


@pytest.mark.parametrize("urgent_robot", ["", "a"])
@pytest.mark.parametrize("usual_robot", ["", "a"])
def test_an_urgent_task_is_begun_next(usual_robot, urgent_robot):
    site = star()
    site.add("a", "west")
    usual = [site.send(usual_robot, "east", "west") for _ in range(3)]
    site.run(2)
    urgent = site.send(urgent_robot, "north", priority=1)
    site.finish(120)
    assert order_of_starts(site)[:2] == [usual[0], urgent]


@pytest.mark.parametrize("robot", ["", "a"])
def test_a_priority_can_be_raised_and_lowered(robot):
    site = star()
    site.add("a", "west")
    tasks = [site.send(robot, "east", "west") for _ in range(4)]
    site.run(2)
    site.fleet.set_priority(tasks[3], 5)
    site.fleet.set_priority(tasks[1], -1)
    site.finish(120)
    assert order_of_starts(site) == [tasks[index] for index in (0, 3, 2, 1)]


def test_an_urgent_task_whose_time_has_not_come_holds_up_no_other():
    site = star()
    site.add("a", "west")
    later, now = site.send("a", "north", at=50, priority=1), site.send("a", "east")
    site.finish(70)
    assert site.ended[now].finished < 15 and site.ended[later].started >= 50


def test_a_deadline_goes_before_nearness_only_if_it_presses():
    for deadline, first in ((20, 1), (2000, 0)):
        site = star()
        site.add("a", "west")
        tasks = site.send("", Stop("mid", dwell=30)), site.send("", "east", deadline=deadline)
        site.finish(70)
        assert order_of_starts(site)[0] == tasks[first] and not site.ended[tasks[1]].late


def test_deadlines_that_only_press_together_are_met():
    site = star()
    site.add("a", "mid")
    for _ in range(30):
        site.send("", Stop("mid", dwell=10))
    dated = [site.send("", "east", "west", deadline=330) for _ in range(10)]
    site.finish(700)
    assert not any(site.ended[task].late for task in dated)


@pytest.mark.parametrize(("robot", "priority"), [("", 0), ("", 1), ("a", 0), ("a", 1)])
@pytest.mark.parametrize("victims_robot", ["", "a"])
def test_nobody_starves_behind_an_endless_stream(robot, priority, victims_robot):
    site = line()
    site.add("a", "b0")
    site.send("a", Stop("b0", dwell=3))
    victim = site.send(victims_robot, "b5")
    site.step()
    while victim not in site.ended:
        assert site.now < 400
        while site.fleet.open_count < 5:
            site.send(robot, "v0", "b0", priority=priority)
        site.step()


def test_a_task_that_is_not_begun_moves_to_a_better_robot():
    site = line()
    site.add("a", "b0")
    site.send("a", Stop("b0", dwell=9))
    task = site.send("", "b5")
    site.run(2)
    assert (site.fleet.task(task).robot, site.fleet.task(task).started) == ("a", None)
    site.add("b", "b4")
    site.finish(15)
    assert site.ended[task].robot == "b"


def test_only_a_capable_robot_is_chosen_and_a_lack_is_named_at_once():
    site = star()
    site.add("near", "north", capabilities=["lift"])
    site.add("tug", "west", capabilities=["tow", "cold"])
    pallet = site.send("", "east", requires=["tow"])
    nobody = site.send("", "south", requires=["tow", "lift"])
    wrong = site.send("near", "south", requires=["tow", "lift"])
    assert site.finish(20) == ["done", "failed", "failed"]
    assert site.ended[pallet].robot == "tug"
    assert site.ended[nobody].message == "no robot has what it requires: lift, tow"
    assert site.ended[wrong].message == "robot 'near' lacks what it requires: tow"
    assert max(site.ended[task].finished for task in (nobody, wrong)) < 1


@pytest.mark.parametrize("hindrance", ["capability", "closure"])
def test_thousands_of_tasks_that_cannot_begin_hide_no_other(hindrance):
    site = star(patience=1000)
    site.add("a", "west")
    site.add("tug", "south", capabilities=["tow"])
    site.send("tug", Stop("south", dwell=1000))
    site.fleet.close(Closures(["north"]))
    for _ in range(2000):
        site.send("", "east", requires=["tow"]) if hindrance == "capability" else site.send(
            "", "north"
        )
    last = site.send("", "east")
    site.run(30)
    assert site.ended[last].robot == "a"


def test_a_pinned_robot_takes_only_what_no_other_can_do():
    site = star()
    site.add("pinned", "north", capabilities=["tow"])
    site.add("busy", "west")
    site.fleet.pin("pinned")
    site.send("busy", Stop("west", dwell=60))
    plain, heavy = site.send("", "east"), site.send("", "south", requires=["tow"], at=30)
    site.finish(90)
    assert (site.ended[plain].robot, site.ended[heavy].robot) == ("busy", "pinned")


def test_a_robot_that_is_left_with_a_load_takes_no_other():
    site = star()
    site.add("a", "west")
    first = site.send("", Stop("west", cargo="pick"), Stop("mid", cargo="drop"))
    second = site.send("", Stop("north", cargo="pick"), Stop("south", cargo="drop"))
    site.run(3)
    assert site.fleet.task(second).robot == "a"
    site.fleet.cancel(first)
    site.run(100)
    assert site.report("a").loaded and "load on board" in site.fleet.task(second).message
    site.send("a", Stop("west", cargo="drop"))
    assert site.finish(40) == ["cancelled", "done", "done"]
    assert not site.report("a").loaded


def test_a_loaded_robots_own_transport_waits_for_a_task_that_unloads_it():
    site = star()
    site.add("a", "west")
    first = site.send("a", Stop("west", cargo="pick"), Stop("east", cargo="drop"))
    second = site.send("a", Stop("north", cargo="pick"), Stop("south", cargo="drop"))
    site.run(3)
    site.fleet.cancel(first)
    site.run(100)
    assert site.fleet.task(second).cause is Cause.ROBOT_LOADED
    drop = site.send("a", Stop("west", cargo="drop"))
    assert site.finish(40) == ["cancelled", "done", "done"]
    assert site.ended[drop].finished <= site.ended[second].started


def test_only_one_older_task_goes_before_a_robots_own():
    site = star()
    site.add("a", "west")
    for _ in range(8):
        site.send("", "east", "west")
    site.run(1)
    own = site.send("a", "north")
    site.finish(300)
    assert order_of_starts(site).index(own) == 2


@pytest.mark.parametrize(("usual_robot", "dated_robot"), [("a", ""), ("", "a")])
def test_a_pressing_deadline_counts_between_named_and_other_tasks(usual_robot, dated_robot):
    site = star()
    site.add("a", "west")
    for _ in range(4):
        site.send(usual_robot, "east", "west")
    site.run(1)
    dated = site.send(dated_robot, "north", deadline=45)
    site.finish(200)
    assert not site.ended[dated].late


@pytest.mark.parametrize("robot", ["b", ""])
def test_a_task_waits_for_as_long_as_a_paused_robot_blocks_its_way(robot):
    site = star(patience=10)
    site.add("a", "mid")
    site.add("b", "west")
    site.fleet.pause_robot("a")
    task = site.send(robot, "west", "east")
    site.run(60)
    assert "paused" in site.fleet.task(task).message
    site.fleet.resume_robot("a")
    assert site.finish(40) == ["done"]


def test_no_priority_puts_a_pick_between_a_pick_and_its_drop():
    site = star()
    site.add("a", "west")
    pick, drop = (
        site.send("a", Stop("east", cargo="pick")),
        site.send("a", Stop("west", cargo="drop")),
    )
    site.run(1)
    named = site.send("a", Stop("north", cargo="pick"), Stop("south", cargo="drop"), priority=2)
    unnamed = site.send("", "north", priority=1)
    site.finish(90)
    assert order_of_starts(site) == [pick, drop, named, unnamed]


def test_a_paused_robot_stops_keeps_its_task_and_is_gone_round():
    site = loop(patience=20)
    a = site.add("a", "sw")
    site.add("b", "west")
    own, next_own = site.send("", "se"), site.send("a", "ne", at=1)
    site.run(6)
    site.fleet.pause_robot("a")
    site.run(1)
    place, other = a.position, site.send("", "east")
    site.run(100)
    assert a.position == place and site.ended[other].robot == "b"
    assert (str(site.report("a").state), site.report("a").paused) == ("paused", True)
    waiting = site.fleet.task(own)
    assert (waiting.robot, waiting.cause, waiting.expected_finish) == (
        "a",
        Cause.ROBOT_PAUSED,
        None,
    )
    site.fleet.resume_robot("a")
    assert site.finish(30) == ["done"] * 3
    assert site.ended[own].finished < site.ended[next_own].finished


def test_a_paused_robot_may_be_switched_off_and_an_action_is_finished_first():
    site = star(patience=10)
    a = site.add("a", "west")
    task = site.send("a", Stop("west", actions=[{"seconds": 5}]), "east")
    site.run(2)
    site.fleet.pause_robot("a")
    site.run(5)
    assert site.fleet.task(task).stops_done == 1 and site.is_at("a", "west")
    a.silent = True
    site.run(60)
    a.silent = False
    site.fleet.resume_robot("a")
    assert site.finish(20) == ["done"] and len(a.actions) == 1


class FurthestFirst(AssignmentRule):
    def costs(self, offers):
        return -offers.arrival


class Picky(AssignmentRule):
    def costs(self, offers):
        costs = super().costs(offers)
        costs[[name == "near" for name in offers.robots]] = np.inf
        return costs


class Broken(AssignmentRule):
    def costs(self, offers):
        return [[0.0]]


@pytest.mark.parametrize(
    ("rule", "robot"), [(FurthestFirst, "far"), (Picky, "far"), (Broken, "near")]
)
def test_a_sites_own_rule_chooses_among_the_able_robots(rule, robot, caplog):
    site = line(assignment=rule())
    site.add("near", "b1", capabilities=["tow"])
    site.add("far", "b4", capabilities=["tow"])
    site.add("unable", "b5")
    with caplog.at_level(logging.ERROR):
        task = site.send("", "b0", requires=["tow"])
        site.finish(30)
    assert site.ended[task].robot == robot
    assert len(caplog.records) == (rule is Broken)


def test_a_rule_is_loaded_by_name_or_refused_with_the_cause(monkeypatch):
    monkeypatch.setitem(sys.modules, "site_rules", sys.modules[__name__])
    assert isinstance(load_rule("site_rules:Picky"), Picky)
    for name, cause in (
        ("site_rules.Picky", "module:Class"),
        ("no_rules:Picky", "No module named 'no_rules'"),
        ("site_rules:Fussy", "no attribute 'Fussy'"),
        ("builtins:dict", "is no AssignmentRule"),
    ):
        with pytest.raises(InputError, match=cause):
            load_rule(name)
    with pytest.raises(InputError, match="must be an AssignmentRule"):
        Policy(assignment=Picky)


def test_a_task_that_a_client_remembers_may_name_a_robot_that_is_gone():
    site = star()
    site.add("a", "west")
    site.run(1)
    site.fleet._apply(commands.Remember(TaskReport("old", "gone", TaskStatus.DONE)))
    assert site.fleet.task("old").robot == "gone"
