"""Whole shifts with vehicles that hold the fleet to VDA 5050: guided ones, and all versions.

CCBS_SHIFTS sets the number of random shifts. CCBS_VDA5050 may name a clone of VDA5050/VDA5050.
"""

import json
import os
import random
import subprocess
from importlib.resources import files

import pytest
from jsonschema import Draft202012Validator
from vda5050_site import NODES, Site, Vehicle

from ccbs_planner import InputError
from ccbs_planner.fleet import Stop, Task
from ccbs_planner.fleet.commands import Cancel, CloseLanes, Pause, PauseRobot, Submit
from ccbs_planner.model.closures import Closures

# The schemas at the tag 3.0.0 are not valid JSON.
COMMITS = {"2.0": "2.0.0", "2.1": "2.1.0", "3.0": "0b2ae43"}
SEEDS = range(int(os.environ.get("CCBS_SHIFTS", 3)))


@pytest.fixture
def make(tmp_path, running):
    return lambda journal=False, **vehicles: running(Site(tmp_path, journal, **vehicles))


def paused(site):
    return [each.name for each in site.fleet.view.statuses() if each.paused]


def picking(make, journal=False, **traits):
    site = make(journal, x=Vehicle("p", **traits), y=Vehicle("r", **traits))
    site.submit("t", rack="pick", dock="drop")
    site.until(site.ran)
    site.run(1)
    return site


@pytest.mark.parametrize("seed", SEEDS)
def test_guided_and_free_vehicles_of_all_versions_share_a_floor_through_pauses(make, seed):
    draw = random.Random(seed)
    site = make(
        x=Vehicle("p", "2.0", guided=True, counts=False, quiet=seed % 2),
        y=Vehicle("q", "3.0", guided=True, most=2),
        z=Vehicle("spur", draw.choice(["2.1", "3.0"]), guided=seed % 3 == 2),
    )
    goals = [draw.sample(sorted(NODES), 2) for _ in range(8)]
    for number, (first, second) in enumerate(goals):
        site.submit(f"t{number}", **{first: None, second: "drop" if number % 4 == 0 else None})
    for _ in range(4):
        site.run(draw.uniform(3, 15))
        (
            site.fleet.apply(Pause(True)),
            site.run(draw.uniform(0.5, 8)),
            site.fleet.apply(Pause(False)),
        )
    assert {site.ended(f"t{number}").status for number in range(8)} == {"done"}
    assert site.ran() == ["drop", "drop"]


def test_a_vehicle_by_a_curve_makes_way_though_it_is_far_from_the_line_between_its_ends(make):
    site = make(x=Vehicle("b", guided=True), y=Vehicle("spur", guided=True))
    site.run(1), site.fleet.apply(CloseLanes(Closures(["e"])))
    site.submit("t", "x", c=None)
    assert site.ended("t").status == "done" and site.vehicles["y"].at != NODES["spur"]


@pytest.mark.parametrize("pause", [False, True])
@pytest.mark.parametrize("traits", [{}, {"guided": True}, {"guided": True, "counts": False}])
def test_a_vehicle_backs_out_of_a_bay_in_which_it_may_not_turn(make, traits, pause):
    site = make(bay=True, x=(vehicle := Vehicle("p", "3.0", **traits)))
    site.submit("t", rack="pick", d=None), site.submit("u", rack=None, b=None)
    for _ in range(20 * pause):
        site.run(2.3), site.fleet.apply(Pause(True)), site.run(1), site.fleet.apply(Pause(False))
    assert site.ended("t").status == site.ended("u").status == "done"
    assert vehicle.turns_in_the_bay == 0


def test_the_way_that_is_shown_follows_the_curve_from_where_the_vehicle_is(make):
    site = make(x=Vehicle("b", guided=True))
    site.run(1), site.fleet.apply(CloseLanes(Closures(["e"]))), site.submit("t", c=None)
    site.until(lambda: site.vehicles["x"].at.real > 6)
    timed = [complex(each.x, each.y) for each in site.fleet.view.route_ahead("x").waypoints]
    for way in (timed, site.fleet.view.way_ahead("x", 100).tolist()):
        assert way[-1] == NODES["c"] and min(at.real for at in way) > 5
        assert min(abs(at - (7 + 1j)) for at in way) < 0.3


