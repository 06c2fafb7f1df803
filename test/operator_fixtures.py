"""A real server on loopback, and the operator's page of it in a real browser."""

import io
import json
import subprocess
import sys
import tempfile
from urllib.request import ProxyHandler, Request, build_opener

from PIL import Image
from selenium.common.exceptions import (
    NoSuchElementException,
    StaleElementReferenceException,
    TimeoutException,
)
from selenium.webdriver import ActionChains
from selenium.webdriver.support.ui import WebDriverWait

DESKTOP, TABLET = (1440, 860), (820, 1180)


class Client:
    def __init__(self, url, token=""):
        self.url, self.token = url, token

    def get(self, path, data=None):
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        request = Request(f"{self.url}api/v1/{path}", data, headers)
        with build_opener(ProxyHandler({})).open(request, timeout=60) as answer:
            return json.loads(answer.read() or "null")

    def post(self, path, body=None):
        return self.get(path, json.dumps(body or {}).encode())


class Served(Client):
    """`ccbs serve --simulate`. It starts again on the same port."""

    def __init__(self, scenario, *options, token=""):
        super().__init__("", token)
        self._arguments, self._port = [str(each) for each in (scenario, *options)], "0"

    def start(self):
        command = [sys.executable, "-m", "ccbs_planner.cli", "serve", *self._arguments]
        self.process = subprocess.Popen(
            [*command, "--simulate", "--http", self._port],
            stdout=subprocess.PIPE,
            text=True,
            cwd=tempfile.gettempdir(),  # The sources would hide the installed package.
        )
        self.url = self.process.stdout.readline().split()[-1]
        self._port = self.url.rstrip("/").rpartition(":")[2]
        return self

    def stop(self, *_):
        self.process.terminate()
        self.process.communicate(timeout=60)

    __enter__, __exit__ = start, stop


class OperatorPage:
    def __init__(self, browser):
        self.browser = browser

    def open(self, url, size=DESKTOP, touch=False, mode="Live"):
        metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": touch}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": touch})
        self.browser.get(url)
        self.says("#mode", mode)

    def __getitem__(self, selector):
        return self.until(lambda: self.browser.find_element("css selector", selector))

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def until(self, condition):
        passing = (NoSuchElementException, StaleElementReferenceException)
        wait = WebDriverWait(self.browser, 60, 0.05, passing)
        return wait.until(lambda _: condition())

    def says(self, selector, *parts):
        """Waits until one such element has all of them, and returns it."""

        def match():
            return next((e for e in self.all(selector) if all(p in e.text for p in parts)), None)

        try:
            return self.until(match)
        except TimeoutException:
            said = [each.text for each in self.all(selector)]
            raise AssertionError(f"{selector} says {said}, and not {parts}") from None

    def press(self, label, within="body"):
        self.until(lambda: self.says(f"{within} button:enabled", label).click() or True)

    def type(self, *keys):
        ActionChains(self.browser, duration=0).send_keys(*keys).perform()

    def picture(self):
        self.browser.execute_async_script(
            "requestAnimationFrame(() => requestAnimationFrame(arguments[0]))"
        )
        return Image.open(io.BytesIO(self.browser.get_screenshot_as_png())).convert("RGB")

    def pixel_of(self, x, y):
        """Of a point of the map, while all of it is in view."""
        origin, size = self.browser.execute_async_script(
            "import('./page/state.js').then(({state}) =>"
            " arguments[0]([state.floor.origin, state.floor.size]))"
        )
        box = self["#map"].rect
        scale = min(box["width"] / size[0], box["height"] / size[1])
        return (
            box["x"] + box["width"] / 2 + (x - origin[0] - size[0] / 2) * scale,
            box["y"] + box["height"] / 2 - (y - origin[1] - size[1] / 2) * scale,
        )

    def click_map(self, x, y):
        mouse = ActionChains(self.browser, duration=0)
        mouse.w3c_actions.pointer_action.move_to_location(*map(round, self.pixel_of(x, y))).click()
        mouse.perform()

    def touch(self, *moments):
        """Each has the pixels of the fingers. They are lifted after the last."""
        kinds = ["touchStart", *["touchMove"] * (len(moments) - 1), "touchEnd"]
        for kind, fingers in zip(kinds, [*moments, []]):
            points = [{"x": x, "y": y, "id": i} for i, (x, y) in enumerate(fingers)]
            event = {"type": kind, "touchPoints": points}
            self.browser.execute_cdp_cmd("Input.dispatchTouchEvent", event)
