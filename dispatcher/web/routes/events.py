"""Events in, real or supposed."""

import uuid
from typing import Any

import orjson
from fastapi import APIRouter, HTTPException, Request, Response

from dispatcher.service.service import Service
from dispatcher.service.signing import signed
from dispatcher.service.solving.errands import ErrandError
from dispatcher.web.described import one_or_list, reply, schema, taking
from dispatcher.web.requests import (
    TheService,
    check_count,
    json_response,
    parse_body,
    read_body,
    take_events,
)
from events.topics import TRAFFIC, core_stream
from infrastructure.plan.times import iso
from models.errors import InputError

router = APIRouter(prefix="/api", tags=["events"])

_VERDICTS: dict[int | str, dict[str, Any]] = {
    202: reply("Each event is in the journal, or is a repeat.", one_or_list("Outcome")),
    403: {"description": "The user is a viewer."},
    422: reply("Some event was refused. The others have taken effect.", one_or_list("Outcome")),
    503: {"description": "The store is failing. Send the same events again later."},
}


@router.post(
    "/events", status_code=202, responses=_VERDICTS, openapi_extra=taking(one_or_list("Event"))
)
async def post_events(request: Request, service: TheService) -> Response:
    """One event or a list of them, with the same effect as over MQTT."""
    return await _take(request, service, TRAFFIC)


@router.post(
    "/cores/{name}/events",
    status_code=202,
    responses=_VERDICTS,
    openapi_extra=taking({"type": ["object", "array"]}),
)
async def post_core_events(name: str, request: Request, service: TheService) -> Response:
    """The same for a core. `dispatcher core NAME --schema event` prints its events' schema."""
    return await _take(request, service, core_stream(name))


@router.post(
    "/what-if",
    responses={200: reply("The plan and its difference.", schema("WhatIfAnswer"))},
    openapi_extra=taking(one_or_list("Event")),
)
async def what_if(request: Request, service: TheService) -> Response:
    """The plan that these events would lead to. `id` and `time` are optional. Nothing changes."""
    body = parse_body(await read_body(request))
    if isinstance(body, dict) and "type" not in body:
        body = body.get("events", body)
    events = body if isinstance(body, list) else [body]
    check_count(events)
    now = {"time": iso(service.now(), service.area.network.timezone)}
    filled = (
        {"id": f"what-if-{uuid.uuid4().hex}"} | now | e if isinstance(e, dict) else e
        for e in events
    )
    payloads = [signed(orjson.dumps(event), request.state.user.name) for event in filled]
    try:
        return json_response(await service.what_if(payloads))
    except InputError as error:
        raise HTTPException(422, str(error)) from None
    except ErrandError as error:
        raise HTTPException(503, f"there is no answer: {error}") from None


async def _take(request: Request, service: Service, stream: str) -> Response:
    body = await read_body(request)
    is_list = body.lstrip().startswith(b"[")
    payloads = [body]
    if is_list:
        events = parse_body(body)
        check_count(events)
        payloads = [orjson.dumps(event) for event in events]
    outcomes = await take_events(request, service, stream, payloads)
    answers = [outcome.model_dump(exclude_none=True) for outcome in outcomes]
    is_refused = any(outcome.outcome == "rejected" for outcome in outcomes)
    return json_response(answers if is_list else answers[0], 422 if is_refused else 202)
