"""The route that plans a scenario. It has nothing to do with the running fleet."""

from __future__ import annotations

import asyncio
import json
import logging
import sys
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query, Request, Response

from ...model.errors import InputError
from ...model.options import Options
from .backend import Backend
from .bodies import read_body
from .openapi import described
from .plan_process import BAD_INPUT

MAX_BODY_BYTES = 16 * 2**20
MAX_TIME_LIMIT = 60.0  # seconds
_TO_READ = 30.0  # seconds for the process to start, and to build the roadmap
_log = logging.getLogger(__name__)

_Amount = Annotated[float, Query(ge=0, le=100)]


def routes(backend: Backend) -> APIRouter:
    router, busy = APIRouter(tags=["planner"]), asyncio.Lock()

    @router.post("/plan", **described("Scenario", "Plan"))
    async def plan_scenario(
        request: Request,
        mode: Literal["anytime", "optimal"] = "anytime",
        objective: Literal["sum-of-costs", "makespan"] = "sum-of-costs",
        time_limit: Annotated[float, Query(gt=0, le=MAX_TIME_LIMIT)] = Options.time_limit,
        margin: _Amount = 0.0,
        gap: _Amount = 0.0,
        tolerance: _Amount = 0.0,
        seed: Annotated[int, Query(ge=0, le=2**53)] = 0,
    ) -> Response:
        """The answer is a plan file, whatever its status. One scenario is planned at a time."""
        options: dict[str, Any] = {"mode": mode, "objective": objective, "time_limit": time_limit}
        options |= {"margin": margin, "gap": gap, "tolerance": tolerance, "seed": seed}
        scenario = await read_body(request, MAX_BODY_BYTES)
        if busy.locked():
            raise HTTPException(429, "another scenario is being planned", {"Retry-After": "1"})
        async with busy:
            return Response(await _plan(scenario, options), media_type="application/json")

    return router


async def _plan(scenario: bytes, options: dict[str, Any]) -> bytes:
    """In a process of its own, since reading a large map would keep the GIL from the robots."""
    pipe, patience = asyncio.subprocess.PIPE, options["time_limit"] + _TO_READ
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", f"{__package__}.plan_process", json.dumps(options)),
        stdin=pipe,
        stdout=pipe,
        stderr=pipe,
        cwd="/",  # In the project's root, the source folder would hide the installed package.
    )
    try:
        output, errors = await asyncio.wait_for(process.communicate(scenario), patience)
    except asyncio.TimeoutError:
        raise InputError(f"the scenario could not be read within {_TO_READ:g} s") from None
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
    if process.returncode == BAD_INPUT:
        raise InputError(output.decode())
    if process.returncode:
        _log.error("the planner has failed: %s", errors.decode(errors="replace")[-2000:])
        raise HTTPException(500, "the planner has failed; the server's log has the cause")
    return output
