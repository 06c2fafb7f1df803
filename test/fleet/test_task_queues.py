"""The queues of tasks against plain lists, with cancels in any order."""

import random

import pytest

from ccbs_planner.fleet import Cause, Stop, Task
from ccbs_planner.fleet.events import Receipt
from ccbs_planner.fleet.job import Job
from ccbs_planner.fleet.queues import JobQueue
from ccbs_planner.fleet.tasks import TaskBook
from ccbs_planner.simulation.shift_tasks import TaskSchedule


def job(number: int, at: float) -> Job:
    return Job(Task(f"t{number}", [Stop("dock")]), Receipt(), at, "")


@pytest.mark.parametrize("seed", range(5))
def test_a_robots_queue_keeps_the_order_of_a_list(seed: int) -> None:
    rng, queue, plain = random.Random(seed), JobQueue(), []
    for number in range(300):
        new, choice = job(number, rng.random()), rng.randrange(3)
        if choice == 0:
            queue.append(new)
            plain.append(new)
        elif choice == 1:
            queue.put_next(new)
            plain.insert(0, new)
        elif plain:
            queue.remove(plain.pop(rng.randrange(len(plain))))
        assert list(queue) == [queue[index] for index in range(len(queue))] == plain


def test_early_tasks_that_are_cancelled_are_let_go_and_the_rest_come_in_order() -> None:
    rng, book = random.Random(0), TaskBook(lambda change: None)
    jobs = [job(number, 1 + rng.random()) for number in range(500)]
    for each in jobs:
        book.add(each, 0)
    rng.shuffle(jobs)
    for each in jobs[20:]:
        book.end(each, 0, Cause.CANCELLED)
    assert len(book._early) <= 40
    book.admit_due(2)
    assert list(book.pool) == sorted(jobs[:20], key=lambda each: each.ready_at)


@pytest.mark.parametrize("seed", range(5))
def test_a_schedule_hands_out_what_is_left_after_cancels(seed: int) -> None:
    rng = random.Random(seed)
    held = [
        Task(f"t{n}", [Stop("dock")], rng.choice(["", "a", "b"]), n / 10 + rng.uniform(0, 3))
        for n in range(200)
    ]
    schedule = TaskSchedule(held)
    for now in range(24):
        for task in rng.sample(held, min(len(held), 5)):
            assert schedule.remove(task.id) is task
            held.remove(task)
        due, waiting = [], set()
        for task in held:
            if task.at <= now and task.robot not in waiting:
                due.append(task)
            elif task.robot:
                waiting.add(task.robot)
        given = list(schedule.due(now))
        assert {task.id for task in given} == {task.id for task in due}
        for robot in "ab":
            assert [t for t in given if t.robot == robot] == [t for t in due if t.robot == robot]
        held = [task for task in held if task not in due]
    assert not schedule
