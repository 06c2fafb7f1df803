"""The example link of docs/links.md works."""

import re
from pathlib import Path

from ccbs_planner import Roadmap, Vehicle
from ccbs_planner.fleet import Coordinator, Stop, Task, TaskStatus

MANUAL = Path(__file__).parents[2] / "docs/links.md"


class Queue:
    def __init__(self, place):
        self.now, self.place, self.waypoints = 0.0, place, []
        self.stop_and_drop_waypoints = self.waypoints.clear

    def pose(self):
        return self.now, self.place.real, self.place.imag, 0.0

    def is_at_rest_with_no_waypoints(self):
        return not self.waypoints

    def add_waypoint(self, x, y):
        self.waypoints.append(complex(x, y))

    def step(self, now):
        self.now = now
        if self.waypoints and abs(way := self.waypoints[0] - self.place) > 0.1:
            self.place += 0.1 * way / abs(way)
        elif self.waypoints:
            self.place = self.waypoints.pop(0)


def test_two_robots_with_the_example_link_swap_places():
    example = {}
    exec(re.search(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.S)[1], example)
    places = {"west": (-3, 0), "east": (3, 0), "bay": (0, 2), "hall": (0, 0)}
    roadmap = Roadmap(places, [(end, "hall") for end in ("west", "east", "bay")])
    coordinator = Coordinator(roadmap, simulated=True)
    robots = {"east": Queue(-3 + 0j), "west": Queue(3 + 0j)}
    for goal, robot in robots.items():
        coordinator.add_robot(Vehicle(goal, 0.3), example["WaypointLink"](robot))
        coordinator.submit(Task(goal, [Stop(goal)], goal))
    for step in range(1000):
        for robot in robots.values():
            robot.step(step / 10)
        coordinator.step(step / 10)
        assert abs(robots["east"].place - robots["west"].place) > 0.6
    assert [coordinator.task(goal).status for goal in robots] == [TaskStatus.DONE] * 2
    assert [robot.place for robot in robots.values()] == [3, -3]
