"""What a vehicle's factsheet, its version and the layout change in the link's messages."""

import json
import math

import pytest
from vda5050_bench import Bench, lane
from vda5050_site import make_layout

from ccbs_planner import InputError
from ccbs_planner.fleet.link import RouteNode
from ccbs_planner.model.task import Stop

PICK = Stop("end", heading=1.0, actions=[{"type": "pick", "parameters": {"height": 2}}])
P, A = RouteNode(0, -3, 0, "p"), RouteNode(1, 0, 0, "a", ("p", "a"))
B = RouteNode(2, 4, 0, "b", ("a", "b"))


@pytest.fixture
def make(tmp_path):
    def make(settings="version: 2.1", **rules):
        return Bench(tmp_path, settings, f"layout: {make_layout(tmp_path, **rules)}").joined()

    return make


def features(**support):
    listed = [{"parameter": f"order.x.{key}", "support": word} for key, word in support.items()]
    return {"protocolFeatures": {"optionalParameters": listed}}


def named(nodes):
    return [node._replace(vertex=f"a long name {node.number}") for node in nodes]


def test_an_update_begins_with_the_very_node_that_ended_the_base(make):
    bench = make()
    end = bench.drive([P, A])["nodes"][-1]
    bench.accept(), bench.receive("factsheet", features())
    assert bench.drive([A, B])["nodes"][0] == end and end["actions"]


def test_a_vehicle_of_2_0_gets_that_nodes_actions_again_only_if_it_insists(make):
    bench = make("")
    end = bench.drive([P, A])["nodes"][-1]
    bench.accept()
    assert bench.drive([A, B])["nodes"][0] == end | {"actions": []}
    bench.refuse()
    assert bench.orders[-1]["nodes"][0] == end


def test_an_empty_list_of_optional_parameters_means_none(make, caplog):
    bench = make(rotationAllowed=False, vehicleOrientation=0, maxHeight=2, maxSpeed=0.5)
    bench.receive("factsheet", features())
    order = bench.drive([A, B._replace(stop=PICK)])
    assert all(node["nodePosition"].keys() == {"x", "y", "mapId"} for node in order["nodes"])
    needed = {"edgeId", "sequenceId", "released", "actions", "startNodeId", "endNodeId"}
    assert order["edges"][0].keys() == needed
    assert "takes no maxSpeed" in caplog.text and "takes no theta" in caplog.text


def test_what_a_vehicle_requires_is_supplied_or_missed_aloud(make, caplog):
    bench = make()
    keys = ("theta", "length", "trajectory", "direction")
    bench.receive("factsheet", features(**dict.fromkeys(keys, "REQUIRED")))
    order = bench.drive([RouteNode(0, 0, 0, "a"), RouteNode(1, 0, 4, "d", ("a", "d"))])
    assert order["nodes"][1]["nodePosition"]["theta"] == math.pi / 2
    assert (order["edges"][0]["length"], order["edges"][0]["trajectory"]["degree"]) == (4, 1)
    assert "requires direction" in caplog.text and "requires length" not in caplog.text


@pytest.mark.parametrize("key", ["trajectory", "corridor", "maxSpeed"])
def test_an_autonomous_vehicle_is_kept_to_the_straight_way(make, key, caplog):
    bench, kind = make(), {"typeSpecification": {"navigationTypes": ["AUTONOMOUS"]}}
    bench.receive("factsheet", kind | features(**{key: "SUPPORTED"}))
    assert key in bench.drive([A, B])["edges"][0]
    assert ("nothing keeps it to the straight way" in caplog.text) == (key == "maxSpeed")


def test_each_node_is_on_its_own_map(make):
    order = make().drive([RouteNode(0, 4, 4, "e"), RouteNode(1, 4, 7, "dock", ("e", "dock"))])
    assert [node["nodePosition"]["mapId"] for node in order["nodes"]] == ["hall", "yard"]


