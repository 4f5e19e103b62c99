"""A day of real track circuits, which name no train. The truth is model-labelled."""

import csv
import datetime as dt
import gzip
import json

import pytest

from dispatcher.loop import Loop
from dispatcher.replay.recording import read_events
from infrastructure.area import read_area
from tests.releases.record import post
from tests.services import LocalService


@pytest.fixture
def circuits(shared):
    return shared / "data" / "circuits"


@pytest.mark.parametrize("recording", ["events.jsonl", "events-per-circuit.jsonl"])
def test_the_first_plan_with_a_train_at_the_station_has_the_right_train(circuits, recording):
    loop, entered = Loop(read_area(str(circuits))), {}
    for event in read_events(circuits / recording):
        loop.apply(event)
        for train in loop.repair().trains:
            for move in train.movements:
                if move.section == "geo111" and train.reported and move.enter <= train.reported:
                    entered.setdefault(train.train, move.enter)

    truth = list(csv.DictReader((circuits / "truth.csv").read_text().splitlines()))
    right = [
        entered.get(row["train"]) == dt.datetime.fromisoformat(row["enters_geo111"]).timestamp()
        for row in truth
    ]
    assert len(right) == 30
    assert sum(right) >= 28


def test_a_store_that_the_first_release_left_in_mid_morning_carries_on(circuits, broker, tmp_path):
    (tmp_path / "state").mkdir()
    store = gzip.decompress((circuits / "journal-0.1.0.sqlite.gz").read_bytes())
    (tmp_path / "state" / "journal.sqlite").write_bytes(store)
    events = [json.loads(line) for line in (circuits / "events.jsonl").read_text().splitlines()]

    with LocalService(circuits, broker, tmp_path) as service:
        assert service.plan()["events_applied"] == 70
        assert service.http.get("/api/cores/job-shop").is_success
        assert "repeated" in post(service, events[69])
        for event in events[70:120]:
            post(service, event)
        plan = service.plan(lambda plan: plan["events_applied"] == 120)
        assert (plan["deadlocked"], plan["stale"]) == ([], False)
