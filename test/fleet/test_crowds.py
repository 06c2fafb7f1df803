"""Fleets so large, or floors so full, that rounds plan a short window for everybody."""

import itertools
import math
import random
import time
from dataclasses import replace

import numpy as np
import pytest

from ccbs_planner import Closures, Edge, Roadmap, Vehicle, Zone
from ccbs_planner.execution import Tracking
from ccbs_planner.fleet import Stop, Task, commands
from ccbs_planner.fleet.traffic import horizon
from ccbs_planner.fleet.traffic.planning_round import PlanningRound
from ccbs_planner.model.shift import Event, EventKind, Shift, ShiftRobot
from ccbs_planner.simulation.shift import ShiftRun, operate

TRACKING = Tracking(period=0.1, latency=0.0)
NIMBLE = Vehicle("", 0.3, 1.0, "holonomic", math.inf, math.inf, math.inf)
MIXED = [Vehicle("", 0.3), Vehicle("", 0.2, 0.7), Vehicle("", 0.25, 1.2, "holonomic")]


def name(cell):
    return "{}_{}".format(*cell)


def floor(cells, step=1.0, one_way=False, **arguments):
    cells, edges = list(cells), []
    for (x, y), (dx, dy) in itertools.product(cells, ((1, 0), (0, 1))):
        if (x + dx, y + dy) in cells:
            ends = [name((x, y)), name((x + dx, y + dy))]
            edges.append(Edge(*ends[:: 1 if (y % 2 == 0 if dx else x % 2) else -1], one_way))
    return Roadmap({name(at): (step * at[0], step * at[1]) for at in cells}, edges, **arguments)


def square(side, **arguments):
    return floor(itertools.product(range(side), repeat=2), **arguments)


def busy(roadmap, robots, tasks_each, vehicles=(NIMBLE,), places=None, dwell=0.0):
    rng, places = random.Random(0), places or roadmap.names
    fleet = [
        ShiftRobot(replace(rng.choice(vehicles), name=f"r{number}"), start)
        for number, start in enumerate(
            rng.sample([p for p in places if isinstance(p, str)], robots)
        )
    ]
    tasks = [
        Task(f"t{number}.{turn}", [Stop(rng.choice(places), dwell=dwell)], f"r{number}")
        for number, turn in itertools.product(range(robots), range(tasks_each))
    ]
    return Shift(roadmap, fleet, tasks)


def run(shift, until, observer=lambda _: None, **arguments):
    """The outcome, and for each step whether windows were planned."""
    windows = []

    def observe(run):
        traffic = run.fleet._drivers.traffic
        windows.append(bool(traffic and traffic._horizon.is_short))
        observer(run)

    outcome = operate(ShiftRun(shift, tracking=TRACKING, **arguments), until, [observe])
    assert outcome.clearance > 0.04
    return outcome, windows


def done(outcome):
    return [task for task in outcome.tasks if task.status == "done"]


@pytest.fixture
def always_windows(monkeypatch):
    monkeypatch.setattr(horizon, "_SEVERAL", 0)
    monkeypatch.setattr(horizon, "_MANY", 0)


def test_more_robots_do_not_mean_fewer_tasks():
    (few, for_few), (many, for_many) = (run(busy(square(8), n, 20), 40) for n in (16, 44))
    assert not any(for_few) and for_many[-1]
    assert len(done(many)) > 1.2 * len(done(few))


def test_a_full_floor_finishes_all_its_work_and_returns_to_whole_itineraries():
    outcome, windows = run(busy(square(7), 32, 3, MIXED, dwell=1.0), 600, stall_rate=0.01)
    assert outcome.ok and any(windows) and not windows[-1]


def test_a_seed_repeats_a_run_of_windows_however_slow_their_thread_is(monkeypatch):
    def times():
        return [task.finished for task in run(busy(square(6), 24, 10), 20)[0].tasks]

    first, compute = times(), PlanningRound.compute
    monkeypatch.setattr(PlanningRound, "compute", lambda *args: time.sleep(0.03) or compute(*args))
    assert any(first) and first == times()


def test_a_task_beyond_the_window_is_promised_about_right(always_windows):
    outcome, _ = run(busy(floor(itertools.product(range(60), range(3))), 20, 2), 200)
    long = [task for task in done(outcome) if task.finished - task.started > 20]
    errors = [abs(task.promised - task.finished) / (task.finished - task.started) for task in long]
    assert outcome.ok and len(long) > 10 and np.median(errors) < 0.15


def test_lanes_learn_a_direction(always_windows):
    """Two halls are joined by two aisles, each far longer than the window."""
    halls = itertools.product([*range(4), *range(24, 28)], range(5))
    roadmap = floor([*halls, *itertools.product(range(4, 24), (1, 3))])
    places = [each for each in roadmap.names if not 4 <= int(each.split("_")[0]) < 24]
    flows = {1: [], 3: []}

    def count(run):
        for (x, y, yaw), (forward, left, _) in zip(run.poses, run.links.robots.velocities):
            east = forward * math.cos(yaw) - left * math.sin(yaw)
            if run.now > 60 and 8 < x < 20 and abs(east) > 0.5:
                flows[round(y)].append(np.sign(east))

    run(busy(roadmap, 20, 20, places=places), 150, count)
    assert np.mean(flows[1]) * np.mean(flows[3]) < -0.8


