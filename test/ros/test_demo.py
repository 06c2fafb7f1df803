"""What `make demo` runs, on a smaller site."""

import json
import re
import sys

from ccbs_planner.execution import Tracking

CROSSING = """
roadmap:
  vertices: {w: [-1, 0], e: [1, 0], s: [0, -1], n: [0, 1], c: [0, 0], island: [5, 5]}
  edges: [[w, c], [e, c], [s, c], [n, c]]
robots:
  - {name: ant, start: w, goal: e, radius: 0.2, speed: 1}
  - {name: bee, start: s, goal: GOAL, radius: 0.2, speed: 1}
"""


def run_demo(ros, goal, *more, site=CROSSING):
    (ros.folder / "site.yaml").write_text(site.replace("GOAL", goal))
    command = [sys.executable, "-m", "ccbs_planner.ros.demo", "site.yaml", "--page", "a.html"]
    demo = ros.run(*command, *more)
    return demo.wait(), demo.output


def test_it_plans_drives_and_writes_the_page(ros):
    code, output = run_demo(ros, "n")
    assert code == 0
    planned, seen = map(float, re.findall(r"least clearance\D+([\d.]+) m", output))
    assert planned >= Tracking().margin - 1e-3 and 0 < seen < 1
    driven, makespan = re.search(
        r"arrived after ([\d.]+) s.* for ([\d.]+) s planned", output
    ).groups()
    assert float(driven) > float(makespan) - 0.5 > 2
    assert str(ros.folder / "a.html") in output
    assert "bee" in (ros.folder / "a.html").read_text(encoding="utf-8")


def test_it_works_a_shift_after_the_goals(ros):
    code, output = run_demo(ros, "n", "--tasks", "3")
    assert code == 0 and "3 of 3 tasks were done" in output
    page = (ros.folder / "a.html").read_text(encoding="utf-8")
    assert "task demo-task-3" in page
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])
    assert min(task["started"] for task in data["tasks"]) < 5
    assert max(task["finished"] for task in data["tasks"]) < data["duration"]


def test_it_tells_of_an_urgent_task_and_of_charging_and_parking(ros):
    site = CROSSING.replace("island: [5, 5]}", "plug: [3, 0], bay: [-3, 0]}")
    site = site.replace(
        "[n, c]]", "[n, c], [e, plug], [w, bay]]\n  chargers: [plug]\n  parking: [bay]"
    )
    site = site.replace("GOAL,", "n, battery: {level: 0.5, range: 900, charge_time: 900},")
    code, output = run_demo(ros, "n", "--tasks", "3", site=site)
    assert code == 0 and re.search(r"demo-task-3 .* urgent, .* in time", output)
    assert re.search(r"bee +charges at plug, with \d\d%", output)
    assert re.search(r"ant +parks at bay", output)


def test_without_a_plan_it_fails_and_says_why(ros):
    code, output = run_demo(ros, "island")
    assert code == 1
    assert "error: no plan (infeasible)" in output and "Traceback" not in output
    assert not (ros.folder / "a.html").exists()
