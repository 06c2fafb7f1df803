"""Batteries, chargers, parking, and places where nobody waits."""

import pytest
from fleet_fixtures import STEP, Site, loop, star

from ccbs_planner import Closures
from ccbs_planner.fleet import Battery, BatteryReading, Cause, Stop


class Cell:
    """A robot's true battery. It takes `wear` times what its model says, and fills up to `top`."""

    def __init__(self, site, name, start, wear=1.0, top=1.0, reports=False, **model):
        self.model = Battery(**{"range": 150, "charge_time": 60} | model)
        self.robot = robot = site.add(name, start, battery=self.model)
        self.level = self.lowest = self.model.level
        self.told_to_charge, self._driven = [], 0.0
        self.working = site.roadmap.chargers
        robot.charge = lambda now: self.told_to_charge.append(robot.position)

        def step():
            metres, self._driven = robot.driven - self._driven, robot.driven
            if not metres and any(site.is_at(name, place) for place in self.working):
                self.level = min(self.level + STEP / self.model.charge_time, top)
            else:
                self.level -= wear * self.model.used(metres, STEP)
            self.lowest = min(self.lowest, self.level)
            assert self.level > 0, f"{name} runs flat at {site.now}"
            if reports:
                robot.battery = BatteryReading(site.now, self.level)

        site.watchers.append(step)


def charging_star(**places):
    return star(places={"chargers": ["north"]} | places)


@pytest.mark.parametrize("robot", ["", "a"])
def test_a_robot_charges_before_a_task_that_it_could_not_finish(robot):
    site = charging_star()
    cell = Cell(site, "a", "mid", level=0.15)
    task = site.send(robot, "west", "east", "west")
    site.run(10)
    assert str(site.report("a").state) == "charging" and cell.told_to_charge == [site.at("north")]
    assert site.report("a").battery == pytest.approx(cell.level, abs=0.02)
    expected = site.fleet.task(task).expected_finish
    assert site.finish(120) == ["done"]
    assert site.ended[task].finished == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize("count", [2, 3, 4])
def test_idle_robots_share_one_charger(count):
    vertices = {f"v{n}": (3 * n, 0) for n in range(5)} | {f"b{n}": (3 * n, 2) for n in range(5)}
    edges = "v0-v1-v2-v3-v4 " + " ".join(f"v{n}-b{n}" for n in range(5))
    site = Site(vertices, edges, places={"chargers": ["b0"], "parking": ["b1", "b2", "b3", "b4"]})
    cells = [
        Cell(site, f"r{n}", f"b{n + 1}", level=0.3, range=400, standby=600) for n in range(count)
    ]
    site.run(900)
    assert all(cell.told_to_charge for cell in cells)


def test_a_robot_leaves_a_slow_charger_for_an_urgent_task_but_not_for_a_backlog():
    site = charging_star()
    Cell(site, "a", "north", level=0.3, charge_time=3600, range=300)
    site.run(5)
    for _ in range(40):
        site.send("", "east", "west")
    site.run(60)
    assert site.is_at("a", "north")
    urgent = site.send("", "south", priority=1)
    site.run(12)
    assert site.ended[urgent].status == "done"


def test_a_charging_robot_takes_a_task_as_soon_as_it_has_enough():
    site = charging_star()
    Cell(site, "a", "north", level=0.5, charge_time=3600, range=300)
    site.run(5)
    site.send("", "east")
    assert site.finish(12) == ["done"]


def test_a_long_task_is_not_starved_by_short_ones():
    site = charging_star()
    Cell(site, "a", "mid", level=0.4, charge_time=1800)
    long = site.send("", *["west", "east"] * 4)
    while long not in site.ended:
        assert site.now < 2000
        while site.fleet.open_count < 3:
            site.send("", "south", "mid")
        site.step()
    assert site.ended[long].status == "done"


@pytest.mark.parametrize("robot", ["", "a"])
def test_a_task_that_no_battery_lasts_for_fails_and_says_so(robot):
    site = star(places={"chargers": ["north"]}, patience=20)
    Cell(site, "a", "mid", level=0.5)
    endless, short = site.send(robot, *["west", "east"] * 10), site.send(robot, "south")
    assert site.finish(90) == ["failed", "done"]
    assert site.ended[endless].cause is Cause.NO_CHARGE and site.ended[endless].started is None
    assert "no battery lasts" in site.ended[endless].message and site.ended[short].robot == "a"


