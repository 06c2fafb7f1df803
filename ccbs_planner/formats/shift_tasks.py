"""The `tasks` of a shift, which must also fit its site, its robots and each other."""

from __future__ import annotations

import heapq
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..model.closures import Closures
from ..model.errors import located, shown, suggestion, within
from ..model.limits import MAX_TIME
from ..model.problem import Place
from ..model.roadmap import Roadmap
from ..model.shift import ShiftRobot
from ..model.task import TRIGGER, Stop, Task
from . import quantities
from .clock_times import ShiftClock
from .document import Node
from .scenario import read_place, vertex_named
from .task_entries import read_changes, read_task


class Site(NamedTuple):
    """What a shift's tasks and events may name."""

    roadmap: Roadmap
    fleet: Mapping[str, ShiftRobot]
    clock: ShiftClock
    action_times: Mapping[str, float]

    def task(self, entry: Node) -> Task:
        task = read_task(entry, self.clock)
        if task.every and task.until is None:
            raise entry["every"].error("in a shift, a task that recurs needs an `until`")
        return replace(task, **self._checked(entry, vars(task)))

    def changes(self, entry: Node) -> dict[str, Any]:
        changes = read_changes(entry, self.clock)
        return changes | self._checked(entry, changes)

    def time(self, node: Node, not_before: float = 0.0) -> float:
        time = self.clock.read(node, not_before)
        with located(node):
            return within(time, 0, MAX_TIME, "a time")

    def place(self, node: Node, closed: Closures = Closures()) -> Place:
        if isinstance(place := read_place(node), str):
            with located(node):
                return vertex_named(place, self.roadmap, closed)
        with located(node):
            self.roadmap.building.check_named(place)
        return place

    def _checked(self, entry: Node, fields: Mapping[str, Any]) -> dict[str, Any]:
        """Returns those that differ in a shift."""
        closed = Closures()
        if "robot" in entry:
            closed = self.fleet[known(entry["robot"], self.fleet, "robot")].closed
        for key in (key for key in ("at", "deadline", "until") if key in entry):
            self.time(entry[key])
        found = {"metadata": entry["metadata"].typed()} if "metadata" in entry else {}
        if "stops" in entry:
            pairs = zip(fields["stops"], entry["stops"].items(), strict=True)
            found["stops"] = [self._stop(stop, node, closed) for stop, node in pairs]
        return found

    def _stop(self, stop: Stop, node: Node, closed: Closures) -> Stop:
        if isinstance(node.value, dict):
            read_heading(node)
            actions = node.optional("actions", []).items()
            for action in actions:
                if (kind := action["type"].text()) not in (TRIGGER, *self.action_times):
                    hint = suggestion(kind, self.action_times) or "; give its seconds there"
                    raise action["type"].error(f"`action_times` lacks {shown(kind)}{hint}")
            stop, node = replace(stop, actions=[each.typed() for each in actions]), node["goal"]
        is_group = stop.goal in self.roadmap.groups
        return stop if is_group else replace(stop, goal=self.place(node, closed))


def read_heading(owner: Node) -> float | None:
    if "heading" not in owner:
        return None
    heading = owner["heading"].number(quantities.heading)
    with located(owner["heading"]):
        return within(heading, -1e3, 1e3, "a heading")


def known(node: Node, names: Collection[str], kind: str) -> str:
    if (name := node.text()) not in names:
        raise node.error(f"unknown {kind} {shown(name)}{suggestion(name, names)}")
    return name


def check_after(tasks: Mapping[str, Task], entries: Sequence[Node]) -> None:
    """Each that a task follows must be one of the shift's, and none may lead back to it."""
    following = [entry for entry in entries if tasks[entry["id"].text()].after]
    for entry in following:
        for name in tasks[entry["id"].text()].after:
            if name not in tasks:
                raise entry["after"].error(f"unknown task {shown(name)}{suggestion(name, tasks)}")
            if tasks[name].every:
                raise entry["after"].error(f"task {name!r} recurs, so it can't be followed")
    placed = {task.id for task in in_order(list(tasks.values()))} if following else tasks
    for entry in (entry for entry in following if entry["id"].text() not in placed):
        raise entry["after"].error("these tasks follow each other in a circle, so none can begin")


def in_order(tasks: Sequence[Task]) -> list[Task]:
    """Each after those that it follows, and as far as that allows, after its robot's earlier ones.

    Tasks that follow each other in a circle are left out.
    """
    if not any(task.after for task in tasks):
        return list(tasks)
    numbers, last = {task.id: number for number, task in enumerate(tasks)}, dict[str, int]()
    followers: list[list[int]] = [[] for _ in tasks]
    awaited, before, behind = [0] * len(tasks), {}, {}
    for number, task in enumerate(tasks):
        for name in (name for name in task.after if name in numbers):
            followers[numbers[name]].append(number)
            awaited[number] += 1
        if task.robot in last:
            before[number], behind[last[task.robot]] = last[task.robot], number
        if task.robot:
            last[task.robot] = number
    free = [(number in before, number) for number in range(len(tasks)) if not awaited[number]]
    heapq.heapify(free)
    placed: dict[int, Task] = {}
    while free:
        if (number := heapq.heappop(free)[1]) in placed:
            continue
        placed[number] = tasks[number]
        for each in followers[number]:
            awaited[each] -= 1
        for each in (*followers[number], behind.get(number, number)):
            if not awaited[each]:
                heapq.heappush(free, (each in before and before[each] not in placed, each))
    return list(placed.values())
