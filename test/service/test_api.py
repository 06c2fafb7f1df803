"""The routes, on a real server. The client checks each answer against the OpenAPI document."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor
from typing import get_args
from urllib.parse import quote

import pytest
from prometheus_client.parser import text_string_to_metric_families
from service_fixtures import CROSS, PATIENCE, Api, task
from testbed import wait_for

from ccbs_planner import Roadmap, verify
from ccbs_planner.fleet import commands
from ccbs_planner.formats import read_plan, read_problem, read_roadmap

LANE = {"edges": [["mid", "east"]]}
CROSSING = CROSS | {
    "robots": [robot | {"goal": goal} for robot, goal in zip(CROSS["robots"], ("east", "up"))]
}


def pages(api, path, name, cursor="after"):
    found = [api.get(path).body]
    while (following := found[-1]["next"]) is not None:
        found.append(api.get(f"{path}&{cursor}={following}").body)
    return [page[name] for page in found]


def ids(api, query):
    return [each["id"] for each in api.get(f"tasks?{query}").body["tasks"]]


def test_a_task_is_done_once_however_often_it_is_sent(api):
    order = task("a/b ü?", {"goal": "up", "cargo": "pick"}, [8, 0], deadline=1, priority=2)
    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(lambda _: api.post("tasks", order), range(8)))
    assert sorted(reply.status for reply in replies) == [200] * 7 + [201]
    api.events(lambda event: event.get("status") == "done")
    done = api.get(replies[0].headers["Location"].removeprefix("/api/v1/")).body
    assert (done["id"], done["stops_done"], done["late"]) == (order["id"], 2, True)
    assert done["order"]["stops"][0]["cargo"] == "pick"
    assert api.post("tasks", order).body["finished"] == done["finished"]
    assert api.post("tasks", order | {"priority": 3}).status == 409
    assert api.post(f"tasks/{quote(order['id'], safe='')}/cancel").status == 409


def test_each_refusal_names_its_cause_and_changes_nothing(api):
    before = api.get("fleet").body["last_event"]
    for path, body, status, cause in (
        ("tasks", task("t", "eats"), 422, "did you mean 'east'"),
        ("tasks", task("t", robot="c"), 422, "robot 'c' is not in the fleet"),
        ("tasks", task("t", at=4e12), 422, "milliseconds"),
        ("tasks", task("t", prority=1), 422, "did you mean 'priority'"),
        ("tasks", b'{"id": "t",}', 422, "not valid JSON"),
        ("tasks", b'{"id": "\xff"}', 422, "not UTF-8"),
        ("tasks", b'{"id":' + b"[" * 100_000, 422, "nested deeper"),
        ("tasks", b" " * (2**20 + 1), 413, "limit of 1 MB"),
        ("tasks/t/cancel", None, 404, "'t' is not known"),
        ("tasks/t/priority", {"priority": 1}, 404, "'t' is not known"),
        ("tasks/t/priority", {"priority": 0.5}, 422, "whole number"),
        ("robots/c/pause", None, 404, "'c' is not in the fleet"),
        ("robots", {"name": "c", "radius": 0.3, "speed": 1}, 422, "only the scenario's robots"),
        ("lanes/close", {"edges": [["up", "east"]]}, 422, "no edge joins"),
        ("goals", {"goals": {"c": "up"}}, 404, "'c' is not in the fleet"),
        ("goals", {"goals": {"a": "up"}, "gap": -1}, 422, "gap must be"),
    ):
        reply = api.post(path, body)
        assert reply.status == status and cause in reply.message, (path, reply)
    assert "limit" in api.get("tasks?limit=0").message
    assert api.get("tasks/t").status == api.get("robots/c").status == 404
    assert api.get("fleet").body["last_event"] == before


def test_every_command_of_a_client_has_a_route(serve, monkeypatch):
    service, seen = serve(), set()
    api, handle = Api(service.url), service.fleet.handle
    monkeypatch.setattr(service.fleet, "handle", lambda c: seen.add(type(c)) or handle(c))

    def change(method, path, body=None):
        number = api.call(method, path, body).body["event"]
        return api.get(f"history?after={number - 1}&limit=1").body["events"][0]

    assert change("POST", "pause")["paused"] and api.get("fleet").body["paused"]
    assert api.post("tasks", task("t")).status == 201
    assert api.post("tasks/t/priority", {"priority": 5}).body["priority"] == 5
    assert api.get("tasks/t").body["order"]["priority"] == 5
    assert api.post("tasks/t/amend", {"metadata": {"bed": 7}}).body["metadata"] == {"bed": 7}
    assert api.post("tasks/t/release").status == api.post("tasks/t/retry").status == 409
    assert api.post("tasks/t/cancel").body["status"] == "cancelled"
    assert change("POST", "evacuate")["evacuating"] and api.get("fleet").body["evacuating"]
    assert not change("POST", "all_clear")["evacuating"]
    assert change("POST", "settings", {"patience": "2 min"})["settings"] == {"patience": 120}
    assert not change("POST", "resume")["paused"]
    change("POST", "lanes/close", LANE)
    assert api.get("fleet").body["closed"]["edges"] in ([["east", "mid"]], LANE["edges"])
    assert not change("POST", "lanes/open", LANE)["closed"]["edges"]
    assert change("POST", "robots/b/pause")["paused"]
    assert not change("POST", "robots/b/resume")["paused"]
    assert change("POST", "robots/b/pin")["pinned"]
    assert not change("POST", "robots/b/unpin")["pinned"]
    assert change("DELETE", "robots/b")["kind"] == "robot_left"
    assert change("POST", "robots", {"name": "b", "radius": 0.3, "speed": 2})["name"] == "b"
    goals = {"goals": {"a": "east", "b": None}, "time_limit": 2}
    assert api.post("goals", goals).body["status"] == "feasible"
    wait_for(lambda: api.get("robots/a").body["pose"][0] > 7.9, "the goal")
    # These come from the planner node, the broker and the fleet file.
    internal = {commands.SetRoadmap, commands.OfferPlan, commands.Remember, commands.Restrict}
    assert seen == set(get_args(commands.Command)) - internal


def test_lists_have_filters_and_pages(api):
    api.post("tasks", task("=done", "up", robot="b"))
    finished = api.reaches("=done", "done")["finished"]
    api.post("pause")
    for number in range(5):
        api.post("tasks", task(f"t{number}", robot="a"))
    api.post("tasks/t1/cancel")

    listed = [[each["id"] for each in page] for page in pages(api, "tasks?limit=4", "tasks")]
    assert listed == [["=done", "t0", "t1", "t2"], ["t3", "t4"]]
    backwards = pages(api, "tasks?limit=5&newest_first=true", "tasks", "before")
    assert [page[0]["id"] for page in backwards] == ["t4", "=done"]
    assert ids(api, "status=done&status=cancelled") == ["=done", "t1"]
    assert ids(api, "status=queued&status=active") == ["t0", "t2", "t3", "t4"]
    assert ids(api, "robot=b") == ids(api, f"since={finished}&until={finished + 1e-3}") == ["=done"]
    robots = pages(api, "robots?limit=1", "robots")
    assert [page[0]["name"] for page in robots] == ["a", "b"]
    assert not api.get("robots?state=stuck").body["robots"]
    events = sum(pages(api, "history?limit=3", "events"), [])
    assert [event["number"] for event in events] == list(range(1, len(events) + 1))
    assert [e["status"] for e in api.get("history?task=t1").body["events"]][-1] == "cancelled"
    assert len(api.get("history?kind=pause_changed").body["events"]) == 1

    for path, key in (("tasks.csv?robot=b", "id"), ("history.csv?task==done", "task")):
        rows = csv.DictReader(api.get(path).body.removeprefix("\ufeff").splitlines())
        assert {row[key] for row in rows} == {"'=done"}


def test_the_map_is_a_scenarios_roadmap(api, tmp_path):
    (tmp_path / "map.json").write_text(json.dumps({"roadmap": api.get("map").body}))
    served, own = read_roadmap(tmp_path / "map.json"), Roadmap(*CROSS["roadmap"].values())
    assert list(served.names) == list(own.names) and (served.arcs == own.arcs).all()


def test_events_resume_after_the_last_that_was_read(api):
    api.post("tasks", task("t", "mid"))
    whole = api.events(lambda event: event.get("status") == "done")
    assert [event["number"] for event in whole] == list(range(1, len(whole) + 1))
    assert api.events(whole[-1].__eq__, "events?after=1", Last_Event_ID="3") == whole[3:]
    assert api.events(whole[-1].__eq__, "events?after=1") == whole[1:]
    assert api.get("events?after=1000").status == 410


def test_a_reader_is_told_that_pruning_has_overtaken_it(serve):
    service = serve()
    api = Api(service.url)
    answers = [service.fleet.handle(commands.Pin("a", not number % 2)) for number in range(5100)]
    last = answers[-1].result(PATIENCE).event
    assert f"from {last - 4999} to {last}" in api.get("events", Last_Event_ID="5").message
    assert api.events(bool)[0]["number"] == last - 4999


def test_health_and_metrics_tell_of_the_fleet_and_its_disk(disk, api):
    def metrics():
        families = text_string_to_metric_families(api.get("metrics").body)
        return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}

    api.post("tasks", task("t", "mid", deadline=1))
    api.reaches("t", "done")
    api.post("pause")
    found = metrics()
    assert api.get("health")[:2] == (200, {"healthy": True, "message": ""})
    for name in ("healthy", "paused", "tasks_submitted_total", "tasks_late_total"):
        assert found[f"ccbs_{name}",] == 1
    assert found["ccbs_tasks_ended_total", "done"] == 1 and found["ccbs_step_seconds_count",]
    assert sum(value for key, value in found.items() if key[0] == "ccbs_robots") == 2

    disk.fill()
    large = task("large", "up", metadata={"note": "x" * 9000})
    for reply in (api.post("tasks", large), api.post("resume"), api.get("health")):
        assert reply.status == 503 and "disk is full" in reply.message
    assert metrics()["ccbs_healthy",] == 0 and metrics()["ccbs_journal_backlog",]
    disk.make_room()
    wait_for(lambda: api.get("health").status == 200, "the disk")
    assert api.post("tasks", large).status == 200


def test_the_planner_gives_a_plan_file(api, tmp_path):
    reply = api.post("plan?mode=optimal&margin=0.1&time_limit=60", CROSSING)
    assert (reply.status, reply.body["status"]) == (200, "optimal")
    (tmp_path / "plan.json").write_text(json.dumps(reply.body))
    (tmp_path / "crossing.json").write_text(json.dumps(CROSSING))
    assert verify(read_plan(tmp_path / "plan.json"), read_problem(tmp_path / "crossing.json")).ok


@pytest.mark.parametrize(
    "text",
    [
        "roadmap: {{file: {site}}}\nrobots: [{{name: a, start: west, goal: east, radius: 0.3}}]",
        "roadmap: {site}.not\nrobots: [{{name: a, start: west, goal: east, radius: 0.3}}]",
    ],
)
def test_no_scenario_names_a_file(api, tmp_path, text):
    reply = api.post("plan", text.format(site=tmp_path / "site.json").encode())
    assert reply.status == 422 and "can't name a file" in reply.message
