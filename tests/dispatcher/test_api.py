import json
import re

import pytest

import dispatcher as api
from tests.conftest import ROOT
from tests.models.engine.test_displib import TEXT

MEET = ROOT / "examples/meet"


def test_every_public_name_is_documented_and_loads():
    page = (ROOT / "docs/python.md").read_text()

    assert sorted(re.findall(r"^\| `(\w+)", page, re.MULTILINE)) == sorted(api.__all__)
    assert all(callable(getattr(api, name)) for name in api.__all__)


@pytest.mark.parametrize(("strategy", "objective"), [("search", 1110), ("timetabled-order", 1890)])
def test_a_late_train_moves_the_meet_unless_the_order_is_kept(strategy, objective):
    events = map(json.loads, (MEET / "events.jsonl").read_text().splitlines())

    assert api.plan_area(MEET, events, strategy=strategy, work_limit=500)["objective"] == objective


def test_a_bad_or_missing_event_is_named():
    with pytest.raises(api.InputError, match="event 1: "):
        api.plan_area(MEET, [{"type": "delay"}])
    with pytest.raises(api.InputError, match="at least one event"):
        api.plan_area(MEET, [])


def test_a_lock_that_cannot_be_met_is_refused():
    lock = {"time": "2026-03-02T07:55:00+01:00", "type": "lock"}
    locks = [
        lock | {"id": "a", "section": "A-B", "train": "2", "before": "1"},
        lock | {"id": "b", "section": "B-C", "train": "1", "before": "2"},
    ]
    with pytest.raises(api.InputError, match=r"event 2: .* would lead to a deadlock"):
        api.plan_area(MEET, locks)


def test_a_displib_problem_is_solved_from_plain_data():
    assert api.solve_displib(json.loads(TEXT), work_limit=100)["objective_value"] == 2 * 10 + 25
