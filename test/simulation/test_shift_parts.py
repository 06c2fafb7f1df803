"""What stands around a shift's run: its schedule, its records and its random work."""

import itertools
import math

import numpy as np
import pytest

from ccbs_planner import Edge, InputError, Roadmap, Vehicle
from ccbs_planner.execution import Tracking
from ccbs_planner.fleet.reports import (
    PlanningEffort,
    RobotReport,
    RobotState,
    TaskReport,
    TaskStatus,
)
from ccbs_planner.model.shift import Event, EventKind, Shift, ShiftRobot
from ccbs_planner.model.task import Stop, Task
from ccbs_planner.simulation.clearance import ClearanceWatch
from ccbs_planner.simulation.random_work import with_fleet_of, with_random_tasks
from ccbs_planner.simulation.recording import Recording
from ccbs_planner.simulation.shift_report import ShiftOutcome
from ccbs_planner.simulation.shift_tasks import TaskSchedule

NAMES = [f"dock{i}" for i in range(5)] + [f"pack{i}" for i in range(5)]
LANE = Roadmap(
    {name: (0.5 * i, 0) for i, name in enumerate([*NAMES, "trap"])},
    [*itertools.pairwise(NAMES), Edge("pack4", "trap", one_way=True)],
)
ROBOTS = [ShiftRobot(Vehicle("a", 0.3), "dock0"), ShiftRobot(Vehicle("b", 0.2), "pack4")]


def task(name, robot="", at=0):
    return Task(name, [Stop("dock1")], robot, at)


def test_a_task_waits_for_its_time_for_those_before_it_and_for_its_robot():
    tasks = [task("late", "a", 9), task("next", "a"), task("any", at=3), task("away", "b")]
    schedule = TaskSchedule(tasks, away=["b"])

    def due(now):
        return [each.id for each in schedule.due(now)]

    assert (due(0), due(3)) == ([], ["any"])
    schedule.remove("late")
    schedule.set_away("b", False)
    assert (due(4), due(100), len(schedule)) == (["next", "away"], [], 0)


def test_the_least_clearance_is_found_between_steps_and_among_many():
    rng = np.random.default_rng(0)
    paths = rng.uniform(0, 60, (30, 3)) + rng.normal(0, 0.2, (100, 30, 3)).cumsum(axis=0)
    watch = ClearanceWatch([Vehicle(str(i), 0.1) for i in range(30)])
    for poses in paths:
        watch.add(poses)
    watch.check()
    fine = np.linspace(paths[:-1], paths[1:], 100)[..., :2] @ (1, 1j)
    pairs = itertools.combinations(range(30), 2)
    least, *closest = min(
        (abs(fine[..., i] - fine[..., j]).min(), str(i), str(j)) for i, j in pairs
    )
    assert (watch.least, watch.closest) == (pytest.approx(least - 0.2, abs=1e-3), tuple(closest))


def test_a_robot_that_is_lifted_over_another_or_is_away_touches_nothing():
    watch = ClearanceWatch([robot.vehicle for robot in ROBOTS])
    for x in (-1, 2, math.nan):
        watch.jump()
        watch.add(np.array([[0, 0, 0], [x, 0, 0]]))
    watch.check()
    assert watch.least == pytest.approx(0.5)


def test_a_recording_is_small_true_to_a_centimetre_and_knows_the_waits():
    times = np.arange(0, 200, 0.2)
    x, yaw = np.clip(times - 50, 0, 10) ** 2 / 20, np.clip(times - 100, 0, 9)
    recording = Recording(Shift(LANE, ROBOTS))
    for t, *pose in zip(times, x, 0 * x, (yaw + math.pi) % math.tau - math.pi):
        state = RobotState.WAITING if 10.1 < t < 40.1 else RobotState.IDLE
        recording.add(t, [pose, [math.nan] * 3], [RobotReport("a", state)])
    motion = recording.motions()[0]
    assert len(motion) < 50
    assert np.interp(times, motion[:, 0], motion[:, 1]) == pytest.approx(x, abs=0.01)
    assert np.interp(times, motion[:, 0], motion[:, 3]) == pytest.approx(yaw, abs=0.05)
    assert recording.waits().tolist() == [[0, 0, pytest.approx(30)]]
    states = [[span.state for span in spans] for spans in recording.spans]
    assert states == [["idle", "waiting", "idle"], ["away"]]