@pytest.mark.parametrize("robot", ["", "a"])
def test_without_a_charger_a_robot_works_for_as_long_as_it_can(robot):
    site = star(patience=20)
    Cell(site, "a", "west", level=0.3)
    first, second = site.send(robot, "east", "west"), site.send(robot, "east", "west", at=1)
    assert site.finish(60) == ["done", "failed"]
    assert "can reach a charger" in site.ended[second].message and not site.ended[first].message


def test_what_a_robot_reports_counts_for_more_than_the_model():
    site = charging_star()
    cell = Cell(site, "a", "west", wear=2.5, reports=True, range=400)
    for _ in range(20):
        site.send("", "east", "west")
    assert site.finish(1200) == ["done"] * 20
    assert len(cell.told_to_charge) >= 3


def test_a_begun_task_is_put_off_when_the_battery_turns_out_to_be_low():
    site = charging_star()
    cell = Cell(site, "a", "west", reports=True)
    task = site.send("", "east", "west", "east", "west")
    site.run(5)
    cell.level = 0.15
    assert site.finish(150) == ["done"]
    assert cell.told_to_charge and site.ended[task].started < 1


def test_a_begun_task_that_no_battery_lasts_for_any_more_is_done_in_stages():
    site = charging_star()
    cell = Cell(site, "a", "west", wear=3, reports=True)
    site.send("", *["east", "west"] * 4)
    assert site.finish(600) == ["done"] and len(cell.told_to_charge) >= 2


def test_a_battery_that_never_fills_does_not_keep_its_robot():
    site = charging_star()
    Cell(site, "a", "north", level=0.2, top=0.6, reports=True)
    for _ in range(10):
        site.send("", "east", "west")
    assert site.finish(1500) == ["done"] * 10


def test_a_task_for_which_a_worn_battery_never_fills_enough_fails():
    site = star(places={"chargers": ["north"]}, patience=20)
    Cell(site, "a", "north", level=0.5, top=0.6, reports=True)
    site.send("a", *["west", "east"] * 4)
    site.send("", *["west", "east"] * 3)
    assert site.finish(300) == ["failed", "done"]


def test_a_dead_charger_is_left_for_another(caplog):
    site = star(places={"chargers": ["north", "south"]})
    cell = Cell(site, "a", "north", level=0.2, reports=True)
    cell.working = ["south"]
    site.run(150)
    assert cell.level > 0.9 and "robot 'a' gains no charge at 'north'" in caplog.text


def test_a_nearly_flat_robot_waits_for_the_near_charger_rather_than_set_out_for_a_far_one():
    vertices = {"a": (0, 0), "m": (4, 0), "near": (4, 2), "b": (8, 0), "n": (6, 0), "far": (6, -60)}
    site = Site(vertices, "a-m-n-b m-near n-far", places={"chargers": ["near", "far"]})
    cells = [Cell(site, name, name, level=0.2) for name in "ab"]
    site.run(200)
    assert [cell.told_to_charge[0] for cell in cells] == [pytest.approx(site.at("near"))] * 2


def test_a_link_with_a_battery_attribute_of_its_own_still_works():
    site = star()
    site.add("a", "west").battery = 0.8
    site.send("a", "mid")
    assert site.finish(10) == ["done"] and site.report("a").battery is None


def test_a_pinned_robot_leaves_its_place_only_to_charge_and_comes_back():
    site = charging_star(parking=["south"])
    cell = Cell(site, "a", "east", level=0.6, standby=1000)
    site.fleet.pin("a")
    site.run(200)
    assert site.is_at("a", "east") and not cell.robot.driven
    site.run(300)
    assert len(cell.told_to_charge) == 1 and site.is_at("a", "east") and cell.level > 0.6


def test_a_closed_charger_is_not_waited_for():
    site = star(places={"chargers": ["north", "east"]})
    cell = Cell(site, "a", "west", level=0.3)
    site.run(2)
    site.fleet.close(Closures(["north"]))
    site.run(20)
    assert cell.told_to_charge == [pytest.approx(site.at("east"))]


def test_a_robot_on_a_charger_in_a_lane_is_gone_round_or_makes_way():
    site = loop(places={"chargers": ["south"]})
    cell = Cell(site, "a", "south", level=0.2, charge_time=600)
    site.add("b", "west")
    site.run(3)
    site.send("b", "east")
    assert site.finish(30) == ["done"] and not cell.robot.driven
    site.fleet.close(Closures(["nw"]))
    site.send("b", "west")
    assert site.finish(60) == ["done"] * 2
    site.run(30)
    assert site.is_at("a", "south")


