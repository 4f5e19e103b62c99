import asyncio
from itertools import repeat

from dispatcher.service.solving import supervisor
from dispatcher.service.solving.child import ChildError
from tests.dispatcher.service.offline import offline_service


async def test_a_solver_that_keeps_dying_is_not_started_the_same_way_for_ever(
    tmp_path, monkeypatch
):
    begun = asyncio.Queue()

    class Doomed:
        send = begun.put_nowait

        @classmethod
        async def start(cls, module):
            return cls()

        async def receive(self, patience):
            raise ChildError("crashed")

        async def stop(self):
            pass

    monkeypatch.setattr(supervisor, "Child", Doomed)
    monkeypatch.setattr(supervisor, "pauses", lambda longest: repeat(0))
    with offline_service(tmp_path) as service:
        running = asyncio.create_task(service._supervisor.run(service._begin, None))
        starts = [await begun.get() for _ in range(4)]
        running.cancel()
    ways = [(start.keeps_decisions, start.search_pause > 0) for start in starts]
    assert ways == [(True, False)] * 3 + [(False, True)]
    assert "crashed" in service.obstacles()["planner"]
