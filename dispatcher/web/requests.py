"""What every route needs: the service, the user, and a request's events within their limits."""

import asyncio
import time
from contextlib import suppress
from typing import Annotated, Any

import orjson
from fastapi import Depends, HTTPException, Request, Response

from dispatcher.service.health import STORE
from dispatcher.service.intake import Message
from dispatcher.service.notices import Outcome
from dispatcher.service.service import Service
from dispatcher.service.signing import signed
from dispatcher.web.users import User
from models.errors import InputError
from models.files import parse_json

MAX_BODY_BYTES = 4 << 20
MAX_EVENTS = 1000
_PATIENCE = 120


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


async def _user(request: Request) -> User:
    user: User = request.state.user
    return user


TheService = Annotated[Service, Depends(_service)]
TheUser = Annotated[User, Depends(_user)]


def json_response(content: bytes | object, status: int = 200) -> Response:
    """Bytes are taken to be JSON already."""
    body = content if isinstance(content, bytes) else orjson.dumps(content)
    return Response(body, status, media_type="application/json")


async def read_body(request: Request) -> bytes:
    too_large = HTTPException(413, f"the body is over the limit of {MAX_BODY_BYTES} bytes")
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_BODY_BYTES:
            raise too_large
    return bytes(body).removeprefix(b"\xef\xbb\xbf")


def parse_body(body: bytes) -> Any:
    try:
        return parse_json(body, "the body")
    except InputError as error:
        raise HTTPException(422, str(error)) from None


def check_count(events: list[Any]) -> None:
    if len(events) > MAX_EVENTS:
        raise HTTPException(413, f"there are {len(events)} events; the limit is {MAX_EVENTS}")


async def take_events(
    request: Request, service: Service, stream: str, payloads: list[bytes]
) -> list[Outcome]:
    """In the name of the request's user."""
    if not service.is_stopping and STORE not in service.health.faults:
        path, name = request.url.path, request.state.user.name
        messages = [Message(stream, path, signed(each, name), time.time()) for each in payloads]
        with suppress(TimeoutError):
            return await asyncio.wait_for(service.intake.take(messages), _PATIENCE)
    reason = "events cannot be stored just now; send them again, with the same ids"
    raise HTTPException(503, reason, {"Retry-After": "5"})
