"""A small building, and a fleet in it on a simulated clock."""

import json

from ccbs_planner.execution import Tracking
from ccbs_planner.fleet import Policy, Stop, Task
from ccbs_planner.fleet.commands import SetRoadmap, Submit
from ccbs_planner.fleet.fleet import Fleet
from ccbs_planner.fleet.settings import FleetSettings
from ccbs_planner.formats.shift import read_shift
from ccbs_planner.service.journal import Journal
from ccbs_planner.service.simulated_site import fleet_file_of
from ccbs_planner.simulation.links import SimulatedLinks

TRACKING = Tracking(period=0.1, latency=0.0)
PLACES = {"room": [0, 0], "hall": [5, 0], "bay": [5, -3], "nook": [0, 3], "east": [8, 0]}
LANES = [("room", "hall"), ("hall", "bay"), ("room", "nook"), ("hall", "east")]


def two_levels(north=None, doors=None, **starts):
    """Levels g and up, with the lift east. `north` is how far from the hall a second one is."""
    places = PLACES | ({"north": [5, north]} if north else {})
    lanes = LANES + [("hall", "north")] * bool(north)
    levels = {
        level: {
            "vertices": {f"{level}_{name}": at for name, at in places.items()},
            "edges": [[f"{level}_{end}" for end in lane] for lane in lanes],
        }
        for level in ("g", "up")
    }
    lifts = {
        name: {"cabins": [f"g_{name}", f"up_{name}"], "door_time": 2, "floor_time": 6}
        for name in ("east", "north")[: 1 + bool(north)]
    }
    robots = [{"name": name, "start": at, "radius": 0.3} for name, at in starts.items()]
    return {"roadmap": {"levels": levels, "lifts": lifts, "doors": doors or {}}, "robots": robots}


class Site:
    """The robots and lifts outlast a `restart` of the fleet."""

    def __init__(self, folder, scenario, links=SimulatedLinks, journal=False, **policy):
        (folder / "site.json").write_text(json.dumps(scenario))
        self.shift = read_shift(folder / "site.json")
        self.links = links(self.shift, TRACKING, 0.0, 0)
        self.lifts, self.doors = self.links.gates.lifts, self.links.gates.doors
        self.file, self.journal = fleet_file_of(self.shift), None
        self._journal_file, self._policy = journal and folder / "fleet.db", Policy(**policy)
        self.fleet = None
        self.restart()

    def restart(self):
        """As after a kill: lifts and doors are told nothing."""
        self.close()
        for name in self.view.members() if self.fleet else ():
            self.links.remove(name)
        self.journal = Journal(self._journal_file, self.file) if self._journal_file else None
        settings = FleetSettings(
            tracking=TRACKING, policy=self._policy, simulated=True, strict=True
        )
        self.fleet = Fleet(self.links, settings, self.file, store=self.journal)
        self.view, self.apply = self.fleet.view, self.fleet.apply
        self.apply(SetRoadmap(self.shift.roadmap))
        self.fleet.step(self.links.now)

    def close(self):
        if self.journal:
            self.journal.close()

    def step(self):
        self.links.move()
        self.fleet.step(self.links.now)
        if self.journal:
            self.journal.recall([]).result(60)  # All so far is on disk.

    def run(self, seconds):
        for _ in range(round(seconds / TRACKING.period)):
            self.step()

    def until(self, condition, seconds=300):
        for _ in range(round(seconds / TRACKING.period)):
            self.step()
            if condition():
                return self.links.now
        raise AssertionError(f"{self.view.robots()} {self.view.open_tasks()} {self.view.gates()}")

    def submit(self, task_id, *goals, robot=""):
        self.apply(Submit(Task(task_id, [Stop(goal) for goal in goals], robot)))

    def ended(self, task_id):
        self.until(lambda: self.view.task(task_id).status.ended)
        return self.view.task(task_id)

    def where(self, name):
        """Its true level, x and y."""
        point = complex(*self.links.robots.poses[self.links.rows[name], :2])
        level = self.shift.roadmap.building.level_at(point)
        return level.name, *level.own(point)

    def is_in_lift(self, name):
        return self.where(name)[1] > 7.9

    def gate(self, name):
        return next(each for each in self.view.gates() if each.name == name)

    def holds(self, name):
        """Whether the fleet holds that lift or door."""
        return self.links.gates.all[name].observe(self.links.now).held
