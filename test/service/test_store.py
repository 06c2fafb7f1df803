"""The journal on a slow, full or damaged disk, and what it keeps of the history."""

import csv
import json
import random
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from service_fixtures import PATIENCE
from testbed import wait_for
from whole_fleet_fixtures import Site

from ccbs_planner import InputError
from ccbs_planner.cli import main
from ccbs_planner.fleet import Stop, Task, TaskStatus
from ccbs_planner.fleet.commands import Cancel, Pause, Submit
from ccbs_planner.fleet.refusals import Conflict, NotOnDisk, Unavailable
from ccbs_planner.formats.fleet_file import FleetFile
from ccbs_planner.service.journal import Journal, journal, tables

RELEASED = Path(__file__).parents[1] / "release/files/journal.json"
NO_FILE = FleetFile(None, {})


@pytest.fixture
def site(tmp_path, disk):
    site = Site({"a": "west_bay"}, journal_file=tmp_path / "fleet.db")
    site.step()
    flush(site)
    yield site
    disk.release()
    site.journal.close()


def flush(site):
    site.fleet.serve()
    site.journal.recall([]).result(PATIENCE)
    site.fleet.serve()


def answer(site, command):
    coming = site.fleet.handle(command)
    wait_for(lambda: site.fleet.serve() or coming.done(), "the answer")
    return coming.result()


def restart(site):
    flush(site)
    site.journal.close()
    site.start()
    site.step()


def order(name, ballast=0, **keys):
    actions = [{"type": "print", "parameters": {"label": "x" * ballast}}] if ballast else []
    return Submit(Task(name, [Stop("east", actions=actions)], **keys))


def test_a_slow_disk_holds_the_answers_and_not_the_robots(site, disk):
    answer(site, order("t"))
    disk.hold()
    told = []
    site.ended("t")
    site.fleet.once_stored(lambda: told.append("done"))
    pause = site.fleet.handle(Pause())
    site.step()
    assert site.floor.is_at("a", "east") and site.view.paused
    assert not pause.done() and not told
    disk.release()
    flush(site)
    assert pause.result(0).changed and told


def test_a_disk_that_hangs_counts_as_failing(site, disk, monkeypatch):
    monkeypatch.setattr(journal, "PATIENCE", 0.05)
    disk.hold()
    with pytest.raises(NotOnDisk, match="carried out, but .* has not answered"):
        answer(site, Pause())
    with pytest.raises(Unavailable, match="has not answered"):
        answer(site, order("t"))
    assert site.view.paused and not site.view.open_count


def test_a_full_disk_refuses_new_work_with_the_cause_and_catches_up(site, disk):
    disk.fill()
    with pytest.raises(NotOnDisk, match="disk is full"):
        answer(site, order("under way", ballast=9000))
    with pytest.raises(Unavailable, match="disk is full") as refusal:
        answer(site, order("new"))
    assert refusal.type is Unavailable and site.view.task("new") is None
    with pytest.raises(NotOnDisk):  # A repeat must not hear that its task was refused.
        answer(site, order("under way", ballast=9000))
    assert site.ended("under way").status is TaskStatus.DONE
    with pytest.raises(NotOnDisk):
        answer(site, Pause())
    assert site.view.paused

    disk.make_room()
    wait_for(lambda: not site.journal.trouble, "another try")
    assert answer(site, order("new")).changed
    restart(site)
    assert site.view.paused and site.view.task("under way").status is TaskStatus.DONE


def test_nothing_is_acknowledged_into_a_file_that_was_removed(site):
    site.journal_file.unlink()
    with pytest.raises(NotOnDisk, match="removed or replaced"):
        answer(site, Pause())


def test_many_commands_share_one_commit(site, monkeypatch):
    writes, write = [], tables.Tables.write
    monkeypatch.setattr(tables.Tables, "write", lambda *args: writes.append(write(*args)))
    answers = [site.fleet.handle(order(f"t{number}", at=1e6)) for number in range(500)]
    wait_for(lambda: site.fleet.serve() or answers[-1].done(), "the answers")
    assert all(each.result(0).changed for each in answers) and len(writes) < 50


def test_a_task_that_only_the_history_knows_is_still_done_once(site):
    for number in range(1002):
        site.apply(order(f"t{number}"))
        site.apply(Cancel(f"t{number}"))
    restart(site)
    assert site.view.task("t0") is None
    repeat = answer(site, order("t0"))
    assert not repeat.changed and repeat.task.status is TaskStatus.CANCELLED
    with pytest.raises(Conflict):
        answer(site, order("t0", priority=1))


def test_the_oldest_ended_tasks_and_events_are_pruned_and_no_open_task(tmp_path):
    site = Site({"a": "west_bay"})
    site.journal_file = tmp_path / "fleet.db"
    site.start(kept_tasks=1000)
    site.apply(order("open", at=1e6))
    site.step()
    for number in range(3000):
        site.apply(order(f"t{number}"))
        site.apply(Cancel(f"t{number}"))
    restart(site)
    history, last = site.journal.history, site.journal.stored
    kept = [each["id"] for each in history.all_tasks()]
    assert kept == ["open", *(f"t{number}" for number in range(2000, 3000))]
    assert history.first_event() == last - 5000 + 1
    assert site.view.task("open").status is TaskStatus.QUEUED
    site.journal.close()


