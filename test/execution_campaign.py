"""Seeded runs that plan a random task and drive it, for the tests and for a benchmark."""

import math
import random
from dataclasses import replace

from execution_fixtures import Rig

import ccbs_planner
from ccbs_planner import Options, Problem, Robot
from ccbs_planner.execution import Outcome, Tracking, Vehicle, simulate
from ccbs_planner.simulation.plan_run import ideal_vehicle

DRIVES = ("ideal", "holonomic", "differential")
MARGINS = (0.0, Tracking().margin)


def spread(draw, roadmap, count, apart):
    chosen = []
    for row in draw.sample(range(len(roadmap.names)), len(roadmap.names)):
        if all(math.dist(roadmap.positions[row], roadmap.positions[i]) > apart for i in chosen):
            chosen.append(row)
        if len(chosen) == count:
            break
    return [roadmap.names[row] for row in chosen]


def random_plan(draw, roadmap, count, margin):
    """Robots of two sizes and speeds. A task with no plan in time is drawn again, with fewer."""
    large = math.sqrt(2) / 4 - margin / 2
    options = Options(margin=margin, threads=1, gap=1.0, time_limit=0.5)
    while True:
        starts, goals = (spread(draw, roadmap, count, 0.75) for _ in range(2))
        robots = [
            Robot(f"r{i}", start, goal, *draw.choice([(large, 1.0), (0.2, 1.5)]))
            for i, (start, goal) in enumerate(zip(starts, goals))
        ]
        if (plan := ccbs_planner.plan(Problem(roadmap, robots), options)).solved:
            return plan
        count = max(5, count * 3 // 4)


def stalled_run(roadmap, most, seed):
    draw = random.Random(seed)
    drive, margin = draw.choice(DRIVES), draw.choice(MARGINS)
    plan = random_plan(draw, roadmap, draw.randint(5, most), margin)
    vehicles = [
        ideal_vehicle(each)
        if drive == "ideal"
        else Vehicle(each.name, each.radius, each.speed, drive)
        for each in plan.trajectories
    ]
    rate = draw.choice([0.02, 0.05, 0.1])
    return plan, simulate(plan, vehicles, stall_rate=rate, seed=seed, period=0.1)


def noisy_run(roadmap, most, seed):
    """With the default tracking: commands act 0.15 s late, and poses are up to 5 mm off an axis."""
    draw = random.Random(seed)
    plan = random_plan(draw, roadmap, draw.randint(5, most), Tracking().margin)
    rig = Rig.following(
        plan, DRIVES[1 + draw.randrange(2)], lag=3, noise=0.005, stall_rate=0.05, seed=seed
    )
    return plan, driven(rig, plan)


def driven(rig, plan):
    start = rig.now
    while not rig.executor.finished and rig.now < start + 50 * plan.makespan:
        rig.run(1)
        if rig.executor._off_path.any():  # The fleet stops for good.
            break
    arrivals = tuple(
        progress.expected_arrival - start
        if progress.state == "arrived" and math.dist(pose[:2], each.waypoints[-1][1:3]) < 0.05
        else math.inf
        for each, progress, pose in zip(
            plan.trajectories, rig.executor.progress(), rig.robots.poses
        )
    )
    clearance = rig.clearance()
    return Outcome(max(arrivals), arrivals, clearance, (), clearance < 0, rig.stalls.count)


def timed_run(roadmap, most, seed, stall_rate=0.05):
    """A plan for robots that turn and accelerate, driven as in `noisy_run`, 0.1 or 0.15 s late."""
    draw, tracking = random.Random(seed), Tracking()
    count, options = draw.randint(5, most), Options(threads=1, gap=0.3, time_limit=0.5)
    while True:
        starts, goals = (spread(draw, roadmap, count, 0.75) for _ in range(2))
        count = min(len(starts), len(goals))
        vehicles = [
            Vehicle(f"r{i}", *draw.choice([(0.275, 1.0), (0.2, 1.5)]), draw.choice(DRIVES[1:]))
            for i in range(count)
        ]
        places = [roadmap.positions[roadmap.index(name)] for name in starts[:count]]
        lag = draw.choice([2, 3])
        rig = Rig(vehicles, places, lag=lag, noise=0.005, stall_rate=stall_rate, seed=seed)
        robots = [
            Robot(each.name, *ends, each.radius, each.speed, drive=each.drive, heading=pose[2])
            for each, pose, *ends in zip(vehicles, rig.robots.poses, starts, goals)
        ]
        tracked = replace(options, tolerance=tracking.tolerance)
        if (plan := ccbs_planner.plan(Problem(roadmap, robots), tracked)).solved:
            rig.executor.follow(plan, rig.now)
            return plan, driven(rig, plan)
        count = max(5, count * 3 // 4)


def punctual_run(roadmap, most, seed, acceleration=math.inf):
    draw = random.Random(seed)
    plan = random_plan(draw, roadmap, draw.randint(5, most), draw.choice(MARGINS))
    vehicles = [
        replace(ideal_vehicle(each), acceleration=acceleration) for each in plan.trajectories
    ]
    return plan, simulate(plan, vehicles)
