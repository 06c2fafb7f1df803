"""A robot that is halted just before two one-way lanes merge must not end in a lock."""

import pytest

from ccbs_planner import Edge, Roadmap, Vehicle
from ccbs_planner.execution import Tracking
from ccbs_planner.fleet import Stop, Task
from ccbs_planner.model.shift import Event, EventKind, Shift, ShiftRobot
from ccbs_planner.simulation.shift import ShiftRun, operate

PLACES = {
    "west": (-4, 0), "left": (-0.6, 0), "east": (4, 0), "right": (0.6, 0), "merge": (0, 0),
    "south": (0, -4), "sw": (-4, -4), "se": (4, -4),
}  # fmt: skip
WAYS = "south sw west left merge south", "south se east right merge"
EDGES = [Edge(*ends, True) for way in map(str.split, WAYS) for ends in zip(way, way[1:])]


def run(starts, tasks, events):
    robots = [ShiftRobot(Vehicle(name, 0.3), start) for name, start in zip("ab", starts)]
    shift = Shift(Roadmap(PLACES, EDGES), robots, tasks, events)
    outcome = operate(ShiftRun(shift, tracking=Tracking(period=0.1, latency=0)), 90)
    assert outcome.ok, outcome.summary()


@pytest.mark.parametrize("pause", [3.5, 3.7, 3.9, 4.1])
def test_nobody_drives_up_to_the_merge_before_which_a_robot_is_paused(pause):
    tasks = [
        Task("through", [Stop("sw")], "a"),
        Task("near", [Stop("right")], "b", at=6),
        Task("on", [Stop("se")], "b", at=25),
    ]
    events = [Event(pause, EventKind.PAUSE, "a"), Event(20, EventKind.RESUME, "a")]
    run(["west", "east"], tasks, events)


def test_a_robot_that_rejoins_lets_the_one_at_the_merge_go_first():
    tasks = [
        Task("stay", [Stop("right", dwell=4)], "b"),
        Task("first", [Stop("se")], "b"),
        Task("second", [Stop("sw")], "a", at=2),
    ]
    run(["west", "right"], tasks, [Event(1.5, EventKind.PUT_DOWN, "a", place=(-1.0, 0))])
