"""What every shell relies on: the inbox, the events, and the rule for repeats."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from whole_fleet_fixtures import Site

from ccbs_planner import Closures, InputError
from ccbs_planner.fleet import Cause, Stop, Task, TaskStatus, commands, events, tasks
from ccbs_planner.fleet.commands import Cancel, CloseLanes, Leave, Pause, Pin, Submit
from ccbs_planner.fleet.inbox import MAX_WAITING

TASK, OTHER = Task("t", [Stop("mid", dwell=1)]), Task("t", [Stop("east")])


def test_every_command_has_a_handler():
    assert set(Site({"a": "west"}).fleet._handlers) == set(commands.Command.__args__)


def test_events_are_numbered_with_no_gap_and_every_listener_gets_them_in_order():
    site, heard = Site({"a": "west"}, make_way=True), []
    site.fleet.listen(heard.append)
    first = site.apply(Pin("a", True))
    assert heard == [(first, events.RobotChanged("a", "", True, False, None, ""))]
    assert site.apply(Pin("a", True)) == first
    site.ask(a="mid")
    site.arrive(a="mid")
    assert [event.number for event in heard] == list(range(first, first + len(heard)))
    changes = [event.change for event in heard if isinstance(event.change, events.TaskChanged)]
    told = [(str(each.report.status), each.report.promised is not None) for each in changes]
    assert told == [("queued", False), ("active", False), ("active", True), ("done", True)]


def test_commands_from_other_threads_are_answered_by_the_step():
    site = Site({"a": "west"})
    sent = [Submit(Task(f"t{n}", [Stop("mid" if n else "moon")], at=1e3)) for n in range(1500)]
    with ThreadPoolExecutor(4) as threads:
        answers = list(threads.map(site.fleet.handle, sent))
    assert not site.view.open_count
    site.until(lambda: all(each.done() for each in answers))
    assert "unknown vertex 'moon'" in str(answers[0].exception())
    assert len({each.result() for each in answers[1:]}) == site.view.open_count == 1499
    assert len(site.view.open_tasks(1000)) == 1000


def test_a_full_inbox_refuses_all_but_a_pause_and_a_shutdown_answers_the_rest():
    fleet = Site({"a": "west"}).fleet
    waiting = [fleet.handle(Submit(OTHER)) for _ in range(MAX_WAITING)]
    assert "other commands are waiting" in str(fleet.handle(Submit(TASK)).exception(0))
    assert not fleet.handle(Pause()).done()
    fleet.shutdown()
    assert all("shutting down" in str(each.exception(0)) for each in waiting)


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(
    ("first", "task", "second", "outcome"),
    [
        ("", TASK, "", "repeat"),
        ("", OTHER, "", "refused"),
        ("one", TASK, "one", "repeat"),
        ("one", TASK, "", "repeat"),
        ("one", OTHER, "one", "new"),
        ("one", TASK, "restarted", "new"),
    ],
)
def test_a_task_under_the_id_of_one_that_has_ended(tmp_path, first, task, second, outcome, restart):
    site = Site({"a": "west"}, journal_file=tmp_path / "journal.json")
    site.apply(Submit(TASK, first))
    report = site.ended("t")
    if restart:
        site.fleet.shutdown()
        site.start()
    if outcome == "refused":
        with pytest.raises(InputError, match="has ended, and differs"):
            site.apply(Submit(task, second))
    else:
        site.apply(Submit(task, second))
    assert site.view.open_count == (outcome == "new")
    assert (site.view.task("t") == report) == (outcome != "new")


def test_under_an_open_id_the_same_task_is_a_repeat_and_another_is_refused():
    site = Site({"a": "west"})
    number = site.apply(Submit(TASK, "one"))
    assert site.apply(Submit(Task("t", [Stop("mid", dwell=1.0)]), "other")) == number
    with pytest.raises(InputError, match="is open already"):
        site.apply(Submit(OTHER, "one"))


def test_a_clients_task_is_no_repeat_of_a_goal_that_has_its_id():
    site = Site({"a": "west"}, make_way=True)
    site.ask(a="east")
    with pytest.raises(InputError, match="is open already"):
        site.apply(Submit(Task("goal-1", TASK.stops), "one"))


def test_a_task_from_python_may_have_actions_that_are_no_json():
    site, task = (
        Site({"a": "west"}),
        Task("t", [Stop("mid", actions=[{1: object(), "type": "print"}])]),
    )
    assert site.apply(Submit(task)) == site.apply(Submit(task))


def test_an_id_is_kept_until_so_many_later_tasks_have_ended():
    site = Site({"a": "west"})
    for task_id in ("t", *map(str, range(tasks.KEPT_ENDED))):
        assert site.view.task("t") or task_id == "t"
        site.apply(Submit(Task(task_id, TASK.stops)))
        site.apply(Cancel(task_id))
    assert site.view.task("t") is None
    site.apply(Submit(OTHER))
    assert site.view.open_count == 1


@pytest.mark.parametrize(
    ("trouble", "held_up", "ends"),
    [
        (lambda site: site.apply(CloseLanes(Closures(["east"]))), True, Cause.CUT_OFF),
        (lambda site: site.floor.stuck.add("a"), True, Cause.ROBOT_STUCK),
        (lambda site: site.floor.silent.add("a"), True, Cause.ROBOT_SILENT),
        (lambda site: site.apply(Leave("a")), False, Cause.ROBOT_LEFT),
        (lambda site: site.apply(Cancel("t")), False, Cause.CANCELLED),
        (lambda site: site.fleet.shutdown(), False, Cause.SHUTDOWN),
    ],
)
def test_a_program_can_read_why_a_task_is_held_up_and_why_it_ended(trouble, held_up, ends):
    site = Site({"a": "west_bay"})
    site.apply(Submit(Task("t", [Stop("east")], "a")))
    site.until(lambda: site.floor.place("a")[0] > -1)
    assert site.reports["t"].cause is Cause.NONE
    trouble(site)
    if held_up:
        assert site.until(lambda: site.reports["t"].cause) is ends
        assert site.reports["t"].status is TaskStatus.ACTIVE
    assert site.ended("t").cause is ends
