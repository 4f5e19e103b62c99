"""Answers hypothetical events. It runs as an errand, on a copy of the state."""

import time

import orjson

from dispatcher.service.solving.messages import Begin
from dispatcher.service.solving.resuming import resume, wall_time
from events.schemas import EventError, parse_event
from infrastructure.plan import plan_json
from infrastructure.traffic.decisions import decision_of

# A person is waiting for the answer.
_MOST_SECONDS = 1.0


def answer(begin: Begin, payloads: list[bytes]) -> bytes:
    loop, named = resume(begin), set[str | None]()
    loop.repair(wall_time(loop))
    for number, payload in enumerate(payloads, 1):
        try:
            event = parse_event(payload)
            decision = decision_of(getattr(event, "action", ""))
            named |= {key.train for key in decision.trains} if decision else set()
            named.add(getattr(event, "train", None))
            if not loop.apply(event, int(time.time())):
                raise EventError(f'the id "{event.id}" has been used')
        except EventError as error:
            raise EventError(f"event {number}: {error}") from None
    found = loop.what_if(min(_MOST_SECONDS, begin.planning.time_limit), wall_time(loop))
    document = plan_json(found.plan)
    changes = orjson.loads(document)["changes"]
    # What was asked about comes before what follows from it.
    changes.sort(key=lambda change: named.isdisjoint(change["trains"]))
    return orjson.dumps(
        {
            "plan": orjson.Fragment(document),
            "objective": found.plan.objective,
            "objective_before": found.objective_before,
            "changes": changes,
            "delays": found.delays,
        }
    )
