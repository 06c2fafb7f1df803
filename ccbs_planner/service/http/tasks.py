"""The routes for tasks. Their reports come from the journal, so a crash takes none back."""

from __future__ import annotations

import asyncio
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Depends, Query, Request, Response

from ...fleet import TaskReport, TaskStatus, commands
from ...fleet.refusals import Conflict, Unknown
from ...fleet.view import FleetView
from ...model.errors import shown
from ..journal.export import tasks_csv
from ..journal.history import Record
from ..mqtt_commands import read_command
from . import listing
from .backend import Backend
from .bodies import answer, read_json
from .openapi import described

_FORECAST = ("expected_finish", "late", "waited", "promised")  # These change with no event.
_GUESSED = 1000  # the oldest open tasks, whose finish is guessed beyond the forecast

_Filters = Annotated[dict[str, Any], Depends(listing.filters)]
_Statuses = Annotated[list[TaskStatus] | None, Query(description="Any of these.")]


def routes(backend: Backend) -> APIRouter:
    router, history = APIRouter(tags=["tasks"]), backend.history

    async def with_forecast(records: list[Record]) -> list[Record]:
        open_ones = [record for record in records if not TaskStatus(record["status"]).ended]
        ids = [record["id"] for record in open_ones]
        reports = await backend.read(lambda view: _reports(view, ids)) if ids else []
        for record, report in zip(open_ones, reports):
            if report and not report.status.ended:
                record |= {key: getattr(report, key) for key in _FORECAST}
                if (report.status, report.stops_done) == (record["status"], record["stops_done"]):
                    record |= {"message": report.message, "cause": report.cause.value}
        return records

    async def change(command: commands.Command, task_id: str) -> Response:
        try:
            return answer((await backend.command(command)).task)
        except Unknown:
            record = await asyncio.to_thread(history.task, task_id)
            if (
                not record
                or not TaskStatus(record["status"]).ended
                or isinstance(command, commands.Retry)
            ):
                raise
            message = f"task {record['id']!r} has already ended: it is {record['status']}"
            raise Conflict(message) from None

    @router.post("/tasks", **described("Task", "TaskReport", 409, also=201))
    async def submit_task(request: Request) -> Response:
        """201 for a new task. The same task again gets 200, and is not done twice."""
        accepted = await backend.command(
            read_command("submit", await read_json(request), backend.now or None)
        )
        assert accepted.task
        place = f"{request.scope['path']}/{quote(accepted.task.id, safe='')}"
        return answer(accepted.task, 201 if accepted.changed else 200, {"Location": place})

    @router.get("/tasks", **described(None, "Tasks"))
    async def list_tasks(
        filters: _Filters, status: _Statuses = None, limit: listing.Limit = listing.USUAL_PAGE
    ) -> Response:
        """In the order of submission. `since` and `until` are about when a task ended."""
        found = await asyncio.to_thread(history.tasks, statuses=status, limit=limit + 1, **filters)
        return listing.page("tasks", await with_forecast(found), limit)

    @router.get("/tasks.csv", **described(None, "text/csv"))
    async def export_tasks(filters: _Filters, status: _Statuses = None) -> Response:
        """All the tasks that match."""
        return listing.csv_file("tasks", tasks_csv(history.all_tasks(statuses=status, **filters)))

    @router.get("/tasks/{id:path}", **described(None, "TaskRecord", 404))
    async def get_task(id: str) -> Response:
        """The latest task with this id."""
        if (record := await asyncio.to_thread(history.task, id)) is None:
            raise Unknown(f"task {shown(id)} is not known")
        return answer((await with_forecast([record]))[0])

    @router.post("/tasks/{id:path}/cancel", **described(None, "TaskReport", 404, 409))
    async def cancel_task(id: str) -> Response:
        """Its robot goes on to its next task from wherever it is, or stops."""
        return await change(commands.Cancel(id), id)

    @router.post("/tasks/{id:path}/priority", **described("Priority", "TaskReport", 404, 409))
    async def set_priority(id: str, request: Request) -> Response:
        """A task with a higher priority is begun first."""
        body = (await read_json(request)).keys("priority")
        return await change(commands.SetPriority(id, body["priority"].integer()), id)

    @router.post("/tasks/{id:path}/release", **described(None, "TaskReport", 404, 409))
    async def release_task(id: str) -> Response:
        """Ends the wait at the stop where its robot is. 409 if that is not waiting."""
        return await change(commands.Release(id), id)

    @router.post("/tasks/{id:path}/retry", **described(None, "TaskReport", 404, 409))
    async def retry_task(id: str) -> Response:
        """Opens a failed task again, from the stop that failed."""
        return await change(commands.Retry(id), id)

    @router.post("/tasks/{id:path}/amend", **described("TaskChanges", "TaskReport", 404, 409))
    async def amend_task(id: str, request: Request) -> Response:
        """Changes the keys that are given. `stops` includes those that are done."""
        body = await read_json(request)
        if body.value.setdefault("id", id) != id:
            raise body["id"].error("a task's id can't be changed")
        return await change(read_command("amend", body, backend.now or None), id)

    return router


def _reports(view: FleetView, ids: list[str]) -> list[TaskReport | None]:
    """A list gets the guesses too, which cost too much to make for every single task."""
    guessed = {each.id: each for each in view.open_tasks(_GUESSED)} if len(ids) > 1 else {}
    return [guessed.get(each) or view.task(each) for each in ids]
