"""Takes the README's picture of the operator's page: python docs/operator_picture.py FILE.png"""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path += [str(ROOT / "test"), str(ROOT / "examples" / "http")]

import demo  # noqa: E402
from operator_fixtures import OperatorPage, Served  # noqa: E402
from picture_fixtures import chromium  # noqa: E402

WARM_UP = 60  # seconds on the fleet's clock


def is_telling(frame):
    """Whether it has an alarm, a load, and a robot that waits for another."""
    robots = frame["robots"]
    is_held_up = any(alarm["kind"] == "held_up" for alarm in frame["alarms"])
    return is_held_up and any(robots["loaded"]) and any(robots["waiting_for"])


if __name__ == "__main__":
    options = ("--clock-rate", 3, "--patience", 600)
    with Served(demo.SITE, *options) as server, chromium() as browser:
        page, began = OperatorPage(browser), server.get("fleet")["time"]
        orders = (each for each in demo.orders(101) if each["stops"][0]["goal"] != "shelf_a3")

        def work_until(condition):
            page.until(lambda: demo.top_up(server.url, orders) and condition())

        server.post("lanes/close", {"edges": [["middle4", "shelf_a3"]]})
        page.open(server.url, (1360, 760))
        work_until(lambda: server.get("fleet")["time"] > began + WARM_UP)
        server.post("tasks", {"id": "rush-7", "priority": 2, "stops": ["shelf_a3", "pack2"]})
        work_until(
            lambda: is_telling(server.get("operator/frame")) and "held up" in page["#alarms"].text
        )
        page.picture().save(sys.argv[1], optimize=True)
