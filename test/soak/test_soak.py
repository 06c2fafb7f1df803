"""A short part of the soak, and proof that its judge finds what it looks for."""

import random
from contextlib import closing

import numpy as np
import pytest
from soak.episode import Episode
from soak.judge import Fault
from soak.sites import SITES

from ccbs_planner.fleet import Stop, Task, TaskReport, TaskStatus
from ccbs_planner.fleet.commands import Pause
from ccbs_planner.formats.shift import read_shift
from ccbs_planner.formats.shift_writer import write_shift
from ccbs_planner.model.shift import Event, EventKind


def episode_on(site, seed=0):
    return closing(Episode(SITES[site](random.Random(seed), 1), seed))


@pytest.mark.parametrize("site", SITES)
def test_a_troubled_fleet_neither_touches_nor_jams(site):
    with episode_on(site) as episode:
        episode.go(60)
    assert episode.counts["done"] >= 50


@pytest.mark.parametrize("site", ["loop", "rooms"])
def test_a_troubled_fleet_keeps_its_batteries_charged(site):
    with episode_on(site, seed=1) as episode:
        at_first = episode.judge.levels.copy()
        episode.go(150)
    assert episode.counts["done"] >= 130 and (episode.judge.levels > at_first).any()


def test_the_judge_finds_a_flat_battery_and_a_paused_robot_that_moves():
    with episode_on("loop", seed=1) as episode:
        judge, poses = episode.judge, 100.0 + np.arange(episode.run.poses.size).reshape(-1, 3)
    judge.step(0, poses, False)
    judge.happened(Event(0, EventKind.PAUSE, "r1"))
    with pytest.raises(Fault, match="r1 moves while it is paused"):
        judge.step(10, poses + 0.01, False)
    with pytest.raises(Fault, match="runs flat"):
        judge.step(10_000, poses + 0.01, False)


def test_the_judge_finds_a_robot_in_a_lift_or_a_door_that_is_shut():
    with episode_on("building") as episode:
        judge, shift, poses = episode.judge, episode.shift, episode.run.poses
    building = shift.roadmap.building
    door = np.mean([shift.position(end) for end in building.doors[0].edges[0]], axis=0)
    for place, fault in ((shift.position(building.lifts[0].cabins[0]), "lift"), (door, "door")):
        poses[:], poses[0, :2] = 100.0 + np.arange(poses.size).reshape(-1, 3), place
        with pytest.raises(Fault, match=f"r1 .* the {fault} .*, which is not"):
            judge.step(0, poses, False)


def test_a_fleet_that_stands_still_is_a_jam_and_can_be_saved(tmp_path, monkeypatch):
    monkeypatch.setattr("soak.episode.INCIDENT_RATE", 0)
    monkeypatch.setattr("soak.judge.JAMMED_AFTER", 5)
    with episode_on("loop") as episode:
        episode.run.fleet.apply(Pause())
        with pytest.raises(Fault, match="jam with 3 tasks open"):
            episode.go(3)
        for shift in (episode.so_far(), episode.from_now()):
            write_shift(shift, tmp_path / "jam.json")
            assert len(read_shift(tmp_path / "jam.json").tasks) == 3


def test_the_judge_finds_contact_a_shared_zone_and_false_reports():
    with episode_on("rooms") as episode:
        episode._give_task("r3", episode.run.poses[0])
    judge, apart = episode.judge, 100.0 + np.arange(episode.run.poses.size).reshape(-1, 3)
    with pytest.raises(Fault, match="elsewhere"):
        judge.ended(1, apart, TaskReport("t0", "r3", TaskStatus.DONE))
    judge.submitted(Task("t1", [Stop("0_0")]))
    judge.incident(0, 20)
    with pytest.raises(Fault, match="no long incident"):
        judge.ended(60, apart, TaskReport("t1", "r3", TaskStatus.FAILED))
    a, b = (np.array(episode.shift.position(v)) for v in episode.shift.roadmap.zones[0].edges[0])
    apart[:2, :2] = 0.8 * a + 0.2 * b, 0.2 * a + 0.8 * b
    with pytest.raises(Fault, match="two robots in one zone"):
        judge.step(1, apart, False)
    apart[1, :2] = apart[0, :2] + (0.49, 0)
    with pytest.raises(Fault, match="contact of r1 and r2"):
        judge.step(1, apart, False)


def test_an_episode_replays_from_its_seed():
    def run():
        with episode_on("rooms", seed=3) as episode:
            episode.go(40)
        return episode.run.now, episode.run.poses.tobytes(), episode.counts

    assert run() == run()
