"""The operator's page, used in a real browser as an operator would, against a real server."""

import shutil
import signal
import time
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import pytest
from building_fixtures import two_levels
from picture_fixtures import ALARM, chromium
from PIL import ImageColor
from service_fixtures import save_scenario, task

from ccbs_planner.fleet import Policy

pytest.importorskip("selenium")
from operator_fixtures import TABLET, Client, OperatorPage, Served
from selenium.webdriver import Keys
from selenium.webdriver.support.ui import Select

MARKUP = "<img src=x>/?#&amp;"
WORKING, IDLE, LOAD = "#2563c4", "#8792a2", "#e2b877"


def scenario(first="ant", north="shelf"):
    places = {"dock": [0, 4], "hall": [6, 4], "pack": [12, 4], north: [6, 8], "bay": [6, 0]}
    return {
        "roadmap": {"vertices": places, "edges": [["hall", p] for p in places if p != "hall"]},
        "robots": [
            {"name": first, "start": "dock", "radius": 0.4},
            {"name": "bee", "start": "bay", "radius": 0.4},
        ],
    }


@pytest.fixture
def start(serve):
    """In this process, so that a test can break a robot through the `links`."""

    def started(site, patience=3600, token="", read_token=""):
        policy = Policy(patience=patience)
        service = serve(scenario=site, policy=policy, token=token, read_token=read_token)
        client = Client(service.url, token)
        client.links = service.links
        return client

    return started


@pytest.fixture
def server(start):
    return start(scenario())


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium") or not shutil.which("chromedriver"):
        pytest.skip("chromium and chromedriver are not on the PATH")
    with chromium() as chrome:
        yield chrome


@pytest.fixture
def page(browser):
    yield OperatorPage(browser)
    browser.get("about:blank")
    # A refusal is logged as a failed load. A script's error, or a load from elsewhere, is not.
    assert [each for each in browser.get_log("browser") if each["source"] != "network"] == []


def shows(page, x, y, colour):
    pixel = page.picture().getpixel(tuple(map(int, page.pixel_of(x, y))))
    return pixel == pytest.approx(ImageColor.getrgb(colour), abs=6)


def test_a_task_is_made_by_keyboard_and_is_seen_until_it_is_done(page, server):
    page.open(server.url)
    page.until(lambda: shows(page, -0.25, 4, IDLE))
    page.type("n", "shelv", Keys.ENTER)
    page.says("#task-error", "Refused", "shelv", "shelf")
    page.type(
        Keys.BACKSPACE, "f", Keys.TAB, "p", Keys.TAB, "2", Keys.TAB * 2, "pack", Keys.TAB, "d"
    )
    for field, text in {"robot": "ant", "priority": "3", "due": "0.05"}.items():
        page[f"[name={field}]"].send_keys(text)
    page.type(Keys.ENTER)
    page.says("#toast", "is taken")
    (report,) = server.get("tasks")["tasks"]
    stops = [(stop["goal"], stop["cargo"], stop["dwell"]) for stop in report["order"]["stops"]]
    assert stops == [("shelf", "pick", 2), ("pack", "drop", 0)]
    assert (report["order"]["robot"], report["priority"]) == ("ant", 3)

    page.until(lambda: server.get(f"tasks/{report['id']}")["status"] == "done")
    Select(page["#task-filter"]).select_by_value("done")
    page.says("#task-rows tr", report["id"], "s late", "shelf → pack", "ant")
    page.until(lambda: shows(page, 11.75, 4, IDLE) and not shows(page, -0.25, 4, IDLE))
    page["#tab-tasks"].send_keys(*[Keys.RIGHT] * 3)
    page.says("#day-figures", "1 done", "1 of 1")


