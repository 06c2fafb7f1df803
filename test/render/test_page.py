"""The page in a real browser. What it shows is read from screenshots."""

import io
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from picture_fixtures import (
    ALARM,
    BLUE,
    FLOOR,
    RED,
    WALL,
    chromium,
    colour_at,
    crossing,
    disk,
    patch,
    recorded_shift,
    shows,
)
from PIL import Image, ImageColor
from scipy import ndimage

from ccbs_planner import Plan, Problem, Status, Trajectory, Vehicle, Waypoint
from ccbs_planner.fleet import GateReport, TaskReport, TaskStatus
from ccbs_planner.formats import read_roadmap
from ccbs_planner.model.shift import Shift, ShiftRobot
from ccbs_planner.render import write_picture
from ccbs_planner.render.shift import write_shift_picture
from ccbs_planner.simulation.recording import Recording

webdriver = pytest.importorskip("selenium.webdriver")
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin  # noqa: E402
from selenium.webdriver.support.ui import Select, WebDriverWait  # noqa: E402


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium") or not shutil.which("chromedriver"):
        pytest.skip("chromium and chromedriver are not on the PATH")
    # With reduced motion, the page opens paused.
    with chromium("--window-size=900,800", "--force-prefers-reduced-motion") as chrome:
        yield chrome


class Page:
    def __init__(self, browser, path):
        self.browser, self.path = browser, path

    def open(self, plan):
        write_picture(plan, self.path)
        self.browser.get(self.path.as_uri())

    def __getitem__(self, selector):
        """An element, once the page has drawn what was asked of it."""
        self.browser.execute_async_script(
            "requestAnimationFrame(() => requestAnimationFrame(arguments[0]))"
        )
        return self.browser.find_element("css selector", selector)

    def picture(self, selector="#map"):
        return Image.open(io.BytesIO(self[selector].screenshot_as_png)).convert("RGB")

    def mouse(self):
        return webdriver.ActionChains(self.browser, duration=0)

    def click(self, selector, x, y):
        size = (element := self[selector]).size
        offset = round(x - size["width"] / 2), round(y - size["height"] / 2)
        self.mouse().move_to_element_with_offset(element, *offset).click().perform()

    def seek(self, time):
        self.browser.execute_script(
            "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('input'))",
            self["#time"],
            time,
        )

    def time(self):
        return float(self["#clock"].text.split()[0])

    def until(self, condition):
        WebDriverWait(self.browser, 30, poll_frequency=0.02).until(lambda _: condition())


@pytest.fixture
def page(browser, tmp_path):
    yield Page(browser, tmp_path / "plan.html")
    assert browser.get_log("browser") == []  # No error, and no attempt to load anything else.


@pytest.mark.parametrize("offset", [(0, 0), (6.5e5, 5.8e6)])
def test_disks_have_their_true_size_and_place_at_any_time(page, offset):
    page.open(crossing(offset=offset))
    for time, big, small in [(1.5, 1.5, 0), (6.5, 6.5, 3.5)]:
        page.seek(time)
        picture = page.picture()
        assert disk(picture, BLUE) == pytest.approx((big, 4, 1), abs=0.12)
        assert disk(picture, RED) == pytest.approx((4, small, 0.5), abs=0.12)


def test_the_costs_and_the_gap_are_stated(page):
    page.open(crossing())
    facts = ["feasible", "2 robots", "sum of costs 19.00 s", "makespan 11.00 s", "gap 18.75%"]
    assert page["#facts"].text.splitlines() == facts


def test_it_plays_pauses_and_stops_at_the_end(page):
    page.open(crossing())
    Select(page["#speed"]).select_by_value("0.1")
    page["#play"].click()
    page.until(lambda: page.time() > 0)
    page["#play"].click()
    paused = page.time()
    assert 0 < paused == page.time() < 11

    Select(page["#speed"]).select_by_value("25")  # At 0.1, the wait below would run out.
    page["#play"].click()
    page.until(lambda: page["#play"].text == "Play")
    assert page.time() == 11
    assert disk(page.picture(), RED)[:2] == pytest.approx((4, 8), abs=0.12)


def test_the_slider_and_the_keys_set_the_time(page):
    page.open(crossing())
    page["#time"].click()
    middle = page.time()
    assert middle == pytest.approx(5.5, abs=0.1)
    page.mouse().send_keys(webdriver.Keys.RIGHT * 3, webdriver.Keys.LEFT).perform()
    assert page.time() == pytest.approx(middle + 0.2, abs=0.011)
    page.mouse().send_keys(" ").perform()
    page.until(lambda: page.time() > middle + 0.25)


