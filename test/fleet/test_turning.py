"""Lanes where robots may not turn, or must face one way, judged by kinematic robots' poses."""

import math
import random

import numpy as np
import pytest
import yaml

from ccbs_planner.execution import Tracking
from ccbs_planner.formats.shift import read_shift
from ccbs_planner.simulation.shift import ShiftRun

# A ring, with an aisle across it and two bays off it.
VERTICES = {
    "sw": [0, 0], "south": [6, 0], "se": [12, 0], "nw": [0, 8], "north": [6, 8], "ne": [12, 8],
    "aisle": [6, 4], "bay": [6, -3], "dock": [12, -3],
}  # fmt: skip
CHAINS = "sw south se ne north nw sw", "south aisle north", "south bay", "se dock"
EDGES = [list(pair) for chain in CHAINS for pair in zip(chain.split(), chain.split()[1:])]
BAY = {"no_turning": {"vertices": ["bay"], "edges": [["south", "bay"]]}}
AISLE = {"no_turning": {"vertices": ["aisle"], "edges": [["south", "aisle"], ["aisle", "north"]]}}
BACK_IN = {"facing": {"backwards": [["se", "dock"]], "forwards": [["dock", "se"]]}}
UP, DOWN = math.pi / 2, -math.pi / 2


def operate(folder, rules, robots, tasks, events=(), until=200):
    """Each task's report, and for each robot its rows of x, y and yaw."""
    robots = [{"name": f"r{n}", "radius": 0.3} | robot for n, robot in enumerate(robots)]
    tasks = [{"id": f"t{n}"} | task for n, task in enumerate(tasks)]
    roadmap = {"vertices": VERTICES, "edges": EDGES} | rules
    shift = {"roadmap": roadmap, "robots": robots, "tasks": tasks, "events": list(events)}
    (folder / "shift.yaml").write_text(yaml.safe_dump(shift))
    run = ShiftRun(read_shift(folder / "shift.yaml"), tracking=Tracking(period=0.1, latency=0.0))
    ended, poses = [], []
    while not run.finished:
        assert run.now < until, (run.open_tasks(), run.view.robots())
        ended += run.decide()
        poses.append(run.poses.copy())
        run.links.move()
    assert run.watch.least > 0
    return sorted(ended, key=lambda each: int(each.id[1:])), np.swapaxes(poses, 0, 1)


def yaws_on(poses, x, low, high):
    """While it is on the lane at `x`, between two values of y."""
    return poses[(abs(poses[:, 0] - x) < 0.1) & (low < poses[:, 1]) & (poses[:, 1] < high), 2]


def faces(yaws, heading):
    return len(yaws) and bool((np.cos(yaws - heading) > math.cos(0.15)).all())


def never_turns_on(poses, x, low, high):
    yaws = yaws_on(poses, x, low, high)
    return bool((abs(np.cos(yaws)) < 0.15).all())


@pytest.mark.parametrize("drive", ["differential", "holonomic"])
def test_a_forklift_backs_out_of_a_bay(tmp_path, drive):
    robot = {"start": "sw", "reverses": True, "drive": drive}
    (task,), (poses,) = operate(tmp_path, BAY, [robot], [{"stops": ["bay", "se"]}])
    assert task.status == "done" and faces(yaws_on(poses, 6, -3.1, -0.2), DOWN)


def test_without_the_rule_it_turns_round_there(tmp_path):
    robot = {"start": "sw", "reverses": True}
    _, (poses,) = operate(tmp_path, {}, [robot], [{"stops": ["bay", "se"]}])
    assert not never_turns_on(poses, 6, -3.1, -0.2)


def test_a_robot_that_cannot_reverse_is_not_sent_into_such_a_bay(tmp_path):
    robots = [{"start": "sw"}, {"start": "ne", "reverses": True}]
    tasks = [{"stops": ["bay"]}, {"robot": "r0", "stops": ["bay"]}]
    (unnamed, named), _ = operate(tmp_path, BAY, robots, tasks)
    assert (unnamed.status, unnamed.robot) == ("done", "r1")
    assert named.status == "failed" and named.finished < 2 and "`reverses`" in named.message


def test_it_drives_on_through_an_aisle_and_comes_back_round(tmp_path):
    (task,), (poses,) = operate(tmp_path, AISLE, [{"start": "sw"}], [{"stops": ["aisle", "sw"]}])
    assert task.status == "done" and poses[:, 1].max() > 7.9 and never_turns_on(poses, 6, 0.2, 7.8)


@pytest.mark.parametrize("reverses", [False, True])
@pytest.mark.parametrize("heading", [UP, DOWN])
def test_it_arrives_with_the_heading_that_it_could_not_take_there(tmp_path, reverses, heading):
    robot, stop = {"start": "sw", "reverses": reverses}, {"goal": "aisle", "heading": heading}
    (task,), (poses,) = operate(tmp_path, AISLE, [robot], [{"stops": [stop]}])
    assert task.status == "done" and faces(poses[-1:, 2], heading)
    assert never_turns_on(poses, 6, 0.2, 7.8)


