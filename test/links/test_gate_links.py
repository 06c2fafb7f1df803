"""What the links to lifts and doors send, and believe, message by message."""

import json

import pytest

from ccbs_planner import InputError
from ccbs_planner.formats.fleet_file import FleetFile
from ccbs_planner.formats.gate_settings import GateSettings
from ccbs_planner.links.mqtt_gate import MqttGate
from ccbs_planner.links.rmf_gates import DoorStatus, LiftMode, LiftStatus, RmfDoor, RmfLift
from ccbs_planner.service.gate_links import GateLinks

OURS = GateSettings().session


class Lift:
    def __init__(self):
        self.sent, self.now = [], 0.0
        settings = GateSettings(floors={"up": "L2"})
        self.link = RmfLift(settings, lambda floor, ends, _: self.sent.append((floor, ends)))

    def step(self, wanted, session="", mode=LiftMode.AGV, floor="L2", modes=()):
        """A second passes. Gives the state, and what was sent."""
        self.now, self.sent = self.now + 1, []
        self.link.news = LiftStatus(floor, floor, True, session, mode, modes)
        state = self.link.observe(self.now)
        self.link.request(wanted, self.now) if wanted else self.link.release(self.now)
        return state, self.sent


def test_an_rmf_lift_is_asked_again_until_it_is_ours_and_released_until_it_is_not():
    lift = Lift()
    for _ in range(2):
        state, sent = lift.step("up", mode=LiftMode.HUMAN)
        assert (state.held, state.fault, sent) == (False, "", [("L2", False)])
    state, _ = lift.step("up", OURS)
    assert (state.held, state.open, state.level) == (True, True, "up")
    assert lift.step(None, OURS)[1] == lift.step(None, OURS)[1] == [("L2", True)]
    assert lift.step(None)[1] == []


def test_an_rmf_lift_is_not_taken_for_held_while_the_end_of_a_session_is_under_way():
    lift = Lift()
    lift.step("up"), lift.step("up", OURS), lift.step(None, OURS)
    state, sent = lift.step("up", OURS)
    assert (state.held, sent) == (False, [("L2", True)])
    assert lift.step("up")[1] == [("L2", False)]


def test_a_session_from_before_a_restart_is_ended_and_anothers_is_left_alone():
    assert Lift().step(None, OURS)[1] == [("L2", True)]
    for wanted in (None, "up"):
        state, sent = Lift().step(wanted, "another fleet")
        assert (state.busy, state.held, sent) == (True, False, [])


@pytest.mark.parametrize(
    ("status", "fault"),
    [
        ({"mode": LiftMode.FIRE}, "is in fire mode"),
        ({"mode": LiftMode.OFFLINE}, "is offline"),
        ({"mode": LiftMode.EMERGENCY}, "is in emergency mode"),
        ({"mode": LiftMode.HUMAN, "session": "porter"}, "is taken over by people"),
        ({"mode": LiftMode.HUMAN, "modes": [LiftMode.HUMAN]}, "is taken over by people"),
    ],
)
def test_an_rmf_lifts_mode_is_a_fault(status, fault):
    assert Lift().step(None, **status)[0].fault == fault


def test_a_lift_that_people_take_out_of_our_hands_is_not_taken_back_at_once():
    lift = Lift()
    lift.step("up"), lift.step("up", OURS)
    assert lift.step("up", OURS, LiftMode.HUMAN)[0].fault == "is taken over by people"
    assert lift.step(None, "", LiftMode.HUMAN)[0].fault
    lift.now += 60
    assert not lift.step(None, "", LiftMode.HUMAN)[0].fault
    assert lift.link.observe(lift.now + 6) is None


def test_an_rmf_door_counts_only_once_the_heartbeat_lists_this_request():
    sent = []
    door = RmfDoor(GateSettings(), lambda *request: sent.append(request))
    door.hear_supervisor(500.0)  # from a run whose clock was ahead
    door.release(10.0)
    assert sent[-1][0] is False and sent[-1][1] >= 500
    door.hear_supervisor(None)
    door.release(12.0)
    door.request("", 13.0)
    assert sent[1:] == [(True, 13.0)]
    door.news = DoorStatus(True, False)
    assert not door.observe(13.5).held
    door.hear_supervisor(13.0)
    assert door.observe(13.6).held


def test_an_mqtt_gate_believes_only_an_answer_to_its_latest_request(caplog):
    sent = []
    settings = GateSettings(name="east/1", floors={"up": "2"})
    gate = MqttGate(settings, lambda topic, text: sent.append((topic, json.loads(text))))

    def answer(now, retained=False, **state):
        gate.put(gate.state_topic, json.dumps(state).encode(), retained)
        return gate.observe(now)

    gate.request("up", 0.0)
    topic, first = sent[0]
    assert (topic, first["action"], first["level"]) == ("building/east%2F1/request", "hold", "2")
    assert answer(0.1, True, request=first["id"], open=True) is None
    state = answer(0.2, request=first["id"], open=True, level=2)
    assert (state.held, state.open, state.level) == (True, True, "up")
    gate.release(0.3), gate.request("up", 0.4)
    assert not answer(0.5, request=first["id"], open=True).held
    assert not answer(0.6, request=sent[-1][1]["id"], open="yes").held
    assert "open can't be 'yes'" in caplog.text
    assert gate.observe(6.0) is None
    assert answer(7.0, True, mode="fire").fault == gate.observe(99.0).fault == "is in fire mode"


def fleet_file(tmp_path, building):
    (tmp_path / "fleet.yaml").write_text(
        f"robots: [{{name: a, radius: 0.3, speed: 1, level: g}}]\nbuilding: {building}\n"
    )
    return FleetFile(tmp_path / "fleet.yaml", {})


def test_a_gates_own_settings_go_before_those_for_all(tmp_path):
    own = "{east: {name: Lift1}, side: {link: none}}"
    building = fleet_file(tmp_path, f"{{link: rmf, session: blue, gates: {own}}}").building
    assert building.of("east") == GateSettings("rmf", "Lift1", session="blue")
    assert (building.of("side").link, building.of("main").name) == ("none", "main")


@pytest.mark.parametrize(
    ("building", "message"),
    [
        ("{link: rfm}", "line 2, .*must be one of rmf, mqtt, simulated, none"),
        ("{link: mqtt}", "needs a `broker`"),
        ("{topic: a/#}", "each level of the topic"),
        ("{floors: {g: 1, up: 1}}", "two levels are called '1'"),
        ("{gates: {east: {flors: {}}}}", "did you mean 'floors'"),
        ("{link: rmf}", "needs ROS"),
    ],
)
def test_bad_settings_are_refused(tmp_path, building, message):
    with pytest.raises(InputError, match=message):
        GateLinks(fleet_file(tmp_path, building))