def test_dragging_pans_the_wheel_zooms_about_the_pointer_and_fit_undoes_both(page):
    page.open(crossing())
    page.seek(4)  # The big robot is in the middle of the view.
    centre, width = patch(page.picture(), BLUE)
    page.mouse().drag_and_drop_by_offset(page["#map"], -40, 30).perform()
    assert patch(page.picture(), BLUE)[0] == pytest.approx(centre + (-40, 30), abs=1)
    assert page["#details"].text == ""

    page.mouse().scroll_from_origin(ScrollOrigin(page["#map"], -40, 30), 0, -200).perform()
    page.until(lambda: patch(page.picture(), BLUE)[1] > 1.4 * width)
    assert patch(page.picture(), BLUE)[0] == pytest.approx(centre + (-40, 30), abs=10)

    page["#fit"].click()
    assert patch(page.picture(), BLUE)[1] == width
    page["#zoom-out"].click()
    assert disk(page.picture(), BLUE) == pytest.approx((4, 4, 1), abs=0.25)
    assert patch(page.picture(), WALL)[1] == pytest.approx(width / 1.5, abs=3)


def test_the_timeline_shows_moves_and_waits_and_picks_a_robot(page):
    page.open(crossing())
    picture = page.picture("#timeline canvas")
    (big, big_length), (small, small_length) = patch(picture, BLUE), patch(picture, RED)
    second = big_length / 8
    begin = big[0] - 4 * second
    assert (small[0] - begin, small_length) == pytest.approx((7 * second, 8 * second), abs=3)
    waiting = np.flatnonzero(np.asarray(picture)[int(small[1])].max(axis=1) == 0)
    assert len(waiting) == pytest.approx(3 * second, abs=3)

    page.click("#timeline canvas", *small)
    assert page.time() == pytest.approx(7, abs=0.05)
    assert page["#details"].text.endswith("waits 3.00 s, arrives at 11.00 s")


def test_names_stay_text(page):
    name = "</script><script>document.title='run'</script><!-- $data é"
    page.open(replace(crossing(names=(name, "b")), message="<b>bold</b>"))
    page.click("#map", *patch(page.picture(), BLUE)[0])
    assert page["#details"].text.splitlines()[:2] == [f"{name}, radius 1 m", "at (0.00, 4.00)"]
    assert page["#notice"].text == "<b>bold</b>"
    assert page.browser.title == "Fleet plan"


def test_without_a_plan_the_robots_stand_at_their_starts(page):
    page.open(Plan(status=Status.TIMEOUT, message="big blocks small", problem=crossing().problem))
    assert (page["#facts"].text, page["#notice"].text) == ("timeout", "big blocks small")
    assert disk(page.picture(), RED) == pytest.approx((4, 0, 0.5), abs=0.12)


def test_a_thousand_robots_are_all_drawn_and_all_in_the_timeline(page):
    def robot(number):
        row, column = divmod(number, 40)
        return Trajectory(f"r{number}", 0.3, [Waypoint(t, column + t, row) for t in (0, 1)])

    page.open(Plan(status=Status.FEASIBLE, trajectories=[robot(n) for n in range(1000)]))
    page.seek(1)
    coloured = np.ptp(np.asarray(page.picture()), axis=2) > 100
    assert ndimage.label(ndimage.binary_opening(coloured, np.ones((3, 3))))[1] == 1000

    page.browser.execute_script("arguments[0].scrollTop = 1e6", page["#timeline"])
    page.click("#timeline", 50, page["#timeline"].size["height"] - 8)
    assert page["#details"].text.startswith("r999,")


def test_a_timed_robot_faces_along_its_yaw(page):
    turning = [Waypoint(t, 0, 4, yaw=t * np.pi / 2) for t in range(3)]
    plan = replace(crossing(), trajectories=[Trajectory("big", 1, turning)], lower_bound=0)
    robots = [replace(plan.problem.robots[0], goal="w")]
    page.open(replace(plan, problem=Problem(plan.problem.roadmap, robots)))
    for time, nose, tail in [(0, (0.45, 4), (-0.6, 4)), (1, (0, 4.45), (0, 3.4))]:
        page.seek(time)
        assert shows(picture := page.picture(), *nose, "white") and shows(picture, *tail, BLUE)


