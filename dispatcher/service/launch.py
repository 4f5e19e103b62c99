"""Starts the planning process before anything else, so that its imports run beside the others."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from dispatcher.service.solving.child import Child

WORKER = "dispatcher.service.solving.worker"


@asynccontextmanager
async def early_worker() -> AsyncIterator[Child]:
    child = await Child.start(WORKER)
    try:
        yield child
    finally:
        await child.stop()
