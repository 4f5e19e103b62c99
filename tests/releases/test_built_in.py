"""What release 0.1.0 stored for the built-in area, which had no routes in that release."""

import datetime as dt
import gzip
import json
from pathlib import Path

from benchmarks.serving.workload import reports
from dispatcher.loop import Loop
from dispatcher.planning import Settings
from dispatcher.replay.counterfactual.comparison import Contest
from dispatcher.state.snapshot import load_state
from dispatcher.study.days import Window, random_days
from dispatcher.study.session import run_study
from infrastructure.area import read_area

STORED = Path(__file__).parent / "built-in"


def test_a_snapshot_opens_whole_and_a_lock_that_no_route_serves_is_named():
    """At 07:30, with a closure, and with 6007 locked to a track that does not reach the tunnel."""
    area = read_area("karlskrona-malmo")
    stored = gzip.decompress((STORED / "snapshot-0.1.0.gz").read_bytes())

    state = load_state(stored, area, "events")
    loop = Loop(area, state=state)
    plan = loop.plan(work_limit=200)

    assert (plan.events_applied, len(state.records)) == (114, 34)
    assert [each.event for each in (*state.closures, *state.locks)] == ["works", "terminal"]
    assert "broken_lock" in [alarm.kind for alarm in plan.alarms]
    assert next(m.track for m in plan.train("6007").movements if m.section == "Mc") in "1234"

    # Southbound 9207 was stored on Hjärup's northbound track, facing 6607, with no crossover.
    assert (plan.deadlocked, plan.held) == ((), ())
    assert [each.trains for each in plan.alarms if each.kind == "area_changed"] == [("9207",)]
    for report in reports(area, plan.now, plan.now + 300):
        loop.apply(report)
    later = loop.plan(work_limit=200)
    assert (later.held, [alarm.kind for alarm in later.alarms]) == ((), ["broken_lock"])


def test_a_ledger_keeps_its_runs_but_they_do_not_stand_for_the_railway_with_routes(tmp_path):
    stored = (STORED / "runs-0.1.0.jsonl").read_text()
    (tmp_path / "runs.jsonl").write_text(stored)
    window = Window(360, 2 * 3600, dt.date(2026, 3, 2))
    days = random_days(read_area("karlskrona-malmo"), 1, 0, window, 4)
    contest = Contest(["timetabled-order"], workers=1)
    settings, about = Settings(horizon=1800), {"areas": ["karlskrona-malmo"]}

    studies = [run_study(days, tmp_path, settings, contest, about) for _ in range(2)]

    assert [study["timings"]["trials_resumed"] for study in studies] == [0, 1]
    old, new = (tmp_path / "runs.jsonl").read_text().splitlines()
    assert old == stored.strip()
    assert json.loads(new)["key"] != json.loads(old)["key"]
