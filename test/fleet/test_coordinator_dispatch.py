"""Capabilities, batteries, priorities and one robot's pause, through the class `Coordinator`."""

import pytest

from ccbs_planner import InputError, Roadmap, Vehicle
from ccbs_planner.fleet import Battery, Coordinator, Stop, Task
from ccbs_planner.fleet.direct import DirectDrive
from ccbs_planner.simulation import KinematicFleet

LINE = Roadmap({"dock": (0, 0), "shelf": (4, 0)}, [("dock", "shelf")])
TUG = Vehicle("tug", radius=0.3)


def test_a_paused_robot_waits_and_then_does_the_task_that_was_made_urgent():
    robots, drive = KinematicFleet([TUG], [(0, 0, 0)]), DirectDrive()
    fleet = Coordinator(LINE, simulated=True)
    battery = Battery(range=100, charge_time=60)
    fleet.add_robot(TUG, drive.add(TUG), capabilities=["tow"], battery=battery)
    fleet.pause_robot("tug")
    fleet.submit(Task("near", [Stop("dock")]))
    fleet.submit(Task("far", [Stop("shelf")], requires=["tow"], deadline=1))
    fleet.set_priority("far", 1)
    for step in range(600):
        if step == 100:
            fleet.resume_robot("tug")
        drive.observe_all(now := 0.05 * step, robots.poses)
        fleet.step(now)
        robots.step(drive.step(now), 0.05)
    far, near = fleet.task("far"), fleet.task("near")
    assert 5 <= far.started < far.finished < near.finished and far.late
    assert fleet.robots()[0].battery == pytest.approx(0.92, abs=0.005)


@pytest.mark.parametrize(
    ("equipment", "cause"),
    [
        ({"capabilities": "tow"}, "a list of names"),
        ({"capabilities": None}, "a list of names"),
        ({"battery": 0.5}, "must be a Battery"),
    ],
)
def test_bad_equipment_is_refused(equipment, cause):
    with pytest.raises(InputError, match=f"robot 'tug': .*{cause}"):
        Coordinator(LINE, simulated=True).add_robot(TUG, DirectDrive().add(TUG), **equipment)
