"""What a fleet accepts it survives, and the rest it refuses with the cause."""

import json
import time

import pytest
from service_fixtures import PATIENCE
from whole_fleet_fixtures import Site

from ccbs_planner import Closures, InputError
from ccbs_planner.fleet import Stop, Task, TaskStatus, commands, desk
from ccbs_planner.fleet.commands import Cancel, Pause, Submit
from ccbs_planner.fleet.inbox import MAX_WAITING
from ccbs_planner.fleet.refusals import Unavailable
from ccbs_planner.service.journal import orders

LANE = Closures(edges=[("west", "mid")])


@pytest.fixture
def site(tmp_path):
    site = Site({"a": "west_bay"}, journal_file=tmp_path / "fleet.db")
    site.step()
    yield site
    site.journal.close()


def restart(site):
    site.fleet.shutdown(keep_tasks=True)
    site.start()


def printing(name, label):
    return Task(name, [Stop("east", actions=[{"type": "print", "parameters": {"label": label}}])])


def nested(depth):
    value = []
    for _ in range(depth):
        value = [value]
    return value


def test_140_tasks_of_a_megabyte_each_come_back(site):
    tasks = [printing(f"t{number}", "x" * 10**6) for number in range(140)]
    for task in tasks:
        site.apply(Submit(task))
    restart(site)
    assert site.view.unfinished() == tasks
    history = site.journal.history
    assert len(json.dumps(history.tasks())) < 10**5 < len(json.dumps(history.task("t7")))


def test_the_open_tasks_have_a_limit_that_a_burst_or_a_restart_does_not_lift(site, monkeypatch):
    monkeypatch.setattr(orders, "MAX_OPEN_BYTES", 2**20)
    first, second, third = (Submit(printing(name, "x" * 400_000)) for name in "abc")
    site.apply(first)
    site.apply(second)
    for _ in range(2):
        with pytest.raises(Unavailable, match="together be larger than the limit of 1 MB"):
            site.apply(third)
        site.apply(first)  # A repeat takes no room.
        restart(site)
    site.apply(Cancel("a"))
    site.apply(third)
    assert site.view.open_count == 2


@pytest.mark.parametrize(
    ("label", "cause"),
    [
        (lambda: "x" * 2**24, "larger than the limit of 16 MB"),
        (lambda: nested(100), "nested deeper than the limit"),
        (lambda: nested(100_000), "nested too deeply"),
    ],
)
def test_a_task_that_could_not_be_read_back_is_refused(site, label, cause):
    with pytest.raises(InputError, match=cause):
        site.apply(Submit(printing("t", label())))
    assert not site.view.open_count


def test_odd_text_and_numbers_come_back_as_they_were(site):
    labels = ["\0\ud800\uffff\ufdd0'\"\\", 10**300, 1e-320, float("inf"), nested(50), {"": None}]
    tasks = [printing(f"\ufdd0 '{n}' \U0001f916", label) for n, label in enumerate(labels)]
    tasks += [Task("007", [Stop("east", 1e300, 1e7)], at=-1e300, deadline=-1e300)]
    for task in tasks:
        site.apply(Submit(task))
    restart(site)
    assert site.view.unfinished() == tasks
    assert [each["id"] for each in site.journal.history.tasks()] == [task.id for task in tasks]


@pytest.mark.parametrize(
    ("key", "factor", "unit"),
    [
        ("at", 1e3, "milliseconds"),
        ("at", 1e6, "microseconds"),
        ("at", 1e9, "nanoseconds"),
        ("at", 1, "Unix time"),
        ("deadline", 1, "Unix time"),
    ],
)
def test_a_time_years_ahead_is_refused_with_its_likely_unit(site, key, factor, unit):
    with pytest.raises(InputError, match=rf"`{key}` .* years ahead.* looks like {unit}"):
        site.apply(Submit(Task("t", [Stop("east")], "a", **{key: time.time() * factor})))
    site.apply(Submit(Task("next", [Stop("west")], "a")))
    assert site.ended("next").status is TaskStatus.DONE


@pytest.mark.parametrize(
    "stopping", [Pause(), commands.PauseRobot("a"), commands.CloseLanes(LANE), Cancel("open")]
)
def test_what_stops_robots_goes_first_and_every_command_is_answered(stopping):
    site = Site({"a": "west_bay"})
    site.apply(Submit(Task("open", [Stop("east")])))
    flood = [site.fleet.handle(commands.Pin("a", bool(number % 2))) for number in range(12_000)]
    urgent = site.fleet.handle(stopping)
    site.step()
    assert urgent.result(0).changed and urgent.result().event < flood[1].result(0).event
    while not all(each.done() for each in flood):
        site.fleet.serve()
    refusals = [str(each.exception()) for each in flood if each.exception()]
    assert refusals == ["10,000 other commands are waiting"] * (12_000 - MAX_WAITING)


def test_a_command_that_goes_first_overtakes_none_that_it_undoes():
    site = Site({"a": "west_bay"})
    sent = [Pause(False), commands.OpenLanes(LANE), Submit(Task("t", [Stop("east")]))]
    sent += [Pause(), commands.CloseLanes(LANE), Cancel("t")]
    answers = [site.fleet.handle(command) for command in sent]
    site.until(lambda: all(each.done() for each in answers))
    assert site.view.paused and site.view.closed == LANE
    assert site.view.task("t").status is TaskStatus.CANCELLED


def test_clients_get_only_a_turn_between_two_steps(monkeypatch):
    monkeypatch.setattr(desk, "_TURN", -1)
    fleet = Site({"a": "west_bay"}).fleet
    answers = [fleet.handle(Pause()) for _ in "12"] + [fleet.read(bool) for _ in "12"]
    fleet.step(0)
    assert [each.done() for each in answers] == [True, False, True, False]
    fleet.shutdown()
    assert answers[3].result(PATIENCE)
