import math
from dataclasses import replace

from dispatcher.service.solving.revisions import RevisionWriter
from infrastructure.plan import Plan
from infrastructure.plan.model import Action, KeptOrder, Proposal
from tests.dispatcher.service.offline import delay, event, offline_service, take

EIGHT = 1_772_434_800
EMPTY = Plan("meet", 1, EIGHT, 0, 0, ())


def action(name, status="offered", closed=None):
    return Action(name, "meet", EIGHT, ("1",), "A", "text", "reason", status=status, closed=closed)


def counts(service, name):
    [family] = (f for f in service.metrics.registry.collect() if f.name == f"dispatcher_{name}")
    samples = (s for s in family.samples if s.value and not s.name.endswith("_created"))
    return {sample.labels["status"]: sample.value for sample in samples}


async def publish(service, **fields):
    revision = (service.bulletin.revision or 0) + 1
    await service.bulletin.publish(
        RevisionWriter().revision_of(replace(EMPTY, revision=revision, **fields))
    )


async def test_only_the_feed_makes_the_feed_look_alive(tmp_path):
    forecast = {"train": "1", "station": "A", "departure": "2026-03-02T08:10:00+01:00"}
    with offline_service(tmp_path) as service:
        outcomes = await take(
            service,
            delay("late"),
            event("works", "closure", section="A-B"),
            event("open", "lift", event="works"),
            event("neighbour:1", "forecast", **forecast),
        )
        assert {each.outcome for each in outcomes} == {"accepted"}
        assert service.vitals().feed_age is None
        for report in (
            event("expected", "forecast", **forecast),
            event("in", "arrival", train="1", station="A"),
        ):
            service.traffic.last_report = None
            await take(service, report)
            assert service.vitals().feed_age is not None


async def test_delay_avoided_is_against_first_come_first_served_or_unknown(tmp_path):
    with offline_service(tmp_path) as service:
        read = service.metrics.registry.get_sample_value
        await publish(service, objective=100, first_come=160, kept_order=KeptOrder(54_000))
        assert read("dispatcher_delay_avoided_seconds") == 60
        await publish(service, objective=100, kept_order=KeptOrder(54_000))
        assert math.isnan(read("dispatcher_delay_avoided_seconds"))


async def test_each_turn_of_an_action_is_counted_once_even_over_a_restart(tmp_path):
    gone = action("b", "withdrawn", EIGHT), action("c", "lapsed", EIGHT)
    later = {"actions": (action("a", "accepted"), action("d")), "closed_actions": gone}
    with offline_service(tmp_path) as service:
        for _ in range(2):
            await publish(service, actions=tuple(map(action, "abcd")))
        for _ in range(2):
            await publish(service, **later)
        assert counts(service, "actions") == {
            "offered": 4,
            "accepted": 1,
            "withdrawn": 1,
            "lapsed": 1,
        }
        assert counts(service, "open_actions") == {"offered": 1, "accepted": 1}
    with offline_service(tmp_path) as service:
        await publish(service, **later)
        assert counts(service, "actions") == {}
        closed = action("a", "done", EIGHT), action("d", "rejected", EIGHT), *gone
        await publish(service, actions=(action("b"),), closed_actions=closed)
        assert counts(service, "actions") == {"offered": 1, "done": 1, "rejected": 1}


async def test_a_proposal_that_goes_unanswered_counts_as_withdrawn(tmp_path):
    async def vet(payload, received):
        return None

    ids = [f"proposal:closed,A-B,{EIGHT};on,2026-03-02;cancel,{train}" for train in "12"]
    with offline_service(tmp_path) as service:
        service._supervisor.vet = vet
        await publish(service, proposals=tuple(Proposal(id, "text", (), 9, 1) for id in ids))
        await take(service, *(event(name, "reject", action=ids[0]) for name in ("no", "again")))
        await publish(service)
        assert counts(service, "proposals") == {"offered": 2, "rejected": 1, "withdrawn": 1}
