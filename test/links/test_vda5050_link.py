"""The VDA 5050 link, message by message. The test plays the vehicle."""

import math
from pathlib import Path

import pytest
from vda5050_bench import Bench, lane

from ccbs_planner.fleet.link import RouteNode
from ccbs_planner.model.task import Stop

YARD = Path(__file__).parents[1] / "formats/samples/lif/yard.lif.json"
PICK = Stop("end", heading=1.0, actions=[{"type": "pick", "parameters": {"height": 2}}])


def ids(message):
    return [(node["nodeId"], node["sequenceId"], node["released"]) for node in message["nodes"]]


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path).joined()


def test_the_base_grows_from_its_last_node_and_the_rest_is_horizon(bench):
    first = bench.drive(lane(0, 3), lane(4, 9))
    assert ids(first) == [("_0", 0, True), ("_3", 2, True), ("_9", 4, False)]
    assert [(edge["released"], edge["maxSpeed"]) for edge in first["edges"]] == [
        (True, 0.8),
        (False, 0.8),
    ]
    bench.accept()
    update = bench.drive(lane(2, 5), lane(6, 7))
    assert ids(update) == [("_3", 2, True), ("_5", 4, True), ("_7", 6, False)]
    assert (update["orderId"], update["orderUpdateId"]) == (first["orderId"], 1)
    assert bench.accept().arrived < 5 == bench.reach().arrived


def test_a_new_plan_for_a_vehicle_that_waits_changes_only_the_horizon(bench):
    horizon = lane(3, 9)
    bench.drive(lane(0, 2), horizon)
    bench.accept(), bench.reach(), bench.wait(5)
    assert len(bench.orders) == 1
    horizon[:] = [RouteNode(3, 1.0, 2.0, "aside")]
    bench.wait(2.1)
    assert ids(bench.orders[-1]) == [("_2", 2, True), ("aside", 4, False)]


def test_a_lost_order_is_repeated_and_nothing_is_built_on_it_meanwhile(bench):
    bench.drive(lane(0, 2))
    bench.drive(lane(0, 4))
    bench.wait(1.1)
    first, second = bench.orders
    assert (ids(first), first["orderId"]) == (ids(second), second["orderId"])
    assert second["headerId"] == first["headerId"] + 1
    bench.accept()
    assert ids(bench.orders[-1]) == [("_2", 2, True), ("_4", 4, True)]


def test_a_lost_state_is_asked_for(bench):
    bench.drive(lane(0, 2))
    bench.accept()
    before = len(bench.asked("stateRequest"))
    bench.wait(2.1)
    assert len(bench.asked("stateRequest")) == before + 1


def test_a_late_or_kept_state_changes_nothing(bench):
    old = bench.state
    bench.drive(lane(0, 2))
    bench.accept()
    moved = old["agvPosition"] | {"x": 0.7}
    bench.receive("visualization", {"timestamp": "2026-01-01T00:00:01Z", "agvPosition": moved})
    bench.receive("visualization", old)
    bench.receive("state", old | {"headerId": 99}, retained=True)
    seen = bench.receive("state", old)
    assert (seen.x, seen.fault) == (0.7, "")


@pytest.mark.parametrize("clock", ["2026-01-01T01:00:00Z", "1970-01-01T00:00:00Z"])
def test_a_vehicle_that_has_restarted_is_heard_and_has_lost_its_order(bench, clock):
    fresh = bench.state | {"timestamp": clock}
    bench.state["headerId"] = 500
    bench.drive(lane(0, 2))
    bench.accept(), bench.wait(2)
    seen = [bench.receive("state", fresh | {"headerId": count}) for count in range(5)]
    assert "lost its order" in seen[-1].fault


def test_a_vehicle_is_held_at_a_stop_until_its_actions_have_finished(bench):
    order = bench.drive(lane(0, 2, PICK))
    (action,) = order["nodes"][-1]["actions"]
    assert order["nodes"][-1]["nodePosition"]["theta"] == 1.0
    assert action["actionParameters"] == [{"key": "height", "value": 2}]
    bench.accept()
    seen = bench.reach("RUNNING")
    assert (seen.arrived, seen.working) == (-1, True)
    seen = bench.reach("FINISHED")
    assert (seen.arrived, seen.working, seen.failure) == (2, False, "")
    onward = bench.drive(lane(2, 4))
    assert onward["orderId"] != order["orderId"] and ids(onward)[0] == ("_2", 0, True)
    assert onward["nodes"][0]["actions"] == []


def test_a_failed_action_fails_the_stop(bench):
    bench.drive(lane(0, 2, PICK))
    bench.accept()
    assert "'pick' failed" in bench.reach("FAILED").failure


def test_an_order_or_action_counts_as_dropped_only_when_two_states_agree(bench):
    bench.drive(lane(0, 2, PICK))
    bench.accept()
    assert bench.say(nodeStates=[]).fault == ""
    bench.reach("RUNNING")
    assert bench.say(actionStates=[]).failure == ""
    assert "does not report the action 'pick'" in bench.say().failure
    bench.drive(lane(2, 4))
    bench.accept(), bench.say(nodeStates=[])
    assert "dropped its order" in bench.say().fault


