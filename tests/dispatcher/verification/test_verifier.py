import asyncio
from random import Random

import psutil
import pytest

from dispatcher.verification.verifier import Verifier, VerifierError
from models.engine.schedule import Schedule
from tests.models.exact.queues import queue_for_one_track

SLOW_FIRST = queue_for_one_track([10, 1], [1, 1])
TOO_HARD = queue_for_one_track(Random(1).sample(range(1, 99), 40), Random(2).sample(range(99), 40))


@pytest.fixture
async def verifier():
    verifier = Verifier("highs", time_limit=250)
    yield verifier
    await verifier.close()


async def test_it_finds_the_better_schedule_and_outlives_a_bad_one(verifier):
    problem, schedule = SLOW_FIRST
    with pytest.raises(VerifierError, match="does not reach its exit"):
        await verifier.verify(problem, Schedule(schedule.routes[:1], 0))

    verdict = await verifier.verify(problem, schedule)

    assert (verdict.objective, verdict.bound, verdict.optimal) == (10 + 11, 1 + 11, False)
    assert verdict.better.objective == 1 + 11
    assert (await verifier.verify(problem, verdict.better)).optimal


async def running(verifier):
    task = asyncio.create_task(verifier.verify(*TOO_HARD))
    while verifier.pid is None:
        await asyncio.sleep(0.01)
    return task, psutil.Process(verifier.pid)


async def test_cancelling_ends_the_process(verifier):
    task, process = await running(verifier)

    task.cancel()

    with pytest.raises(asyncio.CancelledError):
        await task
    assert not process.is_running()


async def test_a_crash_is_an_error_and_the_next_run_starts_afresh(verifier):
    task, process = await running(verifier)

    process.kill()

    with pytest.raises(VerifierError, match="ended without an answer"):
        await task
    assert (await verifier.verify(*SLOW_FIRST)).bound == 12