def test_a_heading_across_an_aisle_fails_its_task_with_the_cause(tmp_path):
    tasks = [{"robot": "r0", "stops": [{"goal": "aisle", "heading": 0}]}]
    (task,), (poses,) = operate(tmp_path, AISLE, [{"start": "sw"}], tasks)
    assert task.status == "failed" and "may not turn at 'aisle'" in task.message
    assert never_turns_on(poses, 6, 0.2, 7.8)


@pytest.mark.parametrize("drive", ["differential", "holonomic"])
def test_a_lane_is_driven_the_way_that_the_map_says(tmp_path, drive):
    robot = {"start": "sw", "drive": drive}
    (task,), (poses,) = operate(tmp_path, BACK_IN, [robot], [{"stops": ["dock", "sw"]}])
    assert task.status == "done" and faces(yaws_on(poses, 12, -3.1, -0.2), UP)


def test_a_robot_that_must_not_reverse_keeps_off_a_backward_lane(tmp_path):
    robot = {"start": "sw", "reverses": False}
    (task,), _ = operate(tmp_path, BACK_IN, [robot], [{"robot": "r0", "stops": ["dock"]}])
    assert task.status == "failed" and "would have to reverse" in task.message


def test_a_vertex_gives_its_heading_to_the_stops_there(tmp_path):
    rules = BAY | {"facing": {"headings": {"bay": "90 deg"}}}
    robot = {"start": "sw", "reverses": True}
    _, (poses,) = operate(tmp_path, rules, [robot], [{"stops": ["bay", "se"]}])
    assert faces(yaws_on(poses, 6, -3.1, -0.2), UP)


@pytest.mark.parametrize("reverses", [False, True])
@pytest.mark.parametrize("event", ["pause", "breakdown", "cancel"])
def test_a_robot_that_is_stopped_in_an_aisle_does_not_turn_round(tmp_path, reverses, event):
    robot = {"start": "south", "heading": UP, "reverses": reverses}
    tasks = [{"robot": "r0", "stops": ["north"]}, {"robot": "r0", "stops": ["sw"]}]
    events = [{"at": 2.3, event: "t0" if event == "cancel" else "r0"}]
    if event != "cancel":
        events.append({"at": 15, "resume" if event == "pause" else "repair": "r0"})
    (_, last), (poses,) = operate(tmp_path, AISLE, [robot], tasks, events)
    assert last.status == "done" and never_turns_on(poses, 6, 0.2, 7.8)
    if event == "cancel":
        assert (poses[:, 1].max() < 5) == reverses


def test_a_robot_that_starts_across_its_lane_may_turn_into_it(tmp_path):
    (task,), _ = operate(tmp_path, AISLE, [{"start": "aisle", "heading": 0.1}], [{"stops": ["sw"]}])
    assert task.status == "done"


ONE_WAY_AISLE = AISLE | {
    "edges": [{"from": a, "to": b, "one_way": "aisle" in (a, b)} for a, b in EDGES]
}


@pytest.mark.parametrize("heading", [-0.4, 0.4, math.pi + 0.4])
def test_across_a_one_way_aisle_it_turns_the_way_that_leads_on(tmp_path, heading):
    robot = {"start": "aisle", "heading": heading}
    (task,), _ = operate(tmp_path, ONE_WAY_AISLE, [robot], [{"stops": ["sw"]}])
    assert task.status == "done"


def test_a_robot_that_faces_the_wrong_way_is_not_turned_and_gets_no_task(tmp_path):
    robots = [{"start": "aisle", "heading": DOWN}, {"start": "se"}]
    tasks = [{"stops": ["north"]}, {"robot": "r0", "stops": ["nw"]}]
    (free, named), (poses, _) = operate(tmp_path, ONE_WAY_AISLE, robots, tasks)
    assert (free.status, free.robot) == ("done", "r1")
    assert named.status == "failed" and "turn it by hand" in named.message
    assert faces(poses[:, 2], DOWN)


@pytest.mark.parametrize("seed", range(4))
def test_a_mixed_fleet_keeps_to_all_the_rules(tmp_path, seed):
    rng = random.Random(seed)
    rigid = {
        key: BAY["no_turning"][key] + AISLE["no_turning"][key] for key in ("vertices", "edges")
    }
    starts = enumerate(["sw", "se", "nw", "ne"])
    robots = [{"start": start, "reverses": bool(number % 2)} for number, start in starts]
    tasks = [{"stops": rng.sample(list(VERTICES), 2)} for _ in range(16)]
    ended, fleet = operate(tmp_path, BACK_IN | {"no_turning": rigid}, robots, tasks, until=900)
    assert [each.status for each in ended] == ["done"] * 16
    for poses in fleet:
        assert never_turns_on(poses, 6, 0.2, 7.8) and never_turns_on(poses, 6, -3.1, -0.2)
        assert not len(docked := yaws_on(poses, 12, -3.1, -0.2)) or faces(docked, UP)
