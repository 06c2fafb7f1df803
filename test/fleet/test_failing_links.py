"""A link that raises an exception is its own robot's fault, and nobody else's."""

import pytest
from fleet_fixtures import loop

from ccbs_planner.fleet import Cause, RobotState


def breaks(*_):
    raise OSError("the cable is out")


@pytest.fixture
def site():
    site = loop(patience=20)
    site.add("broken", "south"), site.add("other", "west")
    site.run(1)
    site.send("broken", "east"), site.send("other", "se")
    return site


@pytest.mark.parametrize("calls", ["observe", "drive", "drive halt", "observe why_unseen"])
def test_the_others_go_round_and_its_task_fails_with_the_cause(site, calls, caplog):
    site.run(0.5)
    vars(site.robots["broken"]).update(dict.fromkeys(calls.split(), breaks))
    assert site.finish(within=90) == ["failed", "done"]
    assert site.ended["t1"].cause in (Cause.ROBOT_FAULT, Cause.ROBOT_SILENT)
    assert "the cable is out" in site.ended["t1"].message and "the cable is out" in caplog.text
    assert len(caplog.records) == 1


@pytest.mark.parametrize("call", ["observe", "drive"])
def test_it_goes_on_once_the_link_works_again(site, call):
    site.run(0.5)
    setattr(site.robots["broken"], call, breaks)
    site.run(1)
    assert site.report("broken").state is RobotState.FAULT
    delattr(site.robots["broken"], call)
    assert site.finish(within=60) == ["done", "done"]


def test_a_halt_that_failed_is_sent_again(site):
    site.run(1)
    site.robots["broken"].halt = breaks
    site.fleet.pause()
    site.step()
    assert site.robots["broken"].ahead
    del site.robots["broken"].halt
    site.step()
    assert not site.robots["broken"].ahead
