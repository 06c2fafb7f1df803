"""Triggers, warnings and a new layout, with VDA 5050 vehicles."""

import json

import pytest
from vda5050_site import Site, Vehicle

from ccbs_planner import InputError, Roadmap
from ccbs_planner.fleet import Stop, Task, TaskStatus
from ccbs_planner.fleet.commands import Release, SetRoadmap, Submit
from ccbs_planner.fleet.reports import Cause
from ccbs_planner.formats import read_roadmap

WAIT_THEN_PICK = Stop("b", actions=[{"type": "waitForTrigger"}, {"type": "pick"}])


def waits(site):
    return site.fleet.view.task("t").cause is Cause.AWAITS_RELEASE


@pytest.mark.parametrize(("version", "restarts"), [("3.0", False), ("2.1", False), ("2.1", True)])
def test_a_release_ends_a_wait_for_a_trigger(tmp_path, running, version, restarts):
    site = running(Site(tmp_path, journal=restarts, v=Vehicle("a", version)))
    site.fleet.apply(Submit(Task("t", [WAIT_THEN_PICK, Stop("a")])))
    site.until(lambda: waits(site))
    if restarts:
        site.restart()
    site.run(5 if restarts else 100)
    assert waits(site) and "pick" not in site.ran()
    site.fleet.apply(Release("t"))
    assert site.ended("t").status is TaskStatus.DONE
    assert site.ran().count("pick") == 1


def test_a_warning_is_shown_while_it_lasts(tmp_path, caplog):
    site = Site(tmp_path, v=(vehicle := Vehicle("a")))
    vehicle.errors = [{"errorType": "dirtyScanner", "errorLevel": "WARNING"}]
    site.run(5)
    (robot,) = site.fleet.view.robots()
    assert "dirtyScanner" in robot.warning and robot.state == "idle"
    assert caplog.text.count("dirtyScanner") == 1
    vehicle.errors = []
    site.until(lambda: not site.fleet.view.robots()[0].warning, 5)


@pytest.mark.parametrize("guided", [False, True])
def test_the_rules_of_a_new_layout_hold(tmp_path, guided):
    site = Site(tmp_path, v=Vehicle("a", guided=guided))
    site.submit("t", c="pick", a=None)
    site.run(3)
    with pytest.raises(InputError, match="must be one too"):
        site.fleet.apply(SetRoadmap(Roadmap({"a": (0, 0)}, [])))
    file = tmp_path / "site.lif.json"
    file.write_text(file.read_text().replace('"maxSpeed": 1.0', '"maxSpeed": 0.75'))
    site.fleet.apply(SetRoadmap(read_roadmap(file)))
    site.messages.clear()
    assert site.ended("t").status is TaskStatus.DONE
    orders = json.dumps([message for _, kind, message in site.messages if kind == "order"])
    assert '"maxSpeed": 0.75' in orders and '"maxSpeed": 1.0' not in orders