def test_a_shift_shows_waits_closures_trouble_and_who_is_away(page):
    def shows_the_closure():
        picture = page.picture()  # The line is 4 pixels wide, and a place is known to about 2.
        return any(shows(picture, x, 7.3, ALARM) for x in (3.95, 4, 4.05))

    write_shift_picture(recorded_shift(), page.path, ["a caption"])
    page.browser.get(page.path.as_uri())
    assert page["#facts"].text.splitlines()[1].startswith("most waiting: 4 s near")
    red, _, blue = colour_at(page.picture(), 4.2, 2)
    assert red > blue + 100
    page["#waits"].click()
    assert shows(page.picture(), 4.2, 2, FLOOR) and not shows_the_closure()

    page.seek(5)
    assert shows_the_closure()
    page.click("#map", *patch(page.picture(), RED)[0])
    assert page["#details"].text.splitlines()[1:] == [
        "at (4.00, 2.00), yaw 1.57",
        "waiting: for big, task t1",
    ]
    bars = page.picture("#timeline canvas")
    assert patch(bars, ALARM)[1] / patch(bars, "#f29d1c")[1] == pytest.approx(5.8 / 4, abs=0.03)

    page.seek(10)
    assert shows(page.picture(), 8, 4.45, "white") and shows(page.picture(), 8.5, 3.7, BLUE)
    page.seek(12)
    assert shows(page.picture(), 8.5, 3.7, FLOOR)


def pixels_of(picture, colour):
    return int((np.abs(np.asarray(picture, int) - ImageColor.getrgb(colour)).max(axis=2) < 9).sum())


def test_a_shift_shows_its_places_a_load_and_who_waits_for_whom(page):
    charger, parking, load, arrow = "#dcf0e3", "#e1eaf7", "#e2b877", "#b45f06"
    roadmap = crossing().problem.roadmap.with_places(chargers=["e"], parking=["n"])
    write_shift_picture(recorded_shift(roadmap, loaded=True, battery=0.1), page.path, [])
    page.browser.get(page.path.as_uri())
    page["#waits"].click()
    picture = page.picture()
    assert disk(picture, charger)[:2] == pytest.approx((8, 4), abs=0.12)
    assert disk(picture, parking)[:2] == pytest.approx((4, 8), abs=0.12)
    assert disk(picture, load)[:2] == pytest.approx((4, 0), abs=0.5)
    assert not pixels_of(picture, arrow)

    page.seek(2.4)
    assert pixels_of(page.picture(), arrow) > 30
    page.click("#map", *patch(page.picture(), RED)[0])
    assert page["#details"].text.splitlines()[-1] == "loaded, battery 10%"


def test_a_shift_lists_its_tasks_and_marks_the_late_ones(page):
    tasks = [
        TaskReport("in time", "big", TaskStatus.DONE, promised=7, finished=8, deadline=8),
        TaskReport("<i>slow</i>", "small", TaskStatus.DONE, started=3, finished=9, deadline=5),
        TaskReport("overdue", "", TaskStatus.QUEUED, deadline=11),
        TaskReport("not due", "", TaskStatus.QUEUED, deadline=13),
    ]
    write_shift_picture(recorded_shift(), page.path, [], tasks=tasks)
    page.browser.get(page.path.as_uri())
    assert page["#tasks h2"].text == "4 tasks, 2 late"
    assert page["#tasks tbody tr"].text == "in time big done 7 8 8"
    page["#tasks input"].click()
    rows = ["<i>slow</i> small done, late 9 5", "overdue open, late 11"]
    assert page["#tasks tbody"].text.splitlines() == rows
    page["#tasks button"].click()
    assert page.time() == 3 and page["#details"].text.startswith("small,")


def test_a_building_is_shown_whole_or_by_the_level_with_its_lifts(page):
    def has(colour):
        pixels = np.asarray(page.picture().convert("RGB"))
        return (pixels == ImageColor.getrgb(colour)).all(axis=2).sum() > 20

    site = Path(__file__).parents[1] / "formats/samples/scenario/building.yaml"
    robot = ShiftRobot(Vehicle("ant", 0.4), "ward")
    recording = Recording(Shift(read_roadmap(site), [robot]))
    for time, fault in ((0, ""), (5, "the lift 'east' does not answer"), (10, "")):
        poses = [(*recording.shift.position("ward"), 0)]
        recording.add(time, poses, gates=[GateReport("east", "lift", fault=fault)])
    write_shift_picture(recording, page.path, [])
    page.browser.get(page.path.as_uri())
    page.click("#map", *patch(page.picture(), BLUE)[0])
    assert "at (0.10, 0.70) on level first" in page["#details"].text
    assert not has(ALARM)
    page.seek(6)
    Select(page["#level"]).select_by_value("ground")
    assert has(ALARM) and not has(BLUE)