@pytest.mark.parametrize(
    ("before", "lost", "after", "outcome"),
    [
        ("RUNNING", 0, "FINISHED", "skipped"),
        ("WAITING", 0, "FAILED", "done"),
        ("WAITING", 1, "FAILED", "alarm"),
        ("RUNNING", 0, "FAILED", "alarm"),
    ],
)
def test_a_pick_is_sent_again_only_if_it_has_surely_not_begun(bench, before, lost, after, outcome):
    bench.drive(lane(0, 2, PICK))
    bench.accept(), bench.reach(before), bench.link.halt(bench.now)
    bench.state |= {"agvPosition": bench.state["agvPosition"] | {"x": 1}}
    bench.state["headerId"] += lost
    assert bench.cancelled(*bench.action_states(after)).halted
    bench.orders.clear()
    again = bench.drive([RouteNode(7, 1.0, 0.0), RouteNode(8, 1.0, 0.0, stop=PICK)])
    bench.wait()
    assert bool(bench.link.alarm) == (again is None) == (outcome == "alarm")
    if again:
        sent = {action["actionId"] for action in again["nodes"][-1]["actions"]}
        assert len(sent - {bench.actions[0]["actionId"]}) == (outcome == "done") == len(sent)


def test_refused_actions_fail_the_task_and_leave_the_vehicle_in_service(bench):
    bench.drive(lane(0, 2, PICK))
    bench.refuse(), bench.refuse()
    assert [len(order["nodes"][-1]["actions"]) for order in bench.orders] == [1, 1, 0]
    bench.accept()
    seen = bench.reach()
    assert (seen.fault, seen.arrived) == ("", 2) and "orderError: no forks" in seen.failure


def test_a_vehicle_that_refuses_or_ignores_its_orders_has_a_fault(bench):
    bench.drive(lane(0, 2))
    faults = [bench.refuse().fault for _ in range(3)]
    assert faults == ["", "", "it refuses its order: orderError: no forks"]
    bench.link.halt(bench.now)
    assert bench.cancelled().fault == ""
    bench.drive(lane(3, 5))
    for _ in range(12):
        bench.say(errors=[]), bench.wait(1)
    assert "neither takes nor refuses" in bench.wait().fault


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"operatingMode": "MANUAL"}, "it is in MANUAL mode"),
        ({"safetyState": {"eStop": "REMOTE"}}, "emergency stop"),
        ({"errors": [{"errorType": "motor", "errorLevel": "FATAL"}]}, "fatal error motor"),
        ({"agvPosition": {"positionInitialized": False}}, "does not know where it is"),
        ({"paused": True}, "paused"),
    ],
)
def test_a_vehicle_that_cannot_be_commanded_says_why_and_gets_no_order(bench, change, fault):
    well = bench.state | {"paused": False}
    bench.say(**change)
    bench.drive(lane(0, 2))
    assert fault in bench.wait(6).fault and bench.orders == []
    assert bench.say(**{key: well[key] for key in change}).fault == "" and bench.orders


def test_manual_mode_frees_the_base_once_the_vehicle_has_cleared_it(bench):
    bench.drive(lane(0, 2))
    bench.accept(), bench.say(operatingMode="MANUAL")
    bench.sent.clear()
    bench.link.halt(bench.now)
    assert not bench.wait(10).halted and bench.sent == []
    assert bench.say(nodeStates=[]).halted


def test_an_order_that_may_still_arrive_keeps_the_vehicle_from_counting_as_halted(bench):
    bench.drive(lane(0, 2))
    bench.link.halt(bench.now)
    assert not bench.cancelled().halted
    bench.wait(1)
    assert bench.accept().holds == [(1.0, 0.0)]
    assert not bench.wait(3).halted
    assert bench.cancelled().halted


def test_a_base_from_before_our_restart_is_held_until_it_is_cancelled(tmp_path):
    bench = Bench(tmp_path)
    ahead = {"nodeId": "n", "sequenceId": 2, "released": True}
    assert bench.say(nodeStates=[ahead], driving=True) is None
    assert "earlier order" in bench.link.why_unseen()
    seen = bench.say(nodeStates=[ahead | {"nodePosition": {"x": 3, "y": 0}}])
    assert (seen.holds, seen.halted) == ([(3, 0)], False)
    seen = bench.cancelled()
    assert (seen.holds, seen.halted) == ([], True)


def test_a_vehicle_at_rest_may_be_quiet_unless_a_connection_breaks(bench):
    assert bench.wait(20).stamp == bench.now
    bench.session = 0
    assert bench.wait(6).stamp == pytest.approx(20)
    bench.session = 2
    assert bench.wait(1).stamp == pytest.approx(20) and bench.say().stamp == bench.now
    broken = bench.receive("connection", {"connectionState": "CONNECTIONBROKEN"})
    assert broken.fault == "" and bench.wait(3.1).fault == "its connection is CONNECTIONBROKEN"
    assert bench.say().fault == ""


