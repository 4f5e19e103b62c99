"""What every route needs: the service, and a request's events within their limits."""

from typing import Annotated, Any

import orjson
from fastapi import Depends, HTTPException, Request, Response

from dispatcher.service.service import Service
from dispatcher.web.users import User
from models.errors import InputError
from models.files import parse_json

MAX_BODY_BYTES = 4 << 20
MAX_EVENTS = 1000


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
