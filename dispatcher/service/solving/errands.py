"""Occasional work that must not delay the live plan: what-ifs, and the cores' re-plans."""

import asyncio
import importlib
import os
import queue
import traceback
from typing import Any

from dispatcher.service.solving.channel import Channel
from dispatcher.service.solving.child import Child, ChildError
from models.errors import InputError

# The first errand may have kernels to compile.
_FIRST_PATIENCE = 600
_NICENESS = 5


class ErrandError(RuntimeError):
    """The work failed, for another cause than bad input."""


class Errands:
    """One process, started on first use and after a failure, that does one errand at a time."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._child: Child | None = None
        self._turn = asyncio.Lock()
        self._warm: set[object] = set()

    async def run(self, function: str, *arguments: object, kind: object = None) -> Any:
        """Call "module:name" there. The first errand of each `kind` is allowed time to compile."""
        async with self._turn:
            try:
                self._child = self._child or await Child.start(__name__)
                self._child.send((function, arguments))
                patience = self._patience if kind in self._warm else _FIRST_PATIENCE
                result = await self._child.receive(patience)
            except ChildError as error:
                await self.close()
                raise ErrandError(f"the solver's process {error}") from None
            except asyncio.CancelledError:
                await self.close()
                raise
            self._warm.add(kind)
        if isinstance(result, Exception):
            raise result
        return result

    async def close(self) -> None:
        child, self._child = self._child, None
        if child:
            await child.stop()


def main() -> None:
    channel = Channel()
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    errands: queue.SimpleQueue[tuple[str, tuple[object, ...]]] = queue.SimpleQueue()
    channel.listen(errands.put)
    while True:
        channel.send(_attempt(*errands.get()))


def _attempt(function: str, arguments: tuple[object, ...]) -> object:
    module, name = function.split(":")
    try:
        return getattr(importlib.import_module(module), name)(*arguments)
    except InputError as error:
        return InputError(str(error))
    except Exception as error:
        return ErrandError(traceback.format_exception_only(error)[-1].strip())
