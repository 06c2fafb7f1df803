"""Scenarios with tasks and events."""

from pathlib import Path

import numpy as np
import pytest

from ccbs_planner import Closures, InputError, Vehicle
from ccbs_planner.formats.shift import read_shift
from ccbs_planner.formats.shift_writer import write_shift
from ccbs_planner.formats.trace import writing_trace
from ccbs_planner.model.shift import Event, EventKind, ShiftRobot
from ccbs_planner.model.task import Stop, Task

pytestmark = pytest.mark.usefixtures("samples")
SAMPLE = Path("shift/every_key.yaml")


def test_every_key_is_read():
    shift = read_shift(SAMPLE)
    assert shift.robots == [
        ShiftRobot(Vehicle("tug", 0.3, 0.8, "holonomic", 0.5), "dock", 1.5),
        ShiftRobot(Vehicle("cart", 0.25), (4, 3), closed=Closures(["bay"]), pinned=True),
        ShiftRobot(Vehicle("spare", 0.25), "dock"),
    ]
    assert shift.tasks == [
        Task("tug:goal", [Stop("hall")], "tug", 2),
        Task("fetch", [Stop("shelf", 0, 3), Stop((0, 0))], "tug", 5, pin=True),
        Task("17", [Stop("bay")]),
    ]
    lane = Closures(edges=[("hall", "shelf")])
    assert shift.events == [
        Event(0, EventKind.CLOSE, lanes=Closures(["bay"])),
        Event(10, EventKind.CLOSE, lanes=lane),
        Event(12, EventKind.BREAKDOWN, "tug"),
        Event(13, EventKind.SILENCE, "tug"),
        Event(14, EventKind.PUT_DOWN, "tug", place=(1, 0.5), heading=0),
        Event(15, EventKind.REPAIR, "tug"),
        Event(20, EventKind.JOIN, "spare"),
        Event(30, EventKind.LEAVE, "spare"),
        Event(40, EventKind.JOIN, "spare", place="bay"),
        Event(45, EventKind.CANCEL, "17"),
        Event(50, EventKind.OPEN, lanes=lane),
    ]
    assert shift.latecomers() == {"spare"}


@pytest.mark.parametrize("name", ["again.yaml", "again.json"])
def test_a_written_shift_is_read_to_the_same_values(name):
    shift = read_shift(SAMPLE)
    write_shift(shift, name)
    again = read_shift(name)
    assert (again.robots, again.tasks, again.events) == (shift.robots, shift.tasks, shift.events)
    assert again.roadmap.names == shift.roadmap.names


def test_the_work_may_stand_in_a_file_of_its_own():
    site, rest = SAMPLE.read_text().split("robots:")
    Path("site.yaml").write_text(site)
    Path("work.yaml").write_text("robots:" + rest)
    assert read_shift("site.yaml", "work.yaml").tasks == read_shift(SAMPLE).tasks
    assert read_shift("site.yaml").robots == []


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("goal: shelf", "goal: shelv", r"line 9, at tasks\[0\].stops\[0\].goal: .*mean 'shelf'"),
        ("robot: tug, at", "robot: tugg, at", "line 9, .*unknown robot 'tugg'; did you mean 'tug'"),
        ("id: 17", "id: fetch", "line 10, .*task 'fetch' is named twice"),
        ("dwell: 3", "dwell: -3", "line 9, .*the dwell must be from 0"),
        ("dwell: 3", "dwel: 3", "line 9, .*did you mean 'dwell'"),
        ("[{goal: bay}]", "[]", "line 10, .*it has no stops"),
        ("at: 12", "at: -1", "line 14, .*a time must be from 0"),
        ("at: 12, ", "", "line 14, .*'at' is missing"),
        ("breakdown: tug", "breakdown: tug, repair: tug", "line 14, .*exactly one of"),
        ("breakdown: tug", "breakdown: spare", "line 14, .*'spare' is not in the fleet at that"),
        ("cancel: 17", "cancel: 18", "line 21, .*unknown task '18'"),
        ("leave: spare", "join: spare", "line 19, .*'spare' is in the fleet already"),
        ("close: {edges: [[hall,", "close: {edges: [[dock,", "line 13, .*no edge joins"),
        ("close: {edges: [[hall, shelf]]}", "close: {}", "line 13, .*no vertex and no edge"),
        ("start: [4, 3]", "start: [0.5, 0]", "line 6, .*'tug' and 'cart' overlap"),
        ("name: spare", "name: cart", "line 7, .*'cart' is named twice"),
    ],
)
def test_a_mistake_is_named_with_its_line(right, wrong, message):
    SAMPLE.write_text(SAMPLE.read_text().replace(right, wrong, 1))
    with pytest.raises(InputError, match=message):
        read_shift(SAMPLE)


def test_a_trace_quotes_names_and_has_no_row_for_a_robot_that_is_away():
    with writing_trace("trace.csv", ['50%, "a"', "=b", "away"]) as add:
        add(0.05, [[1, 2, 3], [4, 5, -0.12345678], [np.nan] * 3])
    assert Path("trace.csv").read_text().splitlines() == [
        "t,robot,x,y,yaw",
        '0.05,"50%, ""a""",1.0000000,2.0000000,3.0000000',
        "0.05,'=b,4.0000000,5.0000000,-0.1234568",
    ]


def test_a_run_that_is_broken_off_leaves_the_last_trace():
    Path("trace.csv").write_text("before")
    with pytest.raises(KeyboardInterrupt), writing_trace("trace.csv", ["a"]):
        raise KeyboardInterrupt
    assert [path.read_text() for path in Path().glob("*trace*")] == ["before"]