def test_a_second_server_is_refused_until_the_first_has_gone(site, tmp_path):
    (tmp_path / "link.db").symlink_to(site.journal_file)
    for name in ("fleet.db", "link.db"):
        with pytest.raises(InputError, match="another server is using this journal"):
            Journal(tmp_path / name, NO_FILE)
    assert answer(site, Pause()).changed
    site.journal.close()
    with closing(Journal(tmp_path / "link.db", NO_FILE)) as second:
        assert second.saved.paused


def run_sql(statement):
    def damage(path):
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(statement)

    return damage


def overwrite(offset):
    def damage(path):
        with path.open("r+b") as file:
            file.seek(offset)
            file.write(random.Random(0).randbytes(4096))

    return damage


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:10_000]), "malformed"),
        (overwrite(0), ""),
        (overwrite(4096), ""),
        (run_sql("PRAGMA application_id = 7"), "another program's"),
        (run_sql("PRAGMA user_version = 3"), "of version 3"),
        (run_sql("DROP TABLE facts"), "no such table"),
        (run_sql("DELETE FROM orders"), ""),
        (run_sql("UPDATE tasks SET report = '{}'"), "is missing"),
    ],
)
def test_a_damaged_database_is_named_and_left_as_it_is(site, damage, cause):
    answer(site, order("t"))
    site.journal.close()
    damage(site.journal_file)
    before = site.journal_file.read_bytes()
    with pytest.raises(InputError, match=rf"fleet\.db: this is no sound journal.*{cause}"):
        site.start()
    assert site.journal_file.read_bytes() == before


def test_a_migration_that_fails_leaves_the_json_journal_for_the_next_start(tmp_path, monkeypatch):
    def no_room(*_):
        raise sqlite3.OperationalError("database or disk is full")

    path = Path(shutil.copy(RELEASED, tmp_path))
    with monkeypatch.context() as patch, pytest.raises(InputError, match="disk is full"):
        patch.setattr(tables.Tables, "write", no_room)
        Journal(path, NO_FILE)
    assert path.read_bytes() == RELEASED.read_bytes()
    released = json.loads(RELEASED.read_text())
    with closing(Journal(path, NO_FILE)) as migrated:
        assert [t.id for t, *_ in migrated.saved.tasks] == [t["id"] for t, _ in released["tasks"]]
        assert [r.id for r, _ in migrated.saved.ended] == [r["id"] for r in released["ended"]]


def test_the_manuals_backup_of_a_running_journal_can_be_started_from(site, tmp_path):
    answer(site, order("t", at=1e6))
    with closing(sqlite3.connect(site.journal_file)) as database:
        database.execute(f"VACUUM INTO '{tmp_path}/backup.db'")
    with closing(Journal(tmp_path / "backup.db", NO_FILE)) as restored:
        assert [task.id for task, *_ in restored.saved.tasks] == ["t"]
        assert restored.saved.last_event == site.journal.stored


def test_the_history_is_exported_while_the_server_runs(site, tmp_path, capsys):
    def exported(*options):
        assert main(["history", str(site.journal_file), *options]) == 0
        return list(csv.DictReader(capsys.readouterr().out.removeprefix("\ufeff").splitlines()))

    names = ["=1+1", "Zoë; @home", '"a", b']
    site.apply(order(names[0], deadline=2))
    finished = site.ended(names[0]).finished
    for name in names[1:]:
        answer(site, order(name, at=1e6))
    rows = exported()
    assert [row["id"] for row in rows] == ["'=1+1", *names[1:]]
    assert (rows[0]["late"], float(rows[0]["finished"])) == ("True", finished)
    assert json.loads(rows[0]["order"])["stops"][0]["goal"] == "east"
    assert exported("--status", "done") == exported("--robot", "a") == rows[:1]
    assert exported("--since", "1970-01-01T00:00:02Z") == rows[:1]
    assert exported("--until", str(finished)) == []
    events = exported("--events", "--task", names[0])
    assert [row["status"] for row in events] == ["queued", "queued", "active", "active", "done"]

    assert main(["history", str(site.journal_file), "-o", str(tmp_path / "tasks.csv")]) == 0
    assert "Zoë" in (tmp_path / "tasks.csv").read_text(encoding="utf-8")
    for words, cause in (
        ([site.journal_file, "-o", site.journal_file], "this is an input"),
        ([tmp_path / "none.db"], "no such file"),
        ([RELEASED], "a server converts a JSON journal"),
        ([site.journal_file, "--since", "1/2/30"], "a date such as"),
    ):
        assert main(["history", *map(str, words)]) == 2
        assert cause in capsys.readouterr().err
