"""`ccbs serve --simulate`, as a process."""

import re
from pathlib import Path

import pytest
from service_fixtures import CROSS, PATIENCE, ServerProcess, save_scenario, task

from ccbs_planner.cli import main


def statuses(api):
    return {each["id"]: each["status"] for each in api.get("tasks").body["tasks"]}


def test_a_clean_stop_keeps_the_tasks_only_if_asked(tmp_path, running, capsys):
    def stop(server):
        server.process.terminate()
        assert server.process.wait(PATIENCE) == 0

    save_scenario(tmp_path, CROSS | {"tasks": [task("listed", "mid", at=1e4)]})
    server = running(ServerProcess(tmp_path, "--keep-tasks"))
    server.api.post("tasks", task("t", "up", {"goal": "east", "dwell": 20}, robot="a"))
    before = server.api.events(lambda event: event.get("stops_done") == 1)
    words = [tmp_path / "site.json", "--simulate", "--http=0", "--journal", tmp_path / "fleet.db"]
    assert main(["serve", *map(str, words)]) == 2
    assert "another server is using this journal" in capsys.readouterr().err
    stop(server)

    server = running(ServerProcess(tmp_path))
    assert server.api.get("robots/a").body["pose"][0] > 3
    after = server.api.events(lambda event: event.get("status") == "done")
    assert after[: len(before)] == before and after[-1]["time"] > before[-1]["time"]
    assert statuses(server.api) == {"listed": "queued", "t": "done"}
    stop(server)
    assert main(["history", str(tmp_path / "fleet.db"), "--status", "cancelled"]) == 0
    assert re.search('"listed".*"shutdown"', capsys.readouterr().out)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--simulate", "needs --http"),
        ("--http 0", "give a fleet file"),
        ("--simulate --http 0 --keep-tasks", "needs a --journal"),
        ("--simulate --http 0 --journal site.json", "this is an input"),
        ("--simulate --http 0 --journal none/fleet.db", "there is no folder"),
        ("--simulate --http 0 --history 5", "from 1000"),
        ("--simulate --http 0 --token-file none", "none: "),
    ],
)
def test_a_bad_option_is_named(tmp_path, monkeypatch, capsys, options, cause):
    monkeypatch.chdir(tmp_path)
    assert main(["serve", str(save_scenario(tmp_path)), *options.split()]) == 2
    assert cause in capsys.readouterr().err


def test_the_manual_has_every_option_route_and_metric(api, capsys):
    page = (Path(__file__).parents[2] / "docs/service.md").read_text(encoding="utf-8")
    for command in ("serve", "history"):
        main([command, "--help"])
        own = capsys.readouterr().out.split("\nmap, where")[0].split("\noptions:")[1]
        flags = re.findall(r"^  (--[\w-]+)", own, re.MULTILINE)
        assert flags and [flag for flag in flags if flag not in page] == []
    routes = {
        f"{method.upper()} {path.removeprefix('/api/v1/')}"
        for path, methods in api.document["paths"].items()
        for method in methods
    }
    assert set(re.findall(r"`((?:GET|POST|DELETE) [^`]+)`", page)) == routes
    metrics = set(re.findall(r"^# TYPE (ccbs_\w+)(?<!_created) ", api.get("metrics").body, re.M))
    assert set(re.findall(r"`(ccbs_\w+)`", page)) == metrics
