"""The page keeps its plan up to date from deltas."""

import json
import random
from itertools import pairwise

from dispatcher.service.plan_delta import Deltas
from dispatcher.service.plan_pieces import PlanPieces
from infrastructure.plan import plan_json
from tests.browser import deliver, open_scripted
from tests.dispatcher.service.test_deltas import next_plan
from tests.dispatcher.web.page.test_scripted import NETWORK, PLAN, area_of

_SHOWN = """async () => {
  const { plan } = (await import("./page/store.js")).state;
  return [plan.revision, [...plan.trains.values()].map(({ train, delay }) => [train, delay])];
}"""
_PATCHED = """async ([plan, patches]) => {
  const { applyPatch } = await import("./page/sources/patching.js");
  return patches.map((patch) => (applyPatch(plan, patch), structuredClone(plan)));
}"""


def test_the_page_follows_deltas_and_starts_afresh_at_one_that_does_not_fit(page):
    chance, plans = random.Random(0), [PLAN]
    for _ in range(40):
        plans.append(next_plan(chance, plans[-1]))
    pieces = [PlanPieces.of(plan_json(plan)) for plan in plans]
    deltas = [json.loads(Deltas(new).since(old)) for old, new in pairwise(pieces)]
    first, *later = (json.loads(each.document()) for each in pieces)
    open_scripted(page, area=area_of(NETWORK), plan=first)

    assert page.evaluate(_PATCHED, [first, [delta["patch"] for delta in deltas]]) == later

    page.evaluate("window.firstStream = window.stream")
    for delta in deltas[:3]:
        deliver(page, delta=delta)
    shown = [plans[3].revision, [[train.train, train.delay] for train in plans[3].trains]]
    assert page.evaluate(_SHOWN) == shown
    assert page.evaluate("window.firstStream === window.stream")

    deliver(page, delta=deltas[4])
    assert page.evaluate(_SHOWN) == shown
    assert page.evaluate("window.firstStream !== window.stream")