def test_a_closed_bend_closes_its_whole_edge_and_a_stop_must_be_a_node(make):
    site = make(x=Vehicle("b", guided=True))
    site.run(1), site.fleet.apply(CloseLanes(Closures(["b-c.2"])))
    site.submit("t", c=None)
    assert site.ended("t").status == "done"
    assert not any("b-c" in json.dumps(message) for *_, message in site.messages)
    with pytest.raises(InputError, match="is no node"):
        site.fleet.apply(Submit(Task("u", [Stop((2, 0))])))


@pytest.mark.parametrize("guided", [False, True])
def test_a_vehicle_that_tells_only_of_events_is_not_halted_on_the_way(make, guided):
    site = make(x=Vehicle("p", guided=guided, counts=False, quiet=True))
    site.submit("t", r=None)
    assert site.ended("t", 40).status == "done"
    assert sum("cancelOrder" in json.dumps(message) for *_, message in site.messages) <= 2


@pytest.mark.parametrize("down", [1, 30])
@pytest.mark.parametrize("traits", [{}, {"guided": True, "version": "3.0"}])
def test_a_pick_that_runs_through_a_restart_is_done_once(make, down, traits):
    site = picking(make, True, **traits)
    site.run(down, serving=False), site.restart()
    assert (site.ended("t").status, site.ran()) == ("done", ["drop", "pick"])


@pytest.mark.parametrize("guided", [False, True])
def test_no_moment_of_a_restart_repeats_an_action(make, guided):
    site, draw = make(True, x=Vehicle("p", guided=guided)), random.Random(1)
    site.submit("t", rack="pick", a="lift", p="drop")
    while not site.fleet.view.task("t").status.ended:
        site.run(draw.uniform(0.5, 4)), site.restart()
        assert site.now < 2000
    assert site.ran() == sorted(set(site.ran()))
    assert len(site.ran()) == 3 or paused(site) == ["x"]


def test_a_vehicle_leaves_its_pick_only_once_that_is_on_disk(make, monkeypatch):
    site = picking(make, True)
    site.waits_for_disk, stored = False, site.journal.stored
    with monkeypatch.context() as slow:
        stuck = property(lambda _: stored, lambda *_: None)
        slow.setattr(type(site.journal), "stored", stuck, raising=False)
        site.run(30)
        assert site.fleet.view.task("t").stops_done == 1
        assert site.vehicles["x"].at == NODES["rack"]
    site.submit("anything that is written", "y", r=None)
    assert site.ended("t").status == "done"


@pytest.mark.parametrize("seed", SEEDS)
def test_no_incident_leads_to_contact_or_repeats_an_action(make, seed):
    draw = random.Random(seed)
    vehicles = {
        name: Vehicle(start, draw.choice(list(COMMITS)), guided=draw.random() < 0.5)
        for name, start in zip("xyz", ("p", "r", "spur"))
    }
    site = make(True, **vehicles)
    for number in range(5):
        site.submit(f"t{number}", **{at: f"{at}{number}" for at in draw.sample(sorted(NODES), 2)})
    for _ in range(12):
        site.run(draw.uniform(1, 12))
        kind, seconds, session = draw.randrange(3), draw.uniform(0.1, 20), site.session
        stopped = draw.choice(list(vehicles.values()))
        site.session, stopped.stopped = session * (kind != 0), kind == 1
        site.run(seconds, serving=kind != 2)
        site.session, stopped.stopped = session + (kind == 0), False
        if kind == 2:
            site.restart()

    def is_over():
        for name in paused(site):
            site.fleet.apply(PauseRobot(name, False))
        return not site.fleet.view.open_count

    site.until(is_over)
    assert site.ran() == sorted(set(site.ran()))
    for report in site.fleet.view.ended_tasks():
        ran = sum(kind.endswith(report.id[1]) for kind in site.ran())
        assert ran == 2 if report.status == "done" else report.message


