"""Ends a service that hangs, so that its service manager starts it again."""

import asyncio
import faulthandler

PATIENCE = 120.0
_STANDARD_ERROR = 2


async def exit_on_hang() -> None:
    """Once the event loop has stood still for too long, log every thread's stack and exit 1.

    The timer runs outside Python, and so fires even if the hanging code holds the interpreter.
    """
    try:
        while True:
            faulthandler.dump_traceback_later(PATIENCE, exit=True, file=_STANDARD_ERROR)
            await asyncio.sleep(PATIENCE / 20)
    finally:
        faulthandler.cancel_dump_traceback_later()