def test_a_task_gets_a_priority_is_cancelled_and_is_sent_again(page, server):
    server.post("tasks", task("first", {"goal": "dock", "dwell": 9000}, robot="ant"))
    server.post("tasks", task("second", {"goal": "pack", "heading": 1}, robot="ant"))
    page.open(server.url)
    page.press("second", "#task-rows")
    page.says("#card", "queued")
    page["#priority"].send_keys(Keys.BACKSPACE, "7", Keys.ENTER)
    page.says("#task-rows tr", "second", "priority 7")
    page.press("Cancel task")
    page.press("Keep it")
    assert server.get("tasks/second")["status"] == "queued"
    page.press("Cancel task")
    page.press("Cancel the task")
    page.press("Send again")
    assert server.get("tasks/second")["status"] == "cancelled"
    page.press("Send", "#task-dialog")
    page.says("#task-rows tr", "op-", "priority 7")
    old, new = (each["order"] for each in server.get("tasks")["tasks"][1:])
    assert new["stops"] == old["stops"] and new["robot"] == "ant"


def test_a_robots_load_battery_promise_and_pause_are_shown(page, start):
    site = scenario()
    site["robots"][0]["battery"] = {"level": 0.6, "range": 1e5, "charge_time": 100}
    server = start(site)
    stops = {"goal": "dock", "cargo": "pick"}, {"goal": "shelf", "dwell": 9000}
    server.post("tasks", task("t", *stops, robot="ant"))
    page.open(server.url)
    page.until(lambda: shows(page, 5.75, 8, WORKING) and shows(page, 5.7, 7.7, LOAD))
    promised = time.strftime("%H:%M:%S", time.localtime(server.get("tasks/t")["promised"]))
    page.says("#task-rows tr", "dock ✓ → shelf", promised)
    page.click_map(6, 8)
    page.says("#card", "ant", "loaded", "60%")
    page.press("Pause", "#card")
    page.says("#counts", "1 paused")
    assert [robot["paused"] for robot in server.get("robots")["robots"]] == [True, False]
    page.press("Resume", "#card")
    page.says("#counts", "1 working")


def test_a_second_click_does_not_undo_a_pause(page, server):
    page.open(server.url)
    page.press("Pause all")
    page.says("#banner", "The fleet is paused")
    page["#pause-all"].click()
    assert server.get("fleet")["paused"]
    page.press("Resume all")
    page.until(lambda: not page["#banner"].is_displayed())
    assert not server.get("fleet")["paused"]


def test_a_click_closes_a_lane_and_the_tasks_behind_it_raise_one_alarm(page, server):
    page.open(server.url)
    page.says("#alarms", "Nothing needs you")
    page.click_map(7.5, 4)
    page.press("Close lane")
    page.until(lambda: shows(page, 7.5, 4, ALARM))
    assert server.get("fleet")["closed"]["edges"] == [["hall", "pack"]]
    for name in "abc":
        server.post("tasks", task(name, "pack"))
    page.says(".alarm", "Task a is held up, and 2 more", "at pack", "Or cancel the task")
    assert page.browser.title == "(1) Fleet"
    page.press("Open lane")
    page.says("#alarms", "Nothing needs you")
    page.until(lambda: not shows(page, 7.5, 4, ALARM))


def test_an_incident_raises_an_alarm_and_can_be_seen_again(page, server):
    page.open(server.url)
    server.links.broken[0] = True
    server.post("tasks", task("t", "pack", robot="ant"))
    page.says(".alarm.urgent", "ant is stuck", "at dock", "Clear its way")
    page.press("Show", ".alarm")
    page.says("#card", "ant", "stuck", "Remove")
    seen_at = server.links.now
    page.until(lambda: server.links.now > seen_at + 20)
    server.links.broken[0] = False
    page.until(lambda: server.get("tasks/t")["status"] == "done")
    page.says("#alarms", "Nothing needs you")

    page.press("Log")
    page.press("Replay", "#log-list")
    page.press("Stop")
    page.until(lambda: page.all(".alarm") or page["#time"].send_keys(Keys.RIGHT))
    page.says(".alarm.urgent", "ant is stuck")
    page.says("#mode", "Replay")
    assert not page["#new-task"].is_enabled() and "Pause" not in page["#card"].text
    Select(page["#speed"]).select_by_value("16")
    page.press("Play")
    page.says("#card", "idle", "pack")
    page["#time"].send_keys(Keys.HOME)
    page.says("#card", "dock")
    page.press("Live")
    page.says("#card", "idle", "pack")


