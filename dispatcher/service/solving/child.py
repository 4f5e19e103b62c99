"""A process that the service starts, talks to, and gives up on when it falls silent."""

import asyncio
import json
import os
import pickle
import signal
import sys
from contextlib import suppress
from typing import Any, Self

from dispatcher.service.solving.channel import LENGTH, frame

# It gets this process's module path, as the working folder may have a `models` of its own.
_LAUNCH = (
    "import importlib, json, sys; sys.path[:] = json.loads(sys.argv[2]);"
    "importlib.import_module(sys.argv[1]).main()"
)
_BUFFER_BYTES = 1 << 22


class ChildError(RuntimeError):
    """The process has crashed or hangs."""


class Child:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        assert process.stdin and process.stdout
        self._process = process
        self._input, self._output = process.stdin, process.stdout

    @classmethod
    async def start(cls, module: str) -> Self:
        """Run the module's `main`, which is to open a `Channel`."""
        try:
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-c", _LAUNCH, module, json.dumps(sys.path)),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                limit=_BUFFER_BYTES,
                start_new_session=True,
            )
        except OSError as error:
            raise ChildError(f"cannot be started: {error}") from None
        return cls(process)

    def send(self, message: object) -> None:
        if not self._input.is_closing():
            self._input.write(frame(message))

    async def receive(self, patience: float) -> Any:
        try:
            async with asyncio.timeout(patience):
                (size,) = LENGTH.unpack(await self._output.readexactly(LENGTH.size))
                return pickle.loads(await self._output.readexactly(size))
        except TimeoutError:
            raise ChildError(f"gave no answer for {patience:g} s") from None
        except asyncio.IncompleteReadError:
            raise ChildError("crashed") from None

    async def stop(self) -> None:
        """End it, and any process that it has started."""
        if self._process.returncode is None:
            with suppress(ProcessLookupError):
                if sys.platform == "win32":
                    self._process.kill()
                else:
                    os.killpg(self._process.pid, signal.SIGKILL)
        self._input.close()
        with suppress(TimeoutError):
            async with asyncio.timeout(2):
                await self._output.read()
                await self._process.wait()
