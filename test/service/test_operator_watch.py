"""What the operator's page is told: its alarms, the day's figures, and the logbook."""

import gzip
import json
from dataclasses import replace

import numpy as np
import pytest
import whole_fleet_fixtures

from ccbs_planner import Roadmap
from ccbs_planner.fleet import Cause, RobotReport, RobotState, TaskReport, TaskStatus
from ccbs_planner.fleet.events import Receipt, TaskChanged
from ccbs_planner.model.task import Stop, Task
from ccbs_planner.service.operator import advice
from ccbs_planner.service.operator.alarms import MOST_OF_A_KIND, Alarms
from ccbs_planner.service.operator.figures import Tally, day_figures, waiting_places
from ccbs_planner.service.operator.frame import frame
from ccbs_planner.service.operator.logbook import KEPT_SECONDS, Logbook
from ccbs_planner.service.operator.logbook_keeper import LogbookKeeper
from ccbs_planner.service.operator.sample import Sample
from ccbs_planner.service.operator.site import Site, packed
from ccbs_planner.service.operator.watch import FleetWatch

SITE = Site(Roadmap({"dock": (0, 0), "hall": (4, 0)}, [("dock", "hall")]), 0.3)


def robot(state="idle", name="ant", x=1.0, **more):
    return RobotReport(name, RobotState(state), pose=(x, 0.0, 0.0), **more)


def raised(alarms, time, *robots, **more):
    return [(a.what, a.where) for a in alarms.review(Sample(time, robots, **more), SITE)]


@pytest.mark.parametrize(
    ("report", "what", "delay"),
    [
        (robot("stuck"), "is stuck", 0),
        (robot("fault"), "has a fault", 0),
        (robot("silent"), "is silent", 2),
        (robot("joining"), "can't get back to a lane", 20),
        (robot(battery=0.04), "has a low battery", 0),
        (robot(loaded=True), "is left with a load", 10),
    ],
)
def test_a_robots_alarm_comes_after_its_delay_and_goes_with_its_cause(report, what, delay):
    alarms = Alarms()
    assert bool(raised(alarms, 100, report)) == (delay == 0)
    assert raised(alarms, 100 + delay, report) == [(f"ant {what}", "near dock")]
    assert raised(alarms, 130, robot(battery=0.2)) == []
    assert bool(raised(alarms, 131, report)) == (delay == 0)


@pytest.mark.parametrize(
    ("state", "level", "count"),
    [("driving", 0.04, 0), ("driving", 0.02, 1), ("paused", 0.14, 1), ("charging", 0.01, 0)],
)
def test_a_battery_is_left_to_a_fleet_that_can_charge_it(state, level, count):
    site = Site(SITE.roadmap.with_places(chargers=["dock"]), 0.3)
    assert len(Alarms().review(Sample(0, [robot(state, battery=level)]), site)) == count
    unknown = Sample(0, [low := robot(state, battery=level)], never_charged={low.name})
    assert len(Alarms().review(unknown, site)) == (state != "charging")


def test_a_loaded_robot_whose_next_task_has_not_begun_needs_nobody():
    alarms, loaded = Alarms(), robot(loaded=True)
    alarms.tasks.adopt([TaskReport("t", "ant", TaskStatus.QUEUED)], [])
    assert raised(alarms, 0, loaded) == raised(alarms, 60, loaded) == []


def test_the_servers_faults_are_alarms_and_the_urgent_come_first():
    alarms, faults = Alarms(), {"store_fault": "the disk is full", "link_fault": "no broker"}
    raised(alarms, 0, **faults)
    found = alarms.review(Sample(5, [robot(battery=0.04), robot("stuck", "bee")], **faults), SITE)
    assert [each.kind for each in found] == ["stuck", "link", "store", "battery"]
    assert (found[2].why, found[2].where) == ("the disk is full", "on the server")


def test_a_flood_of_alarms_is_cut_short_and_counted():
    found = raised(Alarms(), 0, *(robot("stuck", f"r{n}") for n in range(1000)))
    assert len(found) == MOST_OF_A_KIND + 1
    assert f"{1000 - len(found)} more" in found[-1][0]


def test_a_task_from_before_the_start_turns_late_with_no_event():
    alarms, report = Alarms(), TaskReport("t", "", TaskStatus.QUEUED, deadline=50)
    alarms.tasks.adopt([report], [Task("t", [Stop("hall")])])
    assert raised(alarms, 40) == raised(alarms, 49) == raised(alarms, 51) == []
    assert raised(alarms, 56) == [("Task t is late", "at hall")]
    failed = replace(report, status=TaskStatus.FAILED, finished=60, cause=Cause.CUT_OFF)
    alarms.tasks.notice(TaskChanged(failed, Receipt()), 60)
    assert raised(alarms, 60) == raised(alarms, 3600) == [("Task t has failed", "at hall")]
    assert raised(alarms, 3661) == []


