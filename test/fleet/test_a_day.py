"""Shifts with people, pallets and planned closures in them."""

import json
import math
from pathlib import Path

import pytest

from ccbs_planner import InputError
from ccbs_planner.cli import main
from ccbs_planner.fleet import Policy
from ccbs_planner.fleet.events import LanesCleared
from ccbs_planner.formats.shift import read_shift
from ccbs_planner.formats.shift_writer import write_shift
from ccbs_planner.simulation.shift import ShiftRun, operate

HOSPITAL = Path(__file__).parents[2] / "examples/hospital"
PLACES = {"west": [0, 0], "mid": [4, 0], "east": [8, 0], "nw": [0, 4], "ne": [8, 4]}
PLACES |= {"p1": [-2, 0], "p2": [-2, 4], "dock1": [10, 0], "dock2": [10, 4]}
LANES = "west-mid mid-east west-nw nw-ne ne-east p1-west p2-nw dock1-east dock2-ne"
ROADMAP = {
    "vertices": PLACES,
    "edges": [lane.split("-") for lane in LANES.split()],
    "parking": ["p1", "p2"],
    "groups": {"docks": ["dock1", "dock2"]},
}
WAIT = {"goal": "dock1", "wait": True}


def task(name, *stops, **keys):
    return {"id": name, "stops": [s if isinstance(s, dict) else {"goal": s} for s in stops]} | keys


class Day:
    def __init__(self, folder):
        self.file = folder / "day.json"

    def read(self, tasks, events=(), robots=1, **keys):
        fleet = [{"name": f"r{n}", "start": f"p{n}", "radius": 0.3} for n in (1, 2)[:robots]]
        shift = {"roadmap": ROADMAP, "robots": fleet, "tasks": tasks, "events": events}
        self.file.write_text(json.dumps(shift | keys))
        return read_shift(self.file)

    def __call__(self, *tasks, **keys):
        """The reports by id. `seen` has every step's time and poses."""
        run, self.seen, self.changes = (
            ShiftRun(self.read(tasks, **keys), policy=Policy(patience=20)),
            [],
            [],
        )
        run.fleet.listen(lambda event: self.changes.append((run.now, event.change)))
        outcome = operate(run, 2000, [lambda run: self.seen.append((run.now, run.poses.tolist()))])
        assert run.finished and outcome.clearance > 0
        return {each.id: each for each in outcome.tasks}

    def is_at(self, time, place, robot=0):
        poses = next(poses for now, poses in self.seen if now >= time)
        return math.dist(poses[robot][:2], PLACES[place]) < 0.1


@pytest.fixture
def day(tmp_path):
    return Day(tmp_path)


def test_only_a_release_at_the_stop_ends_a_wait(day):
    releases = [{"at": at, "release": "t"} for at in (2, 90)]
    assert day(task("t", WAIT, "west"), events=releases)["t"].status == "done"
    assert day.is_at(89, "dock1")


@pytest.mark.parametrize(("then", "status"), [("fail", "failed"), ("continue", "done")])
def test_a_wait_may_time_out(day, then, status):
    report = day(task("t", WAIT | {"timeout": 30, "on_timeout": then}))["t"]
    assert report.status == status and 42 < report.finished < 50


def test_a_task_fails_with_the_one_that_it_follows(day):
    tasks = [task("a", WAIT), task("b", "nw", after=["a"]), task("c", "nw", after=["b"])]
    reports = day(*tasks, events=[{"at": 30, "cancel": "a"}], robots=2)
    assert reports["b"].started is None and "'a'" in reports["b"].message
    assert reports["c"].cause == "earlier_undone"


def test_a_task_recurs_in_clock_time(day):
    reports = day(
        task("round", "nw", "west", at="06:01", every="2 min", until="06:06"), starts_at="06:00"
    )
    assert [round(reports[f"round:{n}"].started) for n in (1, 2, 3)] == [60, 180, 300]


