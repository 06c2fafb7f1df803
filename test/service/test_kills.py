"""A fleet is killed at random moments, and whatever it had told its client must still be true."""

import http.client
import random
import threading
from collections import Counter
from contextlib import suppress
from functools import partial
from itertools import count

import pytest
from service_fixtures import PATIENCE, ServerProcess, task
from testbed import wait_for
from whole_fleet_fixtures import Site

from ccbs_planner import Closures
from ccbs_planner.fleet import Stop, Task, commands
from ccbs_planner.fleet.events import TaskChanged
from ccbs_planner.fleet.refusals import Conflict
from ccbs_planner.service.journal import History

KILLS = 100  # for each seed
STOPS = ("west", "east", "nw", "ne", "mid_bay")
LANE = Closures(edges=[("west", "mid")])


class Client:
    """It sends random commands, and after a kill it sends again those that had no answer."""

    def __init__(self, site, chance):
        self.site, self._chance = site, chance
        self.tasks, self.told, self.settings = {}, {}, {}
        self.unanswered = {}  # One command at a time on each subject.
        self.lost_answers = 0
        self.connect()

    def connect(self):
        fleet = self.site.fleet

        def notice(event):
            if isinstance(event.change, TaskChanged):
                fleet.once_stored(partial(self._hear, event.change.report))

        fleet.listen(notice)
        self.lost_answers += len(self.unanswered)
        for subject, command in list(self.unanswered.items()):
            self._send(subject, command)

    def act(self):
        chance = self._chance
        open_ids = [key for key, report in self.told.items() if not report.status.ended]
        kind = chance.choice(["pause", "a", "lane", "task", "task", "cancel", "priority"])
        if kind == "pause":
            self.ask(kind, commands.Pause(chance.random() < 0.2))
        elif kind == "a":
            self.ask(kind, commands.PauseRobot("a", chance.random() < 0.3))
        elif kind == "lane":
            self.ask(kind, chance.choice([commands.CloseLanes, commands.OpenLanes])(LANE))
        elif kind == "task" and len(open_ids) < 4:
            cargo = chance.choice([("pick", "drop"), ("", "")])
            stops = [Stop(at, cargo=each) for at, each in zip(chance.sample(STOPS, 2), cargo)]
            new = Task(f"t{len(self.tasks)}", stops, deadline=chance.uniform(0, 1000))
            self.tasks[new.id] = new
            self.ask(new.id, commands.Submit(new))
        elif kind == "cancel" and open_ids and chance.random() < 0.2:
            chosen = chance.choice(open_ids)
            if not self.tasks[chosen].stops[0].cargo:  # or its robot could stay loaded for ever
                self.ask(chosen, commands.Cancel(chosen))
        elif kind == "priority" and open_ids:
            chosen = chance.choice(open_ids)
            self.ask(chosen, commands.SetPriority(chosen, chance.randrange(9)))

    def unload(self):
        """A robot whose task was cancelled after its pick takes no other until then."""
        dropping = {t.robot for t in self.tasks.values() if not self._has_ended(t.id)}
        for robot in self.site.view.robots():
            if robot.loaded and not robot.task and robot.name not in dropping:
                new = Task(f"t{len(self.tasks)}", [Stop("west", cargo="drop")], robot.name)
                self.tasks[new.id] = new
                self.ask(new.id, commands.Submit(new))

    def _has_ended(self, task_id):
        return task_id in self.told and self.told[task_id].status.ended

    def ask(self, subject, command):
        if subject not in self.unanswered:
            self._send(subject, command)

    def check(self):
        view, history = self.site.view, self.site.journal.history
        found = {"pause": commands.Pause(view.paused)}
        found["a"] = commands.PauseRobot("a", self.site.status("a").paused)
        found["lane"] = (commands.CloseLanes if view.closed else commands.OpenLanes)(LANE)
        for subject in (found.keys() & self.settings.keys()) - self.unanswered.keys():
            assert found[subject] == self.settings[subject]
        under_way = [report for report in view.open_tasks() if report.stops_done]
        carrying = {each.robot for each in under_way if self.tasks[each.id].stops[0].cargo}
        assert {robot.name for robot in view.statuses() if robot.loaded} == carrying
        for task_id, told in self.told.items():
            report = view.task(task_id)
            if told.status.ended:
                assert report == told
                continue
            assert report.stops_done >= told.stops_done
            assert report.deadline == self.tasks[task_id].deadline
            assert task_id in self.unanswered or report.priority == told.priority
            if told.stops_done:
                assert (report.robot, report.started) == (told.robot, told.started)
                assert report.promised == told.promised
            assert len(history.tasks(task_id=task_id)) == 1

    def _send(self, subject, command):
        self.unanswered[subject] = command
        fleet = self.site.fleet

        def take(answer):
            with suppress(Conflict):  # The task has ended meanwhile.
                if report := answer.result().task:
                    self._hear(report)
            self.settings[subject] = self.unanswered.pop(subject)

        fleet.handle(command).add_done_callback(take)

    def _hear(self, report):
        known = self.told.get(report.id)
        if not known or not (known.status.ended or known.stops_done > report.stops_done):
            self.told[report.id] = report