def test_a_silent_robot_is_removed(page, server):
    server.post("tasks", task("t", "shelf", robot="ant"))
    page.open(server.url)
    server.links.silent[1] = True
    page.says(".alarm.urgent", "bee is silent", "at bay", "remove it")
    page.click_map(6, 0)
    page.press("Remove", "#card")
    page.press("Remove the robot")
    page.says("#card", "not in the fleet")
    assert [robot["name"] for robot in server.get("robots")["robots"]] == ["ant"]


def test_names_and_messages_stay_text_and_nothing_comes_from_elsewhere(page, start):
    server = start(scenario(first=MARKUP, north=f"{MARKUP}!"), patience=1)
    server.post("lanes/close", {"edges": [["hall", f"{MARKUP}!"]]})
    server.post("tasks", task(MARKUP, f"{MARKUP}!", robot=MARKUP))
    page.open(server.url)
    page.says(".alarm", f"Task {MARKUP} has failed", f"{MARKUP}!")
    page.press("Show", ".alarm")
    page.says("#card", f"Task {MARKUP}", "failed")
    Select(page["#task-filter"]).select_by_value("failed")
    for tab in ("tasks", "robots", "closures", "log"):
        page[f"#tab-{tab}"].click()
        page.says(f"#{tab}", MARKUP)
    page.press("Dismiss")
    page.says("#alarms", "Nothing needs you")
    assert page.all("img") == []
    loaded = "return performance.getEntriesByType('resource').map((each) => each.name)"
    assert {url[: len(server.url)] for url in page.browser.execute_script(loaded)} == {server.url}


def test_only_the_pages_own_files_are_served(server):
    opener = build_opener(ProxyHandler({}))
    assert "default-src 'self'" in opener.open(server.url).headers["Content-Security-Policy"]
    for name in ("../site.py", "%2e%2e/site.py", "drawing/page.py"):
        with pytest.raises(HTTPError, match="404"):
            opener.open(f"{server.url}page/{name}")


def test_it_asks_for_a_token_and_offers_a_reader_no_command(page, start):
    server = start(scenario(), token="may-write", read_token="may-read")
    page.open(server.url, mode="Signed out")
    page["#token"].send_keys("wrong", Keys.ENTER)
    page.says("#token-error", "does not accept")
    page["#token"].send_keys("may-read", Keys.ENTER)
    page.says("#mode", "Live")
    page.click_map(7.5, 4)
    page.says("#card", "Lane hall")
    shown = page["body"].text
    assert "Read only" in shown
    assert not any(label in shown for label in ("Pause", "New task", "Close lane"))

    page.press("Sign out")
    page.says("#sign-in", "needs a token")
    page["#token"].send_keys("may-write", Keys.ENTER)
    page.press("Pause all")
    page.until(lambda: server.get("fleet")["paused"])


def test_it_works_by_touch_on_a_tablet(page, server):
    page.open(server.url, TABLET, touch=True)
    page.until(lambda: shows(page, 5.75, 0, IDLE))
    assert page.browser.execute_script("return document.body.scrollWidth") == TABLET[0]
    sizes = [each.size for each in page.all("button:not(.name)") if each.is_displayed()]
    assert min(min(size.values()) for size in sizes) >= 44
    x, y = page.pixel_of(6, 0)
    page.touch([(x, y)])
    page.says("#card", "bee", "idle")
    assert not shows(page, 5.4, 0, IDLE)
    page.touch(*([(x - gap, y), (x + gap, y)] for gap in range(30, 100, 10)))
    page.until(lambda: shows(page, 5.4, 0, IDLE))


def test_a_lane_is_found_and_closed_by_keyboard(page, server):
    page.open(server.url)
    page.type("/", "SHEL", Keys.ENTER)
    page.says("#card", "shelf", "Lane to hall")
    page.type(*[Keys.TAB] * 5, Keys.ENTER)
    page.says("#card", "Lane shelf")
    page.type(*[Keys.TAB] * 2, Keys.ENTER)
    page.says("#tab-closures", "Closed 1")
    page.type(Keys.ESCAPE)
    assert not page["#card"].is_displayed()


