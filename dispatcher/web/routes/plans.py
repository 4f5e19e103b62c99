"""The plans, and the area that they are for."""

from fastapi import APIRouter, HTTPException, Response

from dispatcher.web.described import reply, schema
from dispatcher.web.requests import TheService, json_response

router = APIRouter(prefix="/api", tags=["plans"])


@router.get("/plan", responses={200: reply("The plan.", schema("Plan"))})
async def plan(service: TheService) -> Response:
    """The latest plan, as on the `plan` topic."""
    if service.bulletin.plan is None:
        raise HTTPException(503, "there is no plan yet", {"Retry-After": "1"})
    return json_response(service.bulletin.plan)


@router.get("/changes")
async def changes(service: TheService) -> Response:
    """The latest changed decisions, oldest first, each with its `revision` and `time`."""
    return json_response(list(service.bulletin.changes))


@router.get("/area")
async def area(service: TheService) -> Response:
    """The network: its name, time zone, stations and lines, as in network.toml."""
    return json_response(service.area.network.model_dump(mode="json", by_alias=True))


@router.get("/cores")
async def cores(service: TheService) -> Response:
    """The names of the cores that have a plan."""
    return json_response(sorted(service.bulletin.cores))


@router.get("/cores/{name}")
async def core_plan(name: str, service: TheService) -> Response:
    """A core's latest plan, as on `cores/<name>/plan`."""
    if name not in service.bulletin.cores:
        raise HTTPException(404, "no core of that name has a plan")
    return json_response(service.bulletin.cores[name])
