import datetime as dt
import gzip
import json
import runpy
import tomllib

import pytest

from dispatcher.loop import Loop
from dispatcher.pacing import Pace, PacedLoop
from dispatcher.planning import Planner, PlanningError, Settings
from dispatcher.replay.forecasts import Forecasts, scores
from dispatcher.replay.history import history_of
from events.feeds.trafikverket.importer import import_file
from infrastructure.area import read_network
from infrastructure.area.writing import network_text
from infrastructure.plan import plan_json
from tests.dispatcher.replay.days import KEPT_MEET, MEET, event, reports
from tests.dispatcher.state.stories import at

REAL_DAY = "data/sweden/karlskrona-malmo-arrivals-2025-10-06.jsonl.gz"


def kept(events, area=MEET, horizon=5400, **pace):
    shadow = PacedLoop(Loop(area, Settings(horizon=horizon, workers=1)), Pace(**pace))
    return [moment.plan for moment in shadow.run(events) if moment.kept]


def test_a_plan_is_kept_every_ten_minutes_and_at_the_end():
    plans = kept(reports(KEPT_MEET))

    times = "08:00", "08:10", "08:20", "08:30", "08:40", "08:41"
    assert [plan.now for plan in plans] == [*map(at, times)]
    assert [plan.events_applied for plan in plans] == [1, 2, 3, 4, 6, 8]


def test_no_plan_is_made_for_the_days_between_two_recordings():
    plans = kept([event("08:01", "tick"), event("2026-03-09T08:01:00+01:00", "tick")])

    assert len(plans) == 2


def test_a_refused_event_moves_no_clock_and_a_repeat_counts_once():
    first, second, *_ = reports(KEPT_MEET)
    shadow = PacedLoop(Loop(MEET), Pace())
    events = first, first, event("11:00", "arrival", train="9", station="A"), second

    *_, last = shadow.run(events)

    assert (last.plan.now, last.plan.events_applied) == (at("08:10"), 2)
    assert [id for id, _ in shadow.refused] == ["arrival 11:00"]


def test_the_last_good_plan_stands_when_planning_fails(monkeypatch):
    repair = Planner.repair

    def failing(planner, situation, hurry):
        if situation.now == at("08:20"):
            raise PlanningError("no luck")
        return repair(planner, situation)

    monkeypatch.setattr(Planner, "repair", failing)

    assert [plan.stale for plan in kept(reports(KEPT_MEET))] == [0, 0, 1, 0, 0, 0]


def test_each_report_is_paired_with_the_arrivals_10_to_30_minutes_on():
    events, forecasts = reports(KEPT_MEET), Forecasts()
    loop = Loop(MEET)
    for moment in PacedLoop(loop, Pace(replan=0)).run(events):
        forecasts.see(loop.state.records, moment.time, moment.plan)

    pairs = forecasts.pairs(history_of(MEET, events).records)

    # Train 2 looks punctual from C and on reaching B, and ends 1110 s late. Train 1 makes up 60 s.
    errors = sorted(pair.forecast.persistence - pair.actual for pair in pairs)
    assert errors == [-1110, -1110, 0, 0, 0, 0, 60, 60]
    assert scores(pairs)["persistence_mae_seconds"] == 2340 / 8


CUT = dt.datetime.fromisoformat("2025-10-06T05:30:00+02:00")


@pytest.fixture(scope="module")
def real_morning(shared):
    day = import_file(shared / REAL_DAY, read_network("karlskrona-malmo"))
    events = [event for event in day.events if event.time <= CUT.timestamp() + 900]
    return day.area, events, kept(events, day.area, horizon=2400, replan=600)


def test_real_plans_are_free_of_conflicts_and_have_every_running_train(shared, real_morning):
    area, events, plans = real_morning
    faults = runpy.run_path(str(shared / "tools/check_plan.py"))["faults"]
    network = tomllib.loads(network_text(area.network))
    arrivals = [event for event in events if event.type == "arrival"]

    for plan in plans:
        assert faults(network, json.loads(plan_json(plan))) == []
        seen = {event.train for event in arrivals if event.time <= plan.now}
        running = seen & {event.train for event in arrivals if event.time > plan.now}
        assert running <= {train.train for train in plan.trains}
    assert len(plans[-1].trains) > 20


def test_cutting_the_source_short_changes_no_earlier_plan(shared, real_morning, tmp_path):
    """The import runs again, so that nothing can leak through the times that it infers."""
    with gzip.open(shared / REAL_DAY) as file:
        rows = [_as_known_at_the_cut(json.loads(line)) for line in file]
    (tmp_path / "cut.jsonl").write_text("\n".join(map(json.dumps, rows)))
    day = import_file(tmp_path / "cut.jsonl", read_network("karlskrona-malmo"))

    *early, _ = kept(day.events, day.area, horizon=2400, replan=600)

    assert len(early) > 30
    assert early[-1].expected
    assert [*map(plan_json, early)] == [*map(plan_json, real_morning[2][: len(early)])]


def _as_known_at_the_cut(row):
    happened = row.get("TimeAtLocationWithSeconds") or row["AdvertisedTimeAtLocation"]
    if dt.datetime.fromisoformat(happened) <= CUT:
        return row
    later = ("TimeAtLocation", "Estimated", "Canceled", "Deviation")
    return {name: value for name, value in row.items() if not name.startswith(later)}
