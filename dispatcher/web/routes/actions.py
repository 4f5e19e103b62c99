"""What a controller is asked to do, and their answers."""

import uuid
from typing import Any
from urllib.parse import unquote

import orjson
from fastapi import APIRouter, HTTPException, Request, Response

from dispatcher.service.service import Service
from dispatcher.web.described import reply, schema
from dispatcher.web.requests import TheService, json_response, parse_body, read_body, take_events
from events.topics import TRAFFIC
from infrastructure.plan.times import iso

router = APIRouter(prefix="/api", tags=["actions"])

_OPTIONAL = {"id": "The event's id, with which it is safe to send again.", "note": "Free text."}
_ANSWERING: dict[str, Any] = {
    "status_code": 202,
    "responses": {
        202: reply("It is in the journal. A `lift` of its `id` takes it back.", schema("Outcome")),
        403: {"description": "The user is a viewer."},
        422: reply("It is refused, and `reason` says why.", schema("Outcome")),
        503: {"description": "The store is failing. Send it again later."},
    },
    "openapi_extra": {
        "requestBody": reply(
            "It may be empty.",
            {
                "type": "object",
                "properties": {
                    k: {"type": "string", "description": v} for k, v in _OPTIONAL.items()
                },
                "additionalProperties": False,
            },
        )
    },
}


@router.get("/actions", responses={200: reply("They are the plan's.", schema("Actions"))})
async def actions(service: TheService) -> Response:
    """The latest plan's actions and proposals, as on the `actions` topic."""
    if service.bulletin.actions is None:
        raise HTTPException(503, "there is no plan yet", {"Retry-After": "1"})
    return json_response(service.bulletin.actions)


@router.post("/actions/{id:path}/accept", **_ANSWERING)
async def accept(id: str, request: Request, service: TheService) -> Response:
    """Send an `accept` of this action or proposal, at the service's present time."""
    return await _answer("accept", id, request, service)


@router.post("/actions/{id:path}/reject", **_ANSWERING)
async def reject(id: str, request: Request, service: TheService) -> Response:
    """Send a `reject` of this action or proposal, at the service's present time."""
    return await _answer("reject", id, request, service)


async def _answer(kind: str, action: str, request: Request, service: Service) -> Response:
    body = await read_body(request)
    given = parse_body(body) if body.strip() else {}
    if not isinstance(given, dict) or given.keys() - _OPTIONAL.keys() - {"by"}:
        raise HTTPException(422, 'the body is empty, or an object with at most "id" and "note"')
    event = {
        "id": f"{kind}-{uuid.uuid4().hex}",
        "time": iso(service.now(), service.area.network.timezone),
        "type": kind,
        "action": _meant(action, service),
    }
    [outcome] = await take_events(request, service, TRAFFIC, [orjson.dumps(event | given)])
    status = 422 if outcome.outcome == "rejected" else 202
    return json_response(outcome.model_dump(exclude_none=True), status)


def _meant(given: str, service: Service) -> str:
    """An id that was pasted into the path as it is has had its own percent signs decoded."""
    fields = orjson.loads(service.bulletin.actions or b"{}")
    lists = (fields.get(name, ()) for name in ("actions", "closed_actions", "proposals"))
    known: set[str] = {each["id"] for listed in lists for each in listed}
    pasted = [id for id in known if unquote(id) == given]
    return pasted[0] if len(pasted) == 1 and given not in known else given