def test_no_vehicle_is_told_to_turn_within_an_edge_that_forbids_it(make):
    bench = make(rotationAllowed=False, vehicleOrientation=0)
    back = [RouteNode(1, 2, 0), RouteNode(2, 1, 0, stop=Stop((1, 0), heading=2), backwards=True)]
    order = bench.drive(back)
    assert "theta" not in order["nodes"][1]["nodePosition"]
    (edge,) = order["edges"]
    assert (abs(edge["orientation"]), edge["rotationAllowed"]) == (math.pi, False)


@pytest.mark.parametrize(
    ("rules", "backwards", "sent"),
    [
        ({}, None, None),
        ({}, False, None),
        ({}, True, math.pi),
        ({"vehicleOrientation": 3.14}, True, 3.14),
        ({"vehicleOrientation": 1.5}, False, 1.5),
        ({"vehicleOrientation": 3.14, "orientationType": "GLOBAL"}, False, 0),
    ],
)
def test_an_edge_has_the_routes_orientation_or_else_the_layouts(make, rules, backwards, sent):
    (edge,) = make(**rules).drive([A, B._replace(backwards=backwards)])["edges"]
    assert (edge.get("orientation"), edge.get("orientationType")) == (sent, None)


def test_a_vehicle_that_has_reversed_is_told_when_to_drive_forwards(make):
    way = [P, A._replace(backwards=True), B._replace(backwards=False)]
    assert [edge["orientation"] for edge in make().drive(way)["edges"]] == [math.pi, 0]


def test_ids_and_messages_keep_within_the_vehicles_limits(tmp_path):
    bench = Bench(tmp_path).joined()
    limits = {"maxStringLens": {"idLen": 9, "idNumericalOnly": True, "msgLen": 1200}}
    bench.receive("factsheet", {"protocolLimits": limits})
    bench.drive(named(lane(0, 9, PICK)))
    while bench.accept().arrived < 0 and bench.reach().arrived < 0:
        assert len(bench.orders) < 10
    assert bench.orders[-1]["nodes"][-1]["actions"] and len(bench.orders) > 2
    for order in bench.orders:
        assert len(json.dumps(order, separators=(",", ":"))) <= 1200
        ids = [order["orderId"], *(edge["edgeId"] for edge in order["edges"])]
        ids += [node["nodeId"] for node in order["nodes"]]
        ids += [action["actionId"] for action in order["nodes"][-1]["actions"]]
        assert all(each.isdecimal() and len(each) <= 9 for each in ids)


@pytest.mark.parametrize(
    ("actions", "failure"),
    [
        ([{"type": "a"}, {"type": "b"}], "at most 1 actions at a node"),
        ([{"type": "a", "parameters": {"size": {"x": 1}}}], "'size' is an object"),
    ],
)
def test_actions_that_the_vehicle_cannot_be_sent_fail_the_stop(tmp_path, actions, failure):
    bench = Bench(tmp_path).joined()
    bench.receive("factsheet", {"protocolLimits": {"maxArrayLens": {"node.actions": 1}}})
    assert not bench.drive(lane(0, 2, Stop("end", actions=actions)))["nodes"][-1]["actions"]
    assert failure in (bench.accept(), bench.reach())[1].failure


def test_the_time_between_orders_is_kept_however_long_and_across_a_halt(tmp_path):
    bench = Bench(tmp_path).joined()
    bench.receive("factsheet", {"protocolLimits": {"timing": {"minOrderInterval": 12}}})
    bench.drive(lane(0, 2)), bench.accept(), bench.link.halt(bench.now), bench.cancelled()
    bench.drive(lane(3, 5))
    assert bench.wait(11).working and len(bench.orders) == 1
    assert bench.wait(1.2) and len(bench.orders) == 2