def test_a_late_will_costs_no_order(bench):
    bench.drive(lane(0, 2)), bench.accept()
    bench.link.inbox.put("connection", b'{"connectionState": "CONNECTIONBROKEN"}', False)
    assert bench.say().fault == bench.wait(4).fault == ""


@pytest.mark.parametrize("answers", [False, True])
def test_only_a_vehicle_that_answers_requests_is_soon_missed(tmp_path, answers):
    bench = Bench(tmp_path)
    bench.wait(), bench.joined()
    done = {"actionId": bench.asked("stateRequest")[0], "actionStatus": "FINISHED"}
    bench.say(actionStates=[done] * answers), bench.drive(lane(0, 2)), bench.accept()
    assert (bench.wait(20).stamp == bench.now) != answers
    assert bench.wait(30).stamp < bench.now - 10


@pytest.mark.parametrize("kind", ["state", "visualization", "connection", "factsheet"])
def test_a_malformed_or_oversized_message_is_logged_and_dropped(bench, kind, caplog):
    before = bench.wait()
    odd = [b"\xff{", b"[" * 10**5, b"[]", b"7", b'{"a": "' + b"x" * 2**20 + b'"}']
    odd += [b"[" * depth + b"]" * depth for depth in range(900, 1000, 4)]
    later = bench.state | {"headerId": 99, "timestamp": "2027-01-01T00:00:00Z"}
    for value in (math.nan, 10**400, "1", None, []):
        odd.append(later | {"agvPosition": later["agvPosition"] | {"x": value}})
    assert all(bench.receive(kind, message) == before for message in odd)
    assert caplog.text.count(f"a: a {kind} message was dropped") == 1


def test_any_value_in_any_field_of_a_state_leaves_the_link_working(bench):
    well = bench.state
    for key in [*well, "paused", "batteryState"]:
        for value in (None, -1, 1.5, "x", [], [7], [{}], {}, True):
            bench.say(**{key: value})
            bench.state = well
    assert bench.say(timestamp="2027-01-01T00:00:00Z").fault == ""


def test_the_factsheet_limits_what_is_sent(bench, caplog):
    sheet = {
        "protocolLimits": {"maxArrayLens": {"order.nodes": 3}, "timing": {"minOrderInterval": 0.5}},
        "protocolFeatures": {"optionalParameters": [{"parameter": "order.edges.maxSpeed"}]},
        "physicalParameters": {"width": 0.6, "length": 0.8},
    }
    bench.receive("factsheet", sheet, retained=True)
    order = bench.drive([node._replace(vertex=f"v{node.number}") for node in lane(0, 3)])
    assert [node["nodePosition"].keys() for node in order["nodes"]] == [{"x", "y", "mapId"}] * 3
    bench.accept()
    assert len(bench.orders) == 1
    bench.wait(0.6)
    assert ids(bench.orders[-1]) == [("v2", 4, True), ("v3", 6, True)]
    assert "its radius is 0.50 m or more, not 0.4 m" in caplog.text


def test_a_vehicle_is_taken_off_its_charger_before_it_gets_an_order(bench):
    bench.say(batteryState={"charging": True})
    assert bench.drive(lane(0, 2)) is None and len(bench.asked("stopCharging")) == 1
    bench.say(batteryState={"charging": False})
    assert len(bench.orders) == 1
    assert {action["blockingType"] for action in bench.instant} == {"NONE"}


@pytest.mark.parametrize(
    ("settings", "version", "keys"),
    [
        ("", "2.0.0", {"actions", "instantActions"}),
        ("strict: true", "2.0.0", {"actions"}),
        ("version: 2.1", "2.1.0", {"actions"}),
    ],
)
def test_each_version_gets_its_own_spelling(tmp_path, settings, version, keys):
    topic, message = Bench(tmp_path, settings).joined().sent[-1]
    assert (topic, message["version"]) == ("uagv/v2/M/a/instantActions", version)
    assert {key for key in message if "ctions" in key} == keys


def test_what_the_layout_states_for_the_type_is_passed_on(tmp_path):
    bench = Bench(tmp_path, "vehicle_type: fork", f"layout: {YARD}").joined()
    hub, stop = RouteNode(0, 4, 0, "hub"), Stop("rack", actions=PICK.actions)
    order = bench.drive([hub, RouteNode(1, 4, -3, "rack", ("hub", "rack"), 0.3, stop)])
    (edge,), end = order["edges"], order["nodes"][1]
    assert (edge["edgeId"], edge["actions"][0]["actionType"]) == ("hub-rack", "beep")
    assert end["nodePosition"]["theta"] == -1.5708
    assert [each["key"] for each in end["actions"][0]["actionParameters"]] == ["loadType", "height"]
    bench.accept(), bench.reach()
    back = bench.drive([RouteNode(1, 4, -3), RouteNode(2, 4, 0, "hub", ("rack", "hub"))])
    assert back["edges"][0]["orientation"] == 3.14159
    elsewhere = bench.state["agvPosition"] | {"mapId": "attic"}
    assert bench.say(agvPosition=elsewhere).fault == "it is on the map 'attic', not 'hall'"
