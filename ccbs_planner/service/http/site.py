"""The routes for the fleet as a whole, its robots, and its map."""

from __future__ import annotations

import asyncio
from functools import lru_cache
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from ...fleet import commands
from ...fleet.refusals import Conflict, Unavailable, Unknown
from ...fleet.view import FleetView
from ...formats.building_entries import gate_entries
from ...formats.scenario_writer import graph_entries, zone_entries
from ...model.errors import shown
from ...model.roadmap import Roadmap
from ..journal.records import as_text, plain
from ..mqtt_commands import read_command
from .backend import Backend
from .bodies import answer, read_json
from .goals import GoalRequests, read_goals
from .listing import MAX_PAGE, Limit
from .openapi import described


def routes(backend: Backend) -> APIRouter:
    router, goal_requests = APIRouter(tags=["fleet"]), GoalRequests(backend)

    async def done(command: commands.Command) -> Response:
        return answer({"event": (await backend.command(command)).event})

    @router.get("/fleet", **described(None, "Fleet"))
    async def get_fleet() -> Response:
        """Follow `events` from its `last_event` to learn of every later change."""
        last_event = backend.journal.stored
        return answer(await backend.read(_fleet) | {"time": backend.now, "last_event": last_event})

    @router.post("/pause", **described(None, "Done"))
    async def pause_fleet() -> Response:
        """Stops every robot as soon as it can."""
        return await done(commands.Pause())

    @router.post("/resume", **described(None, "Done"))
    async def resume_fleet() -> Response:
        """A robot that was paused by itself stays so."""
        return await done(commands.Pause(False))

    @router.post("/lanes/close", **described("Closing", "Done"))
    async def close_lanes(request: Request) -> Response:
        """No robot enters these until their owner opens them. One that is inside may leave."""
        return await done(read_command("close", await read_json(request), backend.now or None))

    @router.post("/lanes/open", **described("Opening", "Done", 409))
    async def open_lanes(request: Request) -> Response:
        return await done(read_command("open", await read_json(request)))

    @router.post("/evacuate", **described(None, "Done"))
    async def evacuate(request: Request) -> Response:
        """Every robot goes to the nearest free parking, and stays there with its task."""
        return await done(read_command("evacuate", await read_json(request)))

    @router.post("/all_clear", **described(None, "Done"))
    async def end_evacuation() -> Response:
        return await done(commands.Evacuate(False))

    @router.post("/settings", **described("SettingChanges", "Done", 404))
    async def change_settings(request: Request) -> Response:
        """They hold after a restart too, until null sets them back."""
        return await done(read_command("settings", await read_json(request)))

    @router.post("/map", **described("NewMap", "Done", 409))
    async def change_map(request: Request) -> Response:
        """With an empty body, the map's file is read again. The robots stop for a moment."""
        if backend.maps is None:
            raise Conflict("this fleet gets its map over ROS")
        accepted = await asyncio.wrap_future(backend.maps.change(await read_json(request)))
        return answer({"event": accepted.event})

    @router.post("/goals", **described("Goals", "Verdict", 404))
    async def send_to_goals(request: Request) -> Response:
        """Sends robots to goals, where they stay. It answers when there is a plan, or is none."""
        return answer(await goal_requests.ask(read_goals(await read_json(request))))

    @router.get("/map", **described(None, "Map"))
    async def get_map() -> Response:
        """Like the `roadmap` of a scenario, with every vertex and edge listed."""
        if (roadmap := await backend.read(lambda view: view.roadmap)) is None:
            raise Unavailable("there is no roadmap yet")
        return Response(await asyncio.to_thread(_map_text, roadmap), media_type="application/json")

    @router.get("/robots", **described(None, "Robots"))
    async def list_robots(
        state: Annotated[list[str] | None, Query(description="Any of these.")] = None,
        after: Annotated[str, Query(description="The `next` of the page before.")] = "",
        limit: Limit = MAX_PAGE,
    ) -> Response:
        """In the order of their names."""
        robots = sorted(await backend.read(_robots), key=lambda robot: robot["name"])
        robots = [r for r in robots if r["name"] > after and (not state or r["state"] in state)]
        following = robots[limit - 1]["name"] if len(robots) > limit else None
        return answer({"robots": robots[:limit], "next": following})

    @router.post("/robots", **described("NewRobot", "Done", 409))
    async def add_robot(request: Request) -> Response:
        """The body is like an entry of the fleet file."""
        return await done(read_command("add_robot", await read_json(request)))

    @router.get("/robots/{name:path}", **described(None, "Robot", 404))
    async def get_robot(name: str) -> Response:
        for robot in await backend.read(_robots):
            if robot["name"] == name:
                return answer(robot)
        raise Unknown(f"robot {shown(name)} is not in the fleet")

    @router.delete("/robots/{name:path}", **described(None, "Done", 404))
    async def remove_robot(name: str) -> Response:
        """Once it is at rest or silent it is forgotten, so it must be off the lanes."""
        return await done(commands.Leave(name))

    @router.post("/robots/{name:path}/pause", **described(None, "Done", 404))
    async def pause_robot(name: str) -> Response:
        """It stops, keeps the task that it has begun, and takes no other."""
        return await done(commands.PauseRobot(name))

    @router.post("/robots/{name:path}/resume", **described(None, "Done", 404))
    async def resume_robot(name: str) -> Response:
        return await done(commands.PauseRobot(name, False))

    @router.post("/robots/{name:path}/pin", **described(None, "Done", 404))
    async def pin_robot(name: str) -> Response:
        """A pinned robot does not make way when it is idle."""
        return await done(commands.Pin(name))

    @router.post("/robots/{name:path}/unpin", **described(None, "Done", 404))
    async def unpin_robot(name: str) -> Response:
        """This also frees a robot that stays at a goal."""
        return await done(commands.Pin(name, False))

    return router


def _fleet(view: FleetView) -> dict[str, Any]:
    counts = {"robots": len(view.members()), "open_tasks": view.open_count}
    lanes = {"closed": view.closed, "closures": view.closures, "blocked": view.blocked}
    return (
        {"paused": view.paused, "evacuating": view.evacuating, "settings": view.settings()}
        | lanes
        | counts
        | {"gates": view.gates()}
    )


def _robots(view: FleetView) -> list[dict[str, Any]]:
    members, robots = view.members(), []
    for status in view.statuses():
        member, goal = members[status.name], status.goal
        place = goal and {"vertex": goal.vertex, "x": goal.x, "y": goal.y}
        body = {"radius": member.vehicle.radius, "capabilities": member.capabilities}
        body["speed_limit"] = view.speed_limit(status.name)
        robots.append(vars(status) | {"state": status.state.value, "goal": place} | body)
    return robots


@lru_cache(1)
def _map_text(roadmap: Roadmap) -> str:
    keys = ("frame", "stations", "groups", "chargers", "parking", "no_waiting")
    named = {key: value for key in keys if (value := getattr(roadmap, key))}
    parts = graph_entries(roadmap) | zone_entries(roadmap) | gate_entries(roadmap)
    return as_text(plain(parts | named))