def test_the_factsheet_is_asked_for_until_it_comes_and_again_after_a_break(tmp_path):
    bench = Bench(tmp_path).joined()
    bench.wait(5.1), bench.receive("factsheet", {}), bench.wait(20)
    assert len(bench.asked("factsheetRequest")) == 2
    bench.receive("connection", {"connectionState": "OFFLINE"}), bench.say()
    assert len(bench.asked("factsheetRequest")) == 3


@pytest.mark.parametrize(
    ("sheet", "doubt"),
    [
        ({"agvGeometry": {"envelopes2d": [{"polygonPoints": [{"x": 1.2, "y": 0.5}]}]}}, "1.30 m"),
        ({"typeSpecification": {"agvClass": "FORKLIFT"}}, "may be up to 0.63 m"),
        ({"physicalParameters": {"decelerationMax": -0.1}}, "brakes with only 0.1"),
    ],
)
def test_a_body_that_the_fleet_file_underrates_is_told(make, caplog, sheet, doubt):
    make().receive("factsheet", {"physicalParameters": {"width": 0.4, "length": 0.6}} | sheet)
    assert doubt in caplog.text


@pytest.mark.parametrize(("navigation", "guided"), [("auto", True), ("free", False)])
def test_the_factsheet_shows_a_guided_vehicle_unless_the_fleet_file_says(make, navigation, guided):
    bench = make(f"navigation: {navigation}")
    bench.receive("factsheet", {"typeSpecification": {"navigationTypes": ["VIRTUAL_LINE_GUIDED"]}})
    assert bench.link.guided == guided


def test_a_guided_vehicle_needs_a_layout(tmp_path):
    with pytest.raises(InputError, match="guided vehicle needs a LIF layout"):
        Bench(tmp_path, "navigation: guided")


def test_a_guided_vehicle_that_was_halted_on_an_edge_begins_at_its_start(make):
    bench = make("navigation: guided")
    bench.say(lastNodeId="a", agvPosition=bench.state["agvPosition"] | {"x": 1.5})
    order = bench.drive([RouteNode(5, 1.5, 0), RouteNode(6, 4, 0, "b")])
    assert [node["nodeId"] for node in order["nodes"]] == ["a", "b"]
    assert order["nodes"][0]["nodePosition"]["allowedDeviationXY"] == 1.6
    assert order["edges"][0]["edgeId"] == "a-b"


@pytest.fixture
def blind(tmp_path):
    bench = Bench(tmp_path, "", f"layout: {make_layout(tmp_path)}")
    bench.state |= {"agvPosition": None, "lastNodeId": "a"}
    return bench


@pytest.mark.parametrize("navigation", [[], ["AUTONOMOUS"]])
def test_one_that_tells_no_position_is_guided_unless_it_navigates_freely(blind, navigation):
    assert blind.say() is None
    blind.receive("factsheet", {"typeSpecification": {"navigationTypes": navigation}})
    assert (blind.say() is not None) == blind.link.guided == (not navigation)


def test_its_place_on_an_edge_outlasts_a_new_order_that_sets_its_count_back(blind):
    blind.say(), blind.wait(3), blind.say(), blind.cancelled(), blind.drive([A, B]), blind.accept()
    places = [blind.say(distanceSinceLastNode=metres).x for metres in (1, 2, 0, 1, 9)]
    assert places == [1, 2, 2, 3, 3.9]


@pytest.mark.parametrize("counts", [False, True])
def test_one_that_stands_at_an_unknown_place_holds_all_edges_from_its_last_node(blind, counts):
    blind.say(), blind.wait(3), blind.say(), blind.cancelled()
    if not counts:
        blind.drive([A, B]), blind.accept(), blind.say(driving=True), blind.link.halt(blind.now)
    seen = blind.say(nodeStates=[], driving=False, distanceSinceLastNode=1 if counts else None)
    assert "can't tell where it is" in seen.fault
    assert set(seen.holds) == {(0, 0), (4, 0), (0, 4), (-3, 0), (0, -3)}
    blind.say(operatingMode="MANUAL", distanceSinceLastNode=None)
    assert blind.say(operatingMode="AUTOMATIC")[1:3] == (0, 0) and blind.wait().fault == ""