def test_a_failed_task_is_tried_again_from_its_stop_and_amended(day):
    events = [{"at": 0, "close": {"vertices": ["dock1"], "owner": "fitter", "reason": "oil"}}]
    events += [{"at": 100, "retry": "t"}]
    events += [{"at": 101, "amend": {"id": "t", "stops": [{"goal": "nw"}, {"goal": "dock2"}]}}]
    assert day(task("t", "nw", "dock1"), events=events)["t"].stops_done == 2
    reports = [change.report for _, change in day.changes if hasattr(change, "report")]
    assert "'fitter' (oil)" in next(each.message for each in reports if each.status == "failed")


def test_a_higher_priority_passes_a_task_that_is_not_due(day):
    late, urgent = (
        task("late", "nw", at=100, robot="r1"),
        task("urgent", "mid", robot="r1", priority=1),
    )
    reports = day(late, task("next", "west", robot="r1"), urgent)
    assert reports["urgent"].finished < 20 and reports["next"].started > 100


def test_actions_take_their_time_and_need_a_robot_that_can(day):
    stop = {"goal": "west", "actions": [{"type": "lift"}]}
    assert 30 < day(task("t", stop), action_times={"lift": 30})["t"].finished < 36
    with pytest.raises(InputError, match="lift"):
        day(task("t", stop), action_times={"dock": 30})


def test_a_blocked_robot_goes_round_and_the_next_avoids_the_lane(day):
    pallet = {"at": 0, "obstacle": {"position": [5, 0], "radius": 0.4}}
    reports = day(task("a", "dock1", "p1"), events=[pallet])
    assert reports["a"].status == "done" and reports["a"].finished < 120
    assert all(math.dist(poses[0][:2], (5, 0)) > 0.7 for _, poses in day.seen)


def test_a_task_waits_for_the_last_owners_closure_to_end(day):
    closures = [
        {"edges": [["east", "dock1"]], "owner": f"o{end}", "until": end} for end in (60, 300)
    ]
    events = [{"at": 0, "close": each} for each in closures]
    reports = day(task("t", "dock1"), task("other", "nw", at=1), events=events)
    assert reports["other"].finished < 30 and 300 < reports["t"].finished < 330


def test_a_closed_lane_is_clear_when_its_last_robot_has_left(day):
    day(
        task("t", "dock2"), events=[{"at": 10, "close": {"edges": [["nw", "ne"], ["mid", "east"]]}}]
    )
    (time,) = [time for time, change in day.changes if isinstance(change, LanesCleared)]
    assert 10 < time < 25


def test_two_tasks_for_a_group_are_at_two_places_at_once(day):
    reports = day(*(task(name, {"goal": "docks", "dwell": 60}) for name in "ab"), robots=2)
    assert max(each.finished for each in reports.values()) < 100


def test_an_evacuation_parks_each_robot_with_its_task(day):
    events = [
        {"at": 20, "evacuate": True},
        {"at": 100, "evacuate": False},
        {"at": 150, "release": "t"},
    ]
    assert day(task("t", WAIT), events=events)["t"].status == "done"
    assert day.is_at(99, "p1") and day.is_at(149, "dock1")


def test_a_speed_limit_holds_at_once(day):
    events = [{"at": 1, "settings": {"speed_limit": 0.25}}]
    assert day(task("t", "east"), events=events)["t"].finished > 35


def test_the_hospitals_day_is_written_as_it_was_read(tmp_path):
    write_shift(shift := read_shift(HOSPITAL / "day.yaml"), tmp_path / "copy.yaml")
    copy = read_shift(tmp_path / "copy.yaml")
    assert (copy.tasks, copy.events, copy.action_times) == (
        shift.tasks,
        shift.events,
        shift.action_times,
    )


@pytest.mark.parametrize("flag", [[], ["--fleet"]])
def test_operate_takes_a_fleet_file(day, tmp_path, flag):
    day.read(
        [task("t", {"goal": "dock1", "actions": [{"type": "dock"}]})],
        robots=0,
        action_times={"dock": 5},
    )
    robots = [{"name": "plain"}, {"name": "docker", "link": "nav2", "actions": ["dock"]}]
    fleet, report = tmp_path / "fleet.json", tmp_path / "report.json"
    fleet.write_text(json.dumps({"defaults": {"radius": 0.3, "speed": 1}, "robots": robots}))
    assert main(["operate", str(day.file), *flag, str(fleet), "--report", str(report)]) == 0
    assert json.loads(report.read_text())["tasks"][0]["robot"] == "docker"
