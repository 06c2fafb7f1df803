"""Measures how smoothly a page plays: python benchmarks/page_frame_rate.py PAGE.html"""

import sys
from pathlib import Path

import _fixtures  # noqa: F401
import numpy as np
from picture_fixtures import chromium

RECORD = """
const [eachFrame, done] = [new Function("frame", arguments[0]), arguments[1]];
const times = [];
requestAnimationFrame(function record(now) {
  eachFrame(times.length);
  times.push(now);
  if (now - times[0] < 5000) requestAnimationFrame(record);
  else done(times);
});
"""
ACTIVITIES = {
    "playing": "",
    "playing and zooming": "map.view.zoom(frame % 60 < 30 ? 1.05 : 1 / 1.05)",
    "playing with all paths": "element('paths').checked = true",
}

if __name__ == "__main__":
    with chromium("--window-size=1280,900") as browser:
        for name, script in ACTIVITIES.items():
            browser.get(Path(sys.argv[1]).resolve(strict=True).as_uri())
            lengths = np.diff(browser.execute_async_script(RECORD, script))
            print(f"{name}: {1000 / lengths.mean():.0f} frames/s, longest {lengths.max():.0f} ms")
