"""Batteries as real robots report them, and a VDA 5050 vehicle on its charger."""

from math import inf, nan

import pytest
from vda5050_bench import Bench, lane

from ccbs_planner.links.battery_gauge import BatteryGauge


@pytest.mark.parametrize(
    ("reports", "level"),
    [
        ([(0.6, nan, nan)], 0.6),
        ([(0.6, 1, 10)], 0.6),
        ([(1.04, nan, nan)], 1),
        ([(60, nan, nan)], 0.6),
        ([(111, nan, nan)], 1),
        ([(60, nan, nan), (0.8, nan, nan)], 0.008),
        ([(nan, 3, 12)], 0.25),
        ([(0, 3, 12)], 0.25),
        ([(-1, 3, 12)], 0.25),
        ([(0, nan, nan)], 0),
        ([(0.01, 0, 0), (0, 0, 0)], 0),
        ([(0, 0, 0)], None),
        ([(nan, nan, nan)], None),
        ([(nan, 3, 0)], None),
        ([(inf, 3, inf)], None),
        ([(-1, nan, nan)], None),
        ([(255, nan, nan), (0.5, nan, nan)], 0.5),
    ],
)
def test_the_level_of_percentage_charge_and_capacity(reports, level):
    gauge = BatteryGauge()
    assert [gauge.level(*report) for report in reports][-1] == pytest.approx(level)


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path).joined()


def battery(percent, charging=False):
    return {"batteryState": {"batteryCharge": percent, "charging": charging}}


def answer(bench, status, **state):
    action = {"actionId": bench.asked("startCharging")[-1], "actionStatus": status}
    bench.say(actionStates=[action | {"resultDescription": "no contact"}], **state)


def ask_to_charge(bench):
    bench.link.charge(bench.now)
    bench.wait()
    return len(bench.asked("startCharging"))


@pytest.mark.parametrize("bad", [None, "60", True, -1, 101, nan, 10**400])
def test_a_bad_charge_costs_neither_the_last_level_nor_the_state(bench, bad):
    bench.wait(1), bench.say(**battery(60))
    assert bench.link.battery == (bench.now, 0.6)
    bench.say(driving=True, **battery(bad))
    assert bench.link.battery.level == 0.6 and bench.link.inbox.state.driving


def test_charging_is_asked_for_until_it_is_answered_and_stopped_before_the_next_order(bench):
    assert ask_to_charge(bench) == ask_to_charge(bench) == 1
    bench.wait(2.1)
    assert ask_to_charge(bench) == 2
    answer(bench, "RUNNING"), bench.wait(5)
    assert bench.drive(lane(0, 2)) is None and not bench.asked("stopCharging")
    answer(bench, "FINISHED", **battery(20, charging=True))
    assert len(bench.asked("stopCharging")) == 1 and not bench.orders
    bench.say(**battery(20))
    assert (len(bench.orders), len(bench.asked("startCharging"))) == (1, 2)


def test_a_vehicle_that_charges_already_is_not_asked(bench):
    bench.say(**battery(20, charging=True))
    assert ask_to_charge(bench) == 0


@pytest.mark.parametrize(("status", "percent", "tries"), [("FAILED", 20, 2), ("FINISHED", 99, 1)])
def test_a_failure_is_told_and_tried_again_but_a_full_vehicle_is_left_alone(
    bench, caplog, status, percent, tries
):
    ask_to_charge(bench)
    answer(bench, status, **battery(percent))
    bench.wait(25)
    assert ask_to_charge(bench) == 1
    for _ in range(2):
        bench.say(), bench.wait(18)
    assert ask_to_charge(bench) == tries
    assert ("startCharging failed: no contact" in caplog.text) == (status == "FAILED")


def test_a_vehicle_that_ignores_the_request_still_gets_its_next_order(bench):
    ask_to_charge(bench), bench.wait(20)
    assert ask_to_charge(bench) == 5
    assert bench.drive(lane(0, 2))


def test_a_vehicle_that_cannot_leave_its_charger_says_why_and_a_slow_one_is_waited_for(bench):
    def report(status):
        action = {"actionId": bench.asked("stopCharging")[-1], "actionStatus": status}
        bench.say(actionStates=[action | {"resultDescription": "arm jammed"}])
        return bench.wait(1.1)

    bench.say(**battery(20, charging=True)), bench.drive(lane(0, 2))
    assert not any(report("RUNNING").fault for _ in range(20))
    assert len(bench.asked("stopCharging")) == 1
    assert not bench.orders and report("FAILED") and bench.orders
    fault = [bench.refuse().fault for _ in range(3)][-1]
    assert fault.endswith("no forks; stopCharging had failed: arm jammed")
    assert len(bench.asked("stopCharging")) == 1


@pytest.mark.parametrize(("listed", "tries"), [("pick", 0), ("stopCharging", 3)])
def test_a_vehicle_that_lacks_or_ignores_stop_charging_is_sent_off_anyway(bench, listed, tries):
    bench.receive("factsheet", {"protocolFeatures": {"agvActions": [{"actionType": listed}]}})
    bench.say(**battery(20, charging=True)), bench.drive(lane(0, 2)), bench.wait(6.5)
    assert bench.orders and len(bench.asked("stopCharging")) == tries


def test_a_lane_that_charges_holds_up_no_update(bench):
    bench.drive(lane(0, 2)), bench.accept(), bench.reach()
    bench.say(**battery(20, charging=True))
    assert bench.drive(lane(2, 4))["orderUpdateId"] == 1 and not bench.asked("stopCharging")
