"""Deltas are applied here by the jsonpatch library, which knows nothing of how they are made."""

import datetime as dt
import json
import random
from dataclasses import replace

import jsonpatch
import orjson
import pytest

from dispatcher.service.plan_delta import Deltas
from dispatcher.service.plan_pieces import PlanPieces
from dispatcher.service.solving.revisions import RevisionWriter
from infrastructure.plan import Alarm, Movement, Plan, TrainPlan
from infrastructure.plan.model import Conflict, Expected, KeptOrder
from tests.dispatcher.service.offline import offline_service

DATE, EIGHT = dt.date(2026, 3, 2), 1_772_434_800
NAMES = ["1", "2", "IC/3", 'a"],"trains":[', "Å~4", *map(str, range(10, 20))]


def train(name, delay=0):
    return TrainPlan(name, DATE, delay, (Movement("A", "1", EIGHT + delay, None),))


def shuffled(chance, items, new):
    """Some items gone, added, replaced or moved; now and then all of them."""
    items = [new() if chance.random() < 0.1 else x for x in items if chance.random() > 0.1]
    for _ in range(chance.randrange(3)):
        items.insert(chance.randint(0, len(items)), new())
    if items and chance.random() < 0.3:
        items.insert(chance.randrange(len(items)), items.pop(chance.randrange(len(items))))
    return chance.choices([items, items[::-1], []], [18, 1, 1])[0]


def next_plan(chance, plan):
    def name():
        return chance.choice(NAMES)

    trains = shuffled(chance, plan.trains, lambda: train(name(), chance.randrange(3)))
    old = plan.kept_order.conflicts if plan.kept_order else ()
    conflicts = shuffled(chance, old, lambda: Conflict((name(), "1"), "A", "1", EIGHT))
    expected = shuffled(chance, plan.expected, lambda: Expected(name(), DATE, "A", EIGHT, EIGHT))
    return replace(
        plan,
        revision=plan.revision + 1,
        now=plan.now + chance.randrange(2),
        trains=tuple({each.key: each for each in trains}.values()),
        expected=tuple(expected),
        alarms=tuple(shuffled(chance, plan.alarms, lambda: Alarm("kind", name()))),
        kept_order=KeptOrder(5, tuple(conflicts)) if chance.random() < 0.8 else None,
    )


class Subscriber:
    """It follows the rules of docs/service.md."""

    def __init__(self, whole_plan):
        self.plan, self.fetches, self._whole_plan = None, 0, whole_plan

    def take(self, delta):
        held = self.plan and self.plan["revision"]
        if delta["base"] is not None and delta["base"] == held:
            self.plan = jsonpatch.apply_patch(self.plan, delta["patch"])
        elif delta["base"] is None or delta["revision"] != held:
            self.plan, self.fetches = json.loads(self._whole_plan()), self.fetches + 1


@pytest.mark.parametrize("seed", range(4))
async def test_deltas_rebuild_the_plan_despite_losses_repeats_and_a_slow_broker(tmp_path, seed):
    chance, plan = random.Random(seed), Plan("meet", 0, EIGHT, 0, 0, ())
    writer = RevisionWriter()
    with offline_service(tmp_path) as service:
        bulletin, outbox, topic = service.bulletin, service.link.outbox, service.topics.delta
        steady, lossy = (Subscriber(lambda: bulletin.plan) for _ in range(2))
        for _ in range(120):
            if bulletin.plan is None or chance.random() < 0.7:
                await bulletin.publish(writer.revision_of(plan := next_plan(chance, plan)))
            elif chance.random() < 0.5:
                bulletin.mark_fresh() if bulletin.is_stale else bulletin.mark_stale("no solver")
            else:
                bulletin.show_alarms([Alarm("lost_events", "some")] * chance.randrange(2))
            if chance.random() < 0.3 or not outbox.is_waiting(topic):
                continue
            del outbox._unsent[topic]
            delta = json.loads(outbox.value(topic))
            steady.take(delta)
            assert steady.plan == json.loads(bulletin.plan)
            for _ in range(chance.randrange(3)):
                lossy.take(delta)
                assert lossy.plan == steady.plan
    assert steady.fetches == 1 < lossy.fetches


def pieces(revision, names, **fields):
    trains = [{"date": "today", "train": name} for name in names]
    plan = {"revision": revision, "stale": False, "alarms": [], **fields, "trains": trains}
    return PlanPieces.of(orjson.dumps(plan))


def checked_patch(old, new):
    patch = json.loads(Deltas(new).since(old))["patch"]
    assert jsonpatch.apply_patch(json.loads(old.document()), patch) == json.loads(new.document())
    return patch


def test_a_delta_holds_only_the_trains_that_changed_came_went_or_moved():
    after = [900, *range(1, 500), "late", *range(501, 900), *range(901, 1000), "new"]
    patch = checked_patch(pieces(1, range(1000)), pieces(2, after))
    sent = [op["value"]["train"] for op in patch if "/trains" in op["path"] and "value" in op]
    assert sent == [900, "late", "new"]


def test_a_plan_of_an_earlier_release_can_be_the_base():
    patch = checked_patch(pieces(1, [], gone=1), pieces(2, [], cost=7))
    assert {"op": "add", "path": "/cost", "value": 7} in patch


def test_revisions_that_start_again_give_no_delta():
    assert json.loads(Deltas(pieces(1, [1])).since(pieces(1, [2])))["base"] is None
