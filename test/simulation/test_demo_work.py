import itertools

from ccbs_planner import Closures, Edge, Roadmap, Vehicle
from ccbs_planner.fleet import Stop, Task
from ccbs_planner.fleet.commands import CloseLanes, PauseRobot, Pin, Submit
from ccbs_planner.model.shift import Event, EventKind, Shift, ShiftRobot
from ccbs_planner.simulation.demo_work import (
    URGENT_AFTER,
    URGENT_WITHIN,
    VISIT,
    DemoWork,
    random_tasks,
)

PLACES = {"a": (0, 0), "b": (4, 0), "hub": (2, 0), "narrow": (2, -2), "trap": (4, 2)}
EDGES = [("a", "hub"), ("b", "hub"), Edge("hub", "narrow", clearance=0.42)]
ROADMAP = Roadmap(PLACES, [*EDGES, Edge("hub", "trap", one_way=True)])
ROBOTS = [ShiftRobot(Vehicle(f"r{n}", 0.4), "a", pinned=n == 0) for n in range(5)]


def test_random_tasks_share_the_stations_that_a_robot_can_reach_and_leave_lanes_included():
    tasks = list(itertools.islice(random_tasks(Shift(ROADMAP, ROBOTS), 0.05, 1.0, seed=0), 30))
    assert {stop.goal for task in tasks for stop in task.stops} == {"a", "b", "hub"}
    assert all(task.stops[0] != task.stops[1] and not task.robot for task in tasks)
    shift = Shift(ROADMAP.with_places(chargers=["a"]), ROBOTS)
    assert {stop.goal for stop in next(random_tasks(shift, 0.05, 1.0, 0)).stops} == {"b", "hub"}


def test_tasks_come_in_waves_with_an_urgent_one_and_a_robot_sent_somewhere_is_freed():
    shift = Shift(ROADMAP, ROBOTS)
    work = DemoWork(shift, random_tasks(shift, 0.05, 1.0, seed=0))
    first = list(work.due(100, 0, []))
    assert first[:2] == [Pin("r0", True), Pin("r1", False)] and len(first) == 5 + 7
    assert not list(work.due(100.2, 0, ["r0", "r1"]))  # the count can't include them yet
    assert not list(work.due(101, 7, ["r0", "r1"]))
    (urgent,) = work.due(100 + URGENT_AFTER, 7, ["r0", "r1"])
    assert (urgent.task.priority, urgent.task.deadline) == (1, 100 + URGENT_AFTER + URGENT_WITHIN)
    assert list(work.due(101 + VISIT, 2, ["r0", "r1"])) == [Pin("r1", False)]
    assert len(list(work.due(200, 1, []))) == 7


def test_a_scenarios_own_tasks_and_events_count_from_the_start():
    tasks = [Task(name, [Stop("b")], at=5, deadline=30) for name in ("kept", "dropped")]
    closing = Event(2, EventKind.CLOSE, lanes=Closures(["b"]))
    events = [Event(1, EventKind.CANCEL, "dropped"), closing, Event(2, EventKind.BREAKDOWN, "r1")]
    events.append(Event(3, EventKind.PAUSE, "r1"))
    work = DemoWork(Shift(ROADMAP, [], tasks, events))
    due = [list(work.due(now, 0, [])) for now in (100, 103, 105)]
    assert due == [
        [],
        [CloseLanes(closing.lanes), PauseRobot("r1")],
        [Submit(Task("kept", [Stop("b")], deadline=130))],
    ]