def test_it_says_when_the_server_is_lost_and_catches_up_by_itself(page, tmp_path):
    site = save_scenario(tmp_path, scenario())
    with Served(site, "--journal", tmp_path / "j.db", "--keep-tasks") as server:
        page.open(server.url)
        server.process.send_signal(signal.SIGSTOP)  # like a cable that is pulled: no answer at all
        try:
            page.says("#banner", "Lost the server")
        finally:
            server.process.send_signal(signal.SIGCONT)
        page.says("#mode", "Live")

        first = server.get("operator/log")["first_time"]
        server.process.kill()
        server.stop()
        page.says("#banner", "Lost the server", "This picture is from")
        assert not page["#new-task"].is_enabled()
        server.start().post("tasks", task("after", "pack"))
        page.says("#task-rows", "after")
        assert page["#mode"].text == "Live"
        assert server.get("operator/log")["first_time"] == first


def test_a_lift_out_of_use_raises_an_alarm_that_leads_to_its_level(start, page):
    server = start(two_levels(a="up_room"))
    page.open(server.url)
    Select(page["#level"]).select_by_value("up")
    server.links.gates.lifts["east"].fault = "is in fire mode"
    page.says(".alarm", "Lift east is out of use", "on level g", "is in fire mode")
    page.press("Show", ".alarm")
    page.says("#card", "Lift east", "out of use")
    assert page["#level"].get_attribute("value") == "g"
    (robot,) = server.get("robots")["robots"]
    assert (robot["level"], robot["pose"][:2]) == ("up", [0, 0])
    assert server.get("fleet")["gates"][0]["fault"] == "the lift 'east' is in fire mode"
    assert server.get("map")["levels"]["up"]["vertices"]["up_hall"] == [5, 0]


def test_a_wait_is_released_and_a_task_is_changed_and_tried_again(page, server):
    stop = {"goal": "dock", "wait": True, "prompt": "take the meals"}
    server.post("tasks", task("meal", stop, robot="ant", metadata={"ward": "3B"}))
    server.post("tasks", task("trays", "shelf", after=["meal"]))
    server.post("tasks", task("missed", {"goal": "bay", "wait": True, "timeout": 1}, robot="bee"))
    page.open(server.url)
    page.says("#task-rows tr", "trays", "until 'meal' is done")
    page.says("#alarm-list", "missed has failed", "nobody came")
    page.press("trays", "#task-rows")
    page.press("Change", "#card")
    page["#stops [name=goal]"].send_keys(Keys.BACKSPACE * 5, "pack", Keys.ENTER)
    page.says("#card", "pack")
    page.says("#wait-list", "ant, task meal", "take the meals")
    page.press("Release", "#waits")
    page.until(lambda: server.get("tasks/trays")["status"] == "done")
    server.post("pause")
    page.press("Show", "#alarm-list")
    page.press("Try again")
    page.says("#alarms-title", "Nothing needs you")


def test_closures_an_evacuation_and_settings(page, server):
    page.open(server.url)
    page.until(lambda: shows(page, -0.25, 4, IDLE))
    page.click_map(9, 4)
    page.press("Close for a time")
    page.type("600", Keys.TAB, "cleaning", Keys.TAB, "wet floor", Keys.ENTER)
    page.says("#card", "by cleaning, until", "wet floor", "clear of robots")
    page.press("Open for cleaning")
    page.press("Open it", "#question")
    page.until(lambda: not server.get("fleet")["closures"])
    page.press("Settings")
    page.says("#settings-dialog", "Speed limit")
    page.type("0.5", Keys.ENTER)
    page.until(lambda: server.get("fleet")["settings"]["speed_limit"] == 0.5)
    page.press("Evacuate")
    page.press("Evacuate now")
    page.says("#banner", "Evacuation")
    page.press("All clear")
    page.until(lambda: not server.get("fleet")["evacuating"])