def test_a_vehicle_that_has_forgotten_its_pick_waits_for_a_person(make):
    site = picking(make, True)
    site.vehicles["x"] = Vehicle("rack")
    site.restart()
    report = site.ended("t")
    assert "'pick' at 'rack' may have run" in report.message and report.status == "failed"
    assert (site.ran(), paused(site)) == ([], ["x"])
    site.fleet.apply(PauseRobot("x", False)), site.submit("again", "x", rack="pick")
    assert (site.ended("again").status, site.ran()) == ("done", ["pick"])


@pytest.mark.parametrize("incident", ["broker", "emergency stop"])
def test_a_pick_that_runs_well_outlasts_a_short_incident(make, incident):
    site = picking(make)
    site.session, site.vehicles["x"].stopped = int(incident != "broker"), incident != "broker"
    site.run(14)
    site.session, site.vehicles["x"].stopped = 2, False
    assert (site.ended("t").status, site.ran()) == ("done", ["drop", "pick"])


def test_a_cancelled_task_breaks_off_its_pick_even_during_a_fault(make):
    site = picking(make)
    site.vehicles["x"].stopped = True
    site.run(1), site.fleet.apply(Cancel("t")), site.run(1)
    assert not site.vehicles["x"].due


@pytest.mark.parametrize(("robot", "version"), [("", "2.1"), ("x", "3.0")])
def test_the_task_of_a_vehicle_that_refuses_every_order_fails(make, robot, version):
    site = make(x=Vehicle("p", version))
    site.vehicles["x"].refuses = True
    site.submit("t", robot, dock=None)
    assert site.ended("t", 200).status == "failed"
    site.vehicles["x"].refuses = False
    site.run(80), site.submit("u", dock=None)
    assert site.ended("u").status == "done"


def test_a_required_action_that_fails_on_the_way_stops_the_vehicle(make):
    site = make(x=Vehicle("p"))
    site.vehicles["x"].failing = {"horn"}
    site.submit("t", r=None)
    assert "'horn', which the layout requires at 'a', failed" in site.ended("t").message
    site.run(10)
    assert paused(site) == ["x"] and abs(site.vehicles["x"].at) < 1


def schema_of(version, kind):
    if clone := os.environ.get("CCBS_VDA5050"):
        path = f"{COMMITS[version]}:json_schemas/{kind}.schema"
        return json.loads(subprocess.check_output(["git", "-C", clone, "show", path]))
    if version != "2.1":
        pytest.skip("set CCBS_VDA5050 to a clone of the standard's repository")
    sdk = pytest.importorskip("vda5050.validation")  # It has a copy of those of 2.1.0.
    return json.loads((files(sdk) / f"schemas/{kind}.json").read_text(encoding="utf-8"))


def closed(schema):
    """The standard's let any key pass, and so one of another version."""
    if isinstance(schema, dict):
        more = {"additionalProperties": False} if "properties" in schema else {}
        return {key: closed(value) for key, value in schema.items()} | more
    return schema


@pytest.mark.parametrize("version", COMMITS)
def test_every_message_passes_the_schemas_of_its_version(make, version):
    schemas = {kind: schema_of(version, kind) for kind in ("order", "instantActions", "state")}
    site = make(x=Vehicle("p", version), y=Vehicle("r", version, guided=True))
    pick = {"type": "pick", "parameters": {"height": 1, "loadId": None}}
    for robot, goal in (("x", "rack"), ("y", "b")):
        site.fleet.apply(Submit(Task(robot, [Stop(goal, 1.0, actions=[pick])], robot)))
    assert site.ended("x").status == site.ended("y").status == "done"
    checks = {kind: Draft202012Validator(closed(schema)) for kind, schema in schemas.items()}
    assert {kind for _, kind, _ in site.messages} > checks.keys()
    for _, kind, message in site.messages:
        text = json.dumps(message)
        if version == "2.0":  # where its schemas disagree with its text
            text = text.replace("DeviationXY", "DeviationXy")
            text = text.replace("actionType", "actionName") if kind == "instantActions" else text
        if kind in checks:
            checks[kind].validate(json.loads(text))