def settle(site, disk):
    """Waits until the journal has written all that it was given, or is held at a commit."""
    done = site.journal.recall([])
    wait_for(lambda: done.done() or disk.is_waiting.is_set(), "the journal")


def catch_up(site, disk):
    disk.release()
    site.journal.recall([]).result(PATIENCE)


@pytest.mark.parametrize("seed", range(3))
def test_nothing_that_was_told_is_lost_or_done_twice(tmp_path, disk, seed):
    chance = random.Random(seed)
    site = Site({"a": "west_bay", "b": "east_bay"}, journal_file=tmp_path / "0.db")
    client, stored, lost_events = Client(site, chance), [], 0
    for life in range(1, KILLS + 1):
        disk.hold()
        for _ in range(chance.randrange(1, 80)):
            if chance.random() < 0.25:
                client.act()
                client.unload()
            site.step()
            if chance.random() < 0.2:
                catch_up(site, disk)
                disk.hold()
        settle(site, disk)
        site.journal_file = tmp_path / f"{life}.db"
        disk.copy_to(site.journal_file)
        events = list(History(site.journal_file).all_events(after=max(len(stored) - 20, 0)))
        assert events[: len(stored[-20:])] == stored[-20:]
        stored += events[len(stored[-20:]) :]
        catch_up(site, disk)  # into the old file, which nobody reads again
        lost_events += site.journal.stored - len(stored)
        site.journal.close()
        disk.path.unlink()
        site.start()
        client.check()
        client.connect()

    def rest():
        client.unload()
        catch_up(site, disk)
        return not client.unanswered and not site.view.open_count

    site.until(lambda: rest() or not client.unanswered)
    client.ask("pause", commands.Pause(False))
    client.ask("a", commands.PauseRobot("a", False))
    client.ask("lane", commands.OpenLanes(LANE))
    site.until(rest, 300)
    client.check()
    events = list(site.journal.history.all_events())
    site.journal.close()
    assert [event["number"] for event in events] == list(range(1, len(events) + 1))
    ends = [e for e in events if e.get("status") in ("done", "cancelled", "failed")]
    assert Counter(event["task"] for event in ends) == Counter(list(client.tasks))
    outcomes = Counter(event["status"] for event in ends)
    assert outcomes["done"] >= 10 and not outcomes["failed"]
    # The kills did fall between a change and its commit.
    assert client.lost_answers >= 20 and lost_events >= 20


def test_dispatch_goes_on_from_where_it_was(tmp_path, disk):
    site = Site({"a": "west_bay", "b": "mid_bay"}, absent="a", journal_file=tmp_path / "0.db")
    battery = "battery: {level: 0.9, range: 100, charge_time: 60}"
    site.apply(commands.Join(f"{{name: a, radius: 0.25, speed: 1.5, {battery}}}"))
    site.apply(commands.PauseRobot("b"))
    stops = [Stop("east", cargo="pick"), Stop("nw", cargo="drop")]
    site.apply(commands.Submit(Task("begun", stops, deadline=500)))
    site.until(lambda: site.view.task("begun").stops_done)
    for name, priority in (("low", 0), ("high", 1), ("raised", 0)):
        site.apply(commands.Submit(Task(name, [Stop("west"), Stop("nw")], priority=priority)))
    site.apply(commands.SetPriority("raised", 2))
    site.step()
    catch_up(site, disk)
    promised, level = site.view.task("begun").promised, site.status("a").battery
    site.journal_file = tmp_path / "1.db"
    disk.copy_to(site.journal_file)
    site.journal.close()

    site.start()
    site.step()
    assert site.status("a").loaded and site.status("b").paused
    assert level < 0.85 and site.status("a").battery == pytest.approx(level, abs=0.02)
    reports = [site.ended(name) for name in ("begun", "raised", "high", "low")]
    site.journal.close()
    assert promised and (reports[0].promised, reports[0].deadline) == (promised, 500)
    assert [each.finished for each in reports] == sorted(each.finished for each in reports)
    assert {(each.robot, str(each.status)) for each in reports} == {("a", "done")}


def test_a_real_server_is_killed_in_a_stream_of_commands(tmp_path, running):
    numbers, acknowledged = count(), {}

    def send(api):
        with suppress(OSError, http.client.HTTPException):
            for name in (f"t{next(numbers)}" for _ in count()):
                assert api.post("tasks", task(name)).status == 201
                acknowledged[name] = {"queued", "cancelled"}
                if name[-1] in "13579":
                    assert api.post(f"tasks/{name}/cancel").status == 200
                    acknowledged[name] = {"cancelled"}

    server = running(ServerProcess(tmp_path, "--keep-tasks"))
    server.api.post("pause")
    for _ in range(3):
        senders = [threading.Thread(target=send, args=[server.api]) for _ in range(4)]
        enough = len(acknowledged) + 30
        for each in senders:
            each.start()
        wait_for(lambda: len(acknowledged) >= enough, "answers")  # noqa: B023
        server.process.kill()
        for each in senders:
            each.join()
        server.process.wait()
        server = running(ServerProcess(tmp_path, "--keep-tasks"))
        assert server.api.get("fleet").body["paused"]
        kept = {t["id"]: t["status"] for t in server.api.get("tasks?limit=1000").body["tasks"]}
        assert all(kept.get(name) in statuses for name, statuses in acknowledged.items())