def test_every_cause_of_trouble_has_its_own_advice():
    by_a_client = {Cause.REFUSED, Cause.CANCELLED, Cause.REPLACED, Cause.SHUTDOWN}
    general = advice.for_failed(Cause.NONE)
    troubles = [cause for cause in Cause if cause.is_trouble]
    assert {cause for cause in troubles if advice.for_failed(cause) == general} == by_a_client


def test_the_days_figures_add_up_over_minutes_and_leave_out_yesterday():
    logbook, done = Logbook(), TaskReport("t", "ant", TaskStatus.DONE, finished=100, promised=90)
    for time in (0, 900, 960):
        tally = Tally(time)
        tally.add_robots([robot("driving"), robot("waiting", x=3.9)], 45)
        tally.add_robots([robot("driving"), robot("driving", reason="to park")], 15)
        for deadline in (70, 100, None):
            tally.add_ended_task(replace(done, deadline=deadline))
        tally.add_ended_task(replace(done, status=TaskStatus.FAILED, deadline=0))
        logbook.add_tally(tally)
    day = day_figures(logbook.sums(900))
    assert [day[key] for key in ("done", "failed", "late", "with_deadline")] == [6, 2, 2, 4]
    assert (day["tasks_per_hour"], day["mean_lateness"], day["mean_off_promise"]) == (180, 30, 10)
    assert [day["use"][use] for use in ("working", "waiting", "moving_empty")] == [
        0.5,
        0.375,
        0.125,
    ]
    assert waiting_places(logbook.waits(900, 10), SITE)["waits"] == [
        {"place": "hall", "seconds": 90}
    ]


def test_the_logbook_drops_what_is_too_much_too_old_or_from_before_a_reset(tmp_path):
    path = str(tmp_path / "logbook")
    logbook = Logbook(path, most_bytes=30)
    for time in range(5):
        logbook.add_frame(time, bytes([time] * 10))
    logbook.close()
    logbook = Logbook(path, most_bytes=30)
    logbook.add_frame(5, bytes([5] * 10))
    assert (logbook.first_time(), logbook.frame_from(3.5)[0]) == (3, 4)
    logbook.add_frame(3.5, b"reset")
    assert (logbook.frame_from(3.1), logbook.frame_from(4)) == (b"reset", None)
    logbook.add_frame(KEPT_SECONDS + 3.2, b"tomorrow")
    assert logbook.first_time() == 3.5


def test_a_damaged_logbook_is_left_alone_and_the_day_is_kept_in_memory(tmp_path):
    (path := tmp_path / "logbook").write_text("no database " * 100)
    keeper = LogbookKeeper(str(path))
    keeper.write(lambda logbook: logbook.add_frame(7, b"frame"))
    assert keeper.read(Logbook.first_time).result() == 7
    keeper.close()
    assert keeper.fault == f"{path}: file is not a database"
    assert path.read_text() == "no database " * 100


def test_a_frame_keeps_only_the_ends_and_corners_of_each_way():
    ways = [
        np.array(way, dtype=complex) for way in ([], [0, 1, 2, 2 + 1j], [2 + 2j], [], [5, 6, 7])
    ]
    sample = Sample(0, [robot(name=str(n)) for n in range(5)], radii=[0.3] * 5, ways=ways)
    sent = json.loads(gzip.decompress(packed(frame(sample, SITE, []))))
    assert sent["robots"]["way"] == [[], [0, 0, 2, 0, 2, 1], [2, 2], [], [5, 0, 7, 0]]


def test_a_fleet_that_drives_an_optimised_plan_is_shown_too(running):
    site = whole_fleet_fixtures.Site({"a": "west_bay", "b": "mid_bay"})
    watch = running(FleetWatch(site.view, real_time=lambda: site.floor.now))
    site.fleet.after_each_step(watch.step)

    def shown(key):
        watch.settle()
        return json.loads(gzip.decompress(watch.latest.packed))["robots"][key]

    site.ask(a="east_bay")
    site.until(lambda: shown("state") == ["driving", "idle"])
    assert not site.view.coordinated and shown("way")[0][-2:] == [8, 0]
    site.floor.silent.add("a")
    site.until(lambda: shown("use") == ["out_of_order", "idle"])
