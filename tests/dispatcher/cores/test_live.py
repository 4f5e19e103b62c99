from dataclasses import replace
from datetime import date, datetime, timedelta

import orjson
import pytest

from dispatcher.cores.demo import Depot
from dispatcher.cores.live import LiveCore, replan
from infrastructure.plan import Movement, Plan, TrainPlan
from models.errors import InputError

ORIGIN = datetime.fromisoformat("2026-03-02T08:00:00+01:00")
MONDAY = date(2026, 3, 2)


def at(minute):
    return int(ORIGIN.timestamp()) + 60 * minute


def railway(now, arrival, day=MONDAY):
    stays = (Movement("A", "1", at(0), at(1)), Movement("C", "1", at(arrival), at(arrival + 1)))
    return Plan("meet", 1, at(now), 0, 0, (TrainPlan("1", day, 0, stays),))


def send(live, minute, kind, **fields):
    time = ORIGIN + timedelta(minutes=minute)
    live.apply(orjson.dumps({"id": "e", "time": time, "type": kind, **fields}))


def planned(live):
    published = replan(live.core.name, live.snapshot())
    live.adopt(published)
    return published


@pytest.fixture
def live():
    live = LiveCore("job-shop")
    job = {"id": "w", "operations": [{"wash": 20}], "tie": {"train": "1", "station": "C"}}
    send(live, 0, "problem", problem={"jobs": [job]})
    return live


def test_a_job_follows_its_own_train_until_it_starts(live):
    assert live.follow_trains(railway(0, 22))
    assert not live.follow_trains(railway(1, 22))
    assert not live.follow_trains(railway(2, 1462, day=date(2026, 3, 3)))
    assert live.follow_trains(railway(3, 43))
    assert orjson.loads(planned(live))["tasks"][0]["start"] == 43
    send(live, 40, "job_started", job="w")
    assert not live.follow_trains(railway(41, 50))


def test_a_snapshot_restores_everything(live):
    planned(live)
    send(live, 5, "machine_down", machine="wash")
    other = LiveCore("job-shop")
    other.restore(live.snapshot())
    assert planned(other) == planned(live)
    assert (other.revision, other.events_applied) == (2, 2)


@pytest.mark.parametrize(
    ("minute", "kind", "fields", "message"),
    [
        (600_000, "tick", {}, "more than a year"),
        (9, "tick", {"id": None}, 'needs an "id"'),
        (9, "job_cancelled", {"job": "x"}, 'no job "x"'),
        (9, "problem", {"problem": {"jobs": []}, "method": "luck"}, 'no method "luck"'),
    ],
)
def test_a_refused_event_changes_nothing(live, minute, kind, fields, message):
    before = live.snapshot()
    with pytest.raises(InputError, match=message):
        send(live, minute, kind, **fields)
    assert live.snapshot() == before


def test_finished_work_is_forgotten_after_a_day(live):
    send(live, 30, "job_finished", job="w")
    send(live, 1460, "tick")
    assert len(live.problem.jobs) == 1
    send(live, 1480, "tick")
    assert (live.problem.jobs, live.problem.started) == ([], [])


def test_the_demo_depot_serves_a_late_train_later():
    depot, live, starts = Depot(), LiveCore("job-shop"), {}
    for now in range(0, 90, 2):
        plan = railway(now, 22 if now < 10 else 43)
        plan = replace(plan, trains=plan.trains if now < 50 else ())
        for message in depot.events(plan):
            live.apply(message)
        live.follow_trains(plan)
        depot.saw(published := planned(live))
        starts[now] = [task["start"] for task in orjson.loads(published)["tasks"]]
    assert (starts[8], starts[10], starts[62], starts[88]) == ([25, 34], [46, 55], [46, 55], [])


def test_a_tie_names_its_station_in_any_case_and_a_misspelt_one_is_noted():
    stays = (Movement("Lund", "1", at(22), at(23)),)
    plan = Plan("meet", 1, at(0), 0, 0, (TrainPlan("X2", MONDAY, 0, stays),))
    jobs = [
        {"id": name, "operations": [{name: 5}], "tie": {"train": "x2", "station": name}}
        for name in ("LUND", "Lunf")
    ]
    send(
        live := LiveCore("job-shop"),
        0,
        "problem",
        problem={"jobs": jobs, "machines": ["LUND", "Lunf"]},
    )
    live.follow_trains(plan)
    published = orjson.loads(planned(live))
    assert [task["start"] for task in published["tasks"]] == [22, 0]
    assert published["notes"][0].endswith('has no "Lunf". Did you mean "Lund"?')