def test_the_figures_of_a_shift():
    tasks = [task("1", at=5), task("2"), task("3"), task("4")]
    reports = [
        TaskReport("1", "a", TaskStatus.DONE, started=10, finished=40, waited=6),
        TaskReport("2", "b", TaskStatus.DONE, started=1, finished=11),
        TaskReport("3", "b", TaskStatus.ACTIVE, started=80, message="the lane is closed"),
        TaskReport("4", "", TaskStatus.CANCELLED, finished=3),
    ]
    effort = PlanningEffort(9, 0.5, 0.1)
    outcome = ShiftOutcome(Shift(LANE, ROBOTS, tasks), 100, reports, effort, -0.01, ("a", "b"))
    assert not outcome.ok
    assert outcome.summary().splitlines() == [
        "tasks            2 of 4 done, 1 open, 1 cancelled",
        "time             100.0 s",
        "tasks per hour   72.0",
        "robots           2, busy 30% of the time",
        "a task takes     20.0 s, after 3.0 s in the queue",
        "waiting time     3.0 s per task, for other robots",
        "planning time    250.0 ms per task; the longest round took 100.0 ms",
        "least clearance  -0.010 m (a and b)",
        "contact          YES",
        "open             3 of b: the lane is closed",
    ]


def test_random_tasks_go_between_the_named_stations_at_the_rate():
    shift = Shift(LANE, ROBOTS, [task("t2")])
    options = {"pickups": ["dock*"], "dropoffs": ["pack1", "dock0"], "per_hour": 360}
    tasks = with_random_tasks(shift, 1000, **options).tasks[1:]
    assert len({each.id for each in tasks} - {"t2"}) == 1000
    ends = {tuple(stop.goal for stop in each.stops) for each in tasks}
    assert ends == set(itertools.product(NAMES[:5], ["pack1", "dock0"])) - {("dock0", "dock0")}
    assert tasks[-1].at == pytest.approx(10_000, rel=0.1)
    with pytest.raises(InputError, match="'trap' matches no vertex that the robots can reach"):
        with_random_tasks(shift, 1, pickups=["trap"])
    with pytest.raises(InputError, match="the only pickup and the only drop-off"):
        with_random_tasks(shift, 1, pickups=["dock1"], dropoffs=["dock1"])


def test_random_starts_on_one_way_lanes_are_no_lock():
    places = {"w": (0, 0), "e": (6, 0), "left": (2.4, 0), "right": (3.6, 0), "j": (3, 0)}
    places |= {"n": (3, 4), "far": (9, 0), "farther": (12, 0), "farthest": (12, 3)}
    routes = ["n w left j n e right j", "e far farther farthest far"]
    lanes = [Edge(*ends, one_way=True) for r in routes for ends in itertools.pairwise(r.split())]
    shift, model = Shift(Roadmap(places, lanes), []), ShiftRobot(Vehicle("", 0.3), "")
    for seed in range(10):
        fleet = with_fleet_of(shift, 4, model, Tracking(), seed)
        starts = [shift.position(robot.start) for robot in fleet.robots]
        # Robots at these two would each keep the other from the junction.
        assert not {places["left"], places["right"]} <= set(starts)
        assert max(x for x, _ in starts) <= 6  # There is no way back from the loop beyond.


def test_a_fleet_grows_into_free_places_and_shrinks_with_its_tasks():
    events = [Event(1, EventKind.CANCEL, "of b"), Event(2, EventKind.BREAKDOWN, "b")]
    shift = Shift(LANE, ROBOTS, [task("of b", "b"), task("any")], events)
    for seed in range(5):
        grown = with_fleet_of(shift, 4, ROBOTS[0], Tracking(), seed)
        assert np.diff(sorted(grown.position(r.start)[0] for r in grown.robots)).min() >= 1
    assert with_fleet_of(shift, 1, ROBOTS[0], Tracking(), 0) == Shift(
        LANE, ROBOTS[:1], [task("any")], []
    )
    with pytest.raises(InputError, match="room for . robots, not 6"):
        with_fleet_of(shift, 6, ROBOTS[0], Tracking(), 0)