@pytest.mark.parametrize("inner_has_work", [True, False])
def test_a_robot_comes_out_of_a_blind_lane_for_one_that_wants_in(always_windows, inner_has_work):
    roadmap = floor([*itertools.product(range(3), range(3)), *((x, 1) for x in range(3, 18))])
    robots = [ShiftRobot(replace(NIMBLE, name=n), at) for n, at in (("in", "1_1"), ("out", "17_1"))]
    tasks = [Task("in", [Stop("17_1")], "in"), Task("out", [Stop("0_0")], "out")]
    outcome, windows = run(Shift(roadmap, robots, tasks[: 1 + inner_has_work]), 55)
    assert outcome.ok and windows[-1]


def behind_an_idle_robot(ring):
    """A closure makes a dead end of a ring, which windows don't know. An idle robot is in it."""
    robots = [ShiftRobot(replace(NIMBLE, name=n), at) for n, at in (("a", "0_2"), ("b", "22_0"))]
    closure = Event(0, EventKind.CLOSE, lanes=Closures(["23_1", "23_0"]))
    return Shift(floor(ring), robots, [Task("t", [Stop("22_0")], "a")], [closure])


RING = [(x, y) for x in range(24) for y in range(3) if y != 1 or x in (0, 23)]


def test_a_robot_that_windows_get_no_further_is_escorted(always_windows):
    outcome, windows = run(behind_an_idle_robot([*RING, (10, -1)]), 250)
    assert outcome.ok and windows[-1] and outcome.duration > 80


def test_where_no_escort_helps_the_task_says_who_is_in_the_way(always_windows):
    (task,) = run(behind_an_idle_robot(RING), 250)[0].tasks
    assert task.status == "failed" and "'b' finds no place to make way" in task.message


def test_a_stop_that_is_cut_off_says_so_and_is_done_once_the_way_opens(always_windows):
    shift = busy(floor([*itertools.product(range(5), range(4)), (5, 0), (6, 0)]), 6, 0)
    robots = [replace(shift.robots[0], start="0_3"), ShiftRobot(replace(NIMBLE, name="x"), "1_1")]
    lanes = Closures(edges=[("4_0", "5_0")])
    events = [Event(2, EventKind.CLOSE, lanes=lanes), Event(30, EventKind.OPEN, lanes=lanes)]
    shift = Shift(shift.roadmap, robots, [Task("t", [Stop("6_0")], "r0")], events)
    messages = set()
    outcome, _ = run(shift, 60, lambda run: messages.add(run.view.task("t").message))
    assert outcome.ok and any("cut off: the lane from '4_0' to '5_0'" in each for each in messages)


def test_stops_between_vertices_zones_and_sills_are_kept_to(always_windows):
    zone = Zone("middle", vertices=["2_2", "2_3", "3_2", "3_3"])
    roadmap = square(6, step=2.0, zones=[zone]).with_places(no_waiting=["1_1"])
    places = [
        *(each for each in roadmap.names if each != "1_1"),
        (0.5, 0.0),
        (10.0, 3.3),
        (5.0, 10.2),
    ]
    standing = np.zeros(14)

    def judge(run):
        points = run.poses[:, :2]
        assert (abs(points - 5).max(axis=1) <= 1.05).sum() <= 1 or run.now < 15
        on_sill = abs(points - 2).max(axis=1) < 0.3
        standing[:] = (standing + 0.1) * (on_sill & ~run.links.robots.velocities.any(axis=1))
        assert standing.max() < 3

    assert run(busy(roadmap, 14, 4, MIXED, places), 600, judge)[0].ok


@pytest.mark.parametrize("step", [1.0, 2.0])
def test_windows_lock_nobody_in_on_one_way_lanes(always_windows, step):
    assert run(busy(square(6, step=step, one_way=True), 10, 4, MIXED, dwell=1.0), 900)[0].ok


@pytest.mark.parametrize("vehicles", [[NIMBLE], MIXED], ids=["nimble", "mixed"])
def test_a_full_floor_gets_over_pauses_breakdowns_and_closures(vehicles):
    shift, lanes = busy(square(7), 26, 6, vehicles), Closures(["3_3"], [("1_1", "1_2")])
    events = [
        Event(6, EventKind.PAUSE, "r1"),
        Event(9, EventKind.BREAKDOWN, "r2"),
        Event(12, EventKind.CLOSE, lanes=lanes),
        Event(20, EventKind.RESUME, "r1"),
        Event(24, EventKind.REPAIR, "r2"),
        Event(28, EventKind.OPEN, lanes=lanes),
    ]

    def pause_all(run):
        if round(run.now, 1) in (3.0, 5.0, 33.0, 36.0):
            run.fleet.apply(commands.Pause(not run.view.paused))

    outcome, windows = run(replace(shift, events=events), 600, pause_all)
    assert outcome.ok and windows[330]
