"""Live updates for a page, as server-sent events."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import suppress

import orjson
from fastapi import APIRouter, Request
from fastapi.responses import StreamingResponse

from dispatcher.service.plan_pieces import PlanPieces
from dispatcher.service.service import Service
from dispatcher.web.requests import TheService

router = APIRouter(prefix="/api", tags=["plans"])

_HEARTBEAT_SECONDS = 1.0
_PAUSE_SECONDS = 0.2


@router.get("/stream", response_class=StreamingResponse)
async def stream(request: Request, service: TheService, deltas: bool = False) -> StreamingResponse:
    """Server-sent events: `area`, `plan`, `changes` and `core` at the start and when they change,
    and `status` every second. Each is the whole of its GET route; a slow reader skips revisions.

    With `deltas`, only the first plan is whole. Then comes a `delta`, which is a PlanDelta from the
    last plan that this reader got."""
    updates = _updates(service, deltas, lambda: request.state.identify() == request.state.user)
    return StreamingResponse(
        updates, media_type="text/event-stream", headers={"X-Accel-Buffering": "no"}
    )


async def _updates(
    service: Service, deltas: bool, is_admitted: Callable[[], bool]
) -> AsyncIterator[bytes]:
    sent: dict[str, object] = {}
    yield b"retry: 1000\n\n"
    with service.bulletin.watching() as changed:
        while not service.is_stopping and is_admitted():
            changed.clear()
            news = _news(service, sent, deltas)
            yield b"".join(b"event: %s\ndata: %s\n\n" % pair for pair in news)
            await asyncio.sleep(_PAUSE_SECONDS)
            with suppress(TimeoutError):
                await asyncio.wait_for(changed.wait(), _HEARTBEAT_SECONDS - _PAUSE_SECONDS)


def _news(service: Service, sent: dict[str, object], deltas: bool) -> Iterator[tuple[bytes, bytes]]:
    def is_new(name: str, value: object) -> bool:
        before, sent[name] = sent.get(name), value
        return value is not before

    bulletin, network = service.bulletin, service.area.network
    if is_new("area", network):
        yield b"area", network.model_dump_json(by_alias=True).encode()
    base = sent.get("plan")
    if bulletin.plan and bulletin.deltas and is_new("plan", bulletin.deltas.plan):
        if deltas and isinstance(base, PlanPieces) and bulletin.deltas.follows(base):
            yield b"delta", bulletin.deltas.since(base)
        else:
            yield b"plan", bulletin.plan
    if bulletin.changes and is_new("changes", bulletin.changes[-1]):
        yield b"changes", orjson.dumps(list(bulletin.changes))
    for name, plan in bulletin.cores.items():
        if is_new(f"core {name}", plan):
            yield b"core", plan
    yield b"status", service.vitals().model_dump_json().encode()
