"""Measures the operator's page with N robots: python benchmarks/operator_page.py [N]"""

import json
import random
import sys
import tempfile
import time
from pathlib import Path

import _fixtures  # noqa: F401
import numpy as np
from operator_fixtures import OperatorPage, Served
from page_frame_rate import RECORD
from picture_fixtures import chromium

WIDTH, HEIGHT = 170, 100  # cells
WARM_UP = 40  # seconds
PRESS = "document.getElementById('map').dispatchEvent(new KeyboardEvent('keydown', {key: %s}))"
ACTIVITIES = {
    "watching": "",
    "zooming": "if (frame % 10 === 0) " + PRESS % "frame % 100 < 50 ? '+' : '-'",
    "listing the robots": "if (!frame) document.getElementById('tab-robots').click()",
}
FRAMES = """
return performance.getEntriesByType("resource")
  .filter(({name}) => name.includes("operator/frame")).map((each) => each.transferSize);
"""


def warehouse(count):
    """Racks of 10 by 2 cells with aisles between them, and two tasks for each robot."""
    cells = [[y % 5 > 2 and x % 13 > 2 for x in range(WIDTH)] for y in range(HEIGHT)]
    free = [f"x{x}y{y}" for y, row in enumerate(cells) for x, rack in enumerate(row) if not rack]
    chance = random.Random(0)
    starts = chance.sample(free, count)
    return {
        "roadmap": {
            "grid": ["".join(".@"[rack] for rack in row) for row in cells],
            "connectedness": 2,
        },
        "robots": [{"name": f"r{n}", "start": at, "radius": 0.3} for n, at in enumerate(starts)],
        "tasks": [
            {"id": f"t{n}", "robot": f"r{n % count}", "stops": chance.sample(free, 2)}
            for n in range(2 * count)
        ],
    }


def measure(page, server):
    for name, script in ACTIVITIES.items():
        page.open(server.url)
        time.sleep(2)
        page.browser.execute_script("performance.clearResourceTimings()")
        lengths = np.diff(page.browser.execute_async_script(RECORD, script))
        sizes = page.browser.execute_script(FRAMES)
        print(
            f"{name}: {1000 / lengths.mean():.0f} frames/s, longest {lengths.max():.0f} ms;",
            f"{1000 * len(sizes) / lengths.sum():.1f} updates/s of {np.mean(sizes) / 1000:.0f} kB;",
            page["#counts"].text.replace("\n", ", "),
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder, "warehouse.json")
        scenario.write_text(json.dumps(warehouse(int(sys.argv[1]) if sys.argv[1:] else 1000)))
        with Served(scenario) as server, chromium() as browser:
            time.sleep(WARM_UP)
            measure(OperatorPage(browser), server)
