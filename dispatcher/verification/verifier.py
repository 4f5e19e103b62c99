"""Runs the MIP in a process of its own, so that it can neither delay a plan nor end the service."""

import asyncio
import contextlib
import os
import pickle
import sys
from asyncio.subprocess import PIPE, Process

from dispatcher.verification.verdict import Verdict
from models.engine.problem import Problem
from models.engine.schedule import Schedule

LENGTH_BYTES = 8
GRACE_SECONDS = 60.0
"""For starting the process on a busy machine, and for a solver that overruns its limit."""


class VerifierError(RuntimeError):
    """This verification failed. The next one may well succeed."""


def framed(message: object) -> bytes:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return len(body).to_bytes(LENGTH_BYTES) + body


class Verifier:
    """Verifies one schedule at a time. Its process starts on demand and has the lowest priority."""

    def __init__(self, solver: str | None = None, time_limit: float = 60) -> None:
        self.solver, self.time_limit = solver, time_limit
        self._process: Process | None = None
        self._turn = asyncio.Lock()

    @property
    def pid(self) -> int | None:
        return None if self._process is None else self._process.pid

    async def verify(self, problem: Problem, schedule: Schedule) -> Verdict:
        """Cancelling this stops the solver at once. Any failure is a `VerifierError`."""
        async with self._turn:
            try:
                async with asyncio.timeout(self.time_limit + GRACE_SECONDS):
                    answer = await self._ask((problem, schedule, self.solver, self.time_limit))
            except BaseException as error:
                await self.close()
                if isinstance(error, TimeoutError):
                    raise VerifierError("the solver overran its time limit") from error
                if isinstance(error, OSError | EOFError):
                    raise VerifierError("the solver's process ended without an answer") from error
                raise
        if not isinstance(answer, Verdict):
            raise VerifierError(answer)
        return answer

    async def close(self) -> None:
        if (process := self._process) is not None:
            self._process = None
            with contextlib.suppress(ProcessLookupError):
                process.kill()
            await process.communicate()

    async def _ask(self, request: object) -> object:
        if self._process is None or self._process.returncode is not None:
            self._process = await _start()
        requests, answers = self._process.stdin, self._process.stdout
        assert requests is not None and answers is not None
        requests.write(framed(request))
        await requests.drain()
        length = int.from_bytes(await answers.readexactly(LENGTH_BYTES))
        return pickle.loads(await answers.readexactly(length))


async def _start() -> Process:
    # Our package names are common ones: -P keeps a folder "models" in the working directory out.
    return await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "dispatcher.verification.worker"),
        stdin=PIPE,
        stdout=PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,
    )