@pytest.mark.parametrize(
    ("settings", "topic"),
    [
        ("version: 3.0", "vda5050/v3/M/a/"),
        ("topic_version: '2.0.0', interface: agv", "agv/2.0.0/M/a/"),
    ],
)
def test_the_topics_follow_the_version_unless_they_are_stated(tmp_path, settings, topic):
    bench = Bench(tmp_path, settings)
    bench.wait()
    assert bench.sent[0][0] == f"{topic}instantActions"


@pytest.fixture
def third(tmp_path):
    bench = Bench(tmp_path, "version: 3.0")
    bench.state["mobileRobotPosition"] = bench.state.pop("agvPosition") | {"localized": True}
    bench.state["safetyState"] = {"activeEmergencyStop": "NONE"}
    return bench.joined()


def test_a_state_of_the_other_version_is_not_taken_for_one_with_no_emergency_stop(third, tmp_path):
    third.say(safetyState={"eStop": "MANUAL"})
    assert "activeEmergencyStop is missing" in third.link.inbox.complaint
    assert "emergency stop" in third.say(safetyState={"activeEmergencyStop": "MANUAL"}).fault
    second = Bench(tmp_path)
    assert second.say(version="3.0.0") is None and "its version is" in second.link.why_unseen()


def test_a_vehicle_that_starts_up_or_hibernates_is_sent_nothing(third):
    third.sent.clear()
    assert third.receive("state", {"operatingMode": "STARTUP"}).fault == "it is starting up"
    third.drive(lane(0, 2)), third.wait(40)
    assert "HIBERNATING" in third.receive("connection", {"connectionState": "HIBERNATING"}).fault
    assert third.wait(40) and not third.sent


def test_an_order_that_outlasts_an_intervention_is_cancelled_and_held_until_then(third):
    third.drive(lane(0, 2)), third.accept(), third.say(operatingMode="INTERVENED")
    third.instant.clear(), third.link.halt(third.now)
    assert not third.wait(1).halted and third.cancelled().halted
    assert [action["actionType"] for action in third.instant] == ["cancelOrder"]


def test_a_critical_error_ends_the_order_but_does_not_bar_the_next(third):
    third.drive(lane(0, 2)), third.accept()
    error = {"errorType": "NODE_UNREACHABLE", "errorLevel": "CRITICAL"}
    assert "NODE_UNREACHABLE" in third.say(errors=[error]).fault
    third.link.halt(third.now)
    assert third.cancelled().fault == "" and third.drive(lane(3, 5))["nodes"][0]["nodeId"] == "_3"


def test_instant_actions_are_cleared_and_a_retry_is_skipped(third):
    third.say(
        instantActionStates=[{"actionId": f"{n}", "actionStatus": "FAILED"} for n in range(8)]
    )
    assert len(third.asked("clearInstantActions")) == 1
    third.drive(lane(0, 2, PICK)), third.accept(), third.reach("RETRIABLE")
    skipped = [{"key": "actionId", "value": third.actions[0]["actionId"]}]
    assert (third.instant[-1]["actionType"], third.instant[-1]["actionParameters"]) == (
        "skipRetry",
        skipped,
    )


def test_no_message_has_an_edge_id_twice(make):
    bends = [RouteNode(3, 5, 0.1, "b-c.1", ("b", "b-c.1"))]
    bends.append(RouteNode(4, 6, 0.3, "b-c.2", ("b-c.1", "b-c.2")))
    assert [edge["edgeId"] for edge in make().drive([B, *bends])["edges"]] == ["_3", "_4"]
    back, again = A._replace(number=3, lane=("b", "a")), B._replace(number=4)
    order = make().drive([A, B], [back, again])
    assert [edge["edgeId"] for edge in order["edges"]] == ["a-b", "b-a"]