def test_a_robot_that_others_drive_round_a_loop_stops_at_the_charger_on_it():
    vertices = {"sw": (0, 0), "se": (11, 0), "ne": (11, 4), "nw": (0, 4)}
    site = Site(vertices, "sw>se>ne>nw>sw", places={"chargers": ["se"]})
    cell = Cell(site, "c", (6, 0), level=0.6)
    for name, start in (("a", "sw"), ("b", (2, 0))):
        site.add(name, start)
        for _ in range(10):
            site.send(name, "ne", "sw")
    assert site.finish(900) == ["done"] * 20 and cell.lowest > 0.1


def test_idle_robots_park_and_leave_for_a_task():
    site = star(places={"parking": ["north", "south"]})
    for name, start in (("a", "west"), ("b", "east"), ("c", "south")):
        site.add(name, start)
    site.run(5)
    assert sum("on its way to park at 'north'" in each.reason for each in site.fleet.robots()) == 1
    site.run(15)
    parked = next(name for name in "ab" if site.is_at(name, "north"))
    assert site.is_at("c", "south") and not site.robots["b" if parked == "a" else "a"].driven
    site.send("c", "mid")
    site.finish(10)
    site.run(20)
    assert any(site.is_at(name, "south") for name in "abc")


def test_a_robot_turns_back_from_parking_for_a_task():
    site = star(places={"parking": ["east"]})
    a = site.add("a", "west")
    site.run(3)
    site.send("", "west")
    assert site.finish(6) == ["done"] and 2 < a.driven < 9


@pytest.mark.parametrize("why", ["pinned", "a task's pin", "paused", "a trap"])
def test_a_robot_does_not_park(why):
    edges = "home>bay" if why == "a trap" else "home-bay"
    site = Site({"home": (0, 0), "bay": (4, 0)}, edges, places={"parking": ["bay"]})
    a = site.add("a", "home")
    if why == "pinned":
        site.fleet.pin("a")
    elif why == "paused":
        site.fleet.pause_robot("a")
    site.send("", "home", pin=why == "a task's pin")
    site.run(20)
    assert not a.driven


def longest_stand_near(places, point):
    longest = steps = 0
    for before, after in zip(places, places[1:]):
        steps = steps + 1 if before == after and abs(after - point) < 0.35 else 0
        longest = max(longest, steps)
    return longest * STEP


@pytest.mark.parametrize("forbidden", [False, True])
def test_a_queue_keeps_off_a_place_where_nobody_may_wait(forbidden):
    vertices = {"in": (0, 0), "sill": (7, 0), "bench": (8, 0), "out": (8, 4), "back": (0, 4)}
    places = {"no_waiting": ["sill"]} if forbidden else None
    site = Site(vertices, "in>sill>bench>out>back>in", places=places)
    tracks = []
    for name, start in (("a", (4, 0)), ("b", (2, 0)), ("c", "in")):
        site.add(name, start, radius=0.35)
        site.send(name, Stop("bench", dwell=9), "back")
        tracks.append(site.track(name))
    assert site.finish(120) == ["done"] * 3
    longest = max(longest_stand_near(track, site.at("sill")) for track in tracks)
    assert longest < 1 if forbidden else longest > 5


def test_a_robot_does_not_enter_a_crossing_that_a_stalled_one_keeps_it_from_leaving():
    vertices = {"in": (0, 0), "sill": (6, 0), "out": (12, 0), "far": (16, 0)}
    site = Site(vertices, "in>sill>out>far", places={"no_waiting": ["sill"]}, stuck_after=30)
    ahead = site.add("a", (7, 0))
    site.add("b", "in")
    ahead.broken, track = True, site.track("b")
    site.send("a", "far")
    site.send("b", "out")
    site.run(20)
    ahead.broken = False
    assert site.finish(20) == ["done"] * 2
    assert longest_stand_near(track, site.at("sill")) < 1


def test_a_robot_moves_on_from_a_stop_where_nobody_may_wait():
    site = star(places={"no_waiting": ["mid"]})
    a = site.add("a", "west")
    site.send("a", "mid")
    site.finish(10)
    site.run(2)
    assert abs(a.position - site.at("mid")) > 0.4
