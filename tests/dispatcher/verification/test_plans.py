import json
from pathlib import Path

import pytest

from benchmarks.scenarios import scenarios
from dispatcher.loop import Loop
from dispatcher.planning import Planner, Settings
from dispatcher.state import State, apply
from dispatcher.verification.reading import read_subject
from dispatcher.verification.report import verify
from events.schemas import event_json, parse_event
from infrastructure.area import read_area
from infrastructure.plan import plan_json, read_plan
from models.errors import InputError

MEET = Path(__file__).parents[3] / "examples" / "meet"


def test_a_plan_that_keeps_the_meet_is_beaten_by_one_that_moves_it(tmp_path):
    """The two costs are worked out by arithmetic from the example's timetable."""
    area = read_area(MEET)
    state = apply(State.start(area), parse_event((MEET / "events.jsonl").read_bytes()))
    plan = Loop(area, Settings(strategy="timetabled-order"), state).repair()
    (kept := tmp_path / "kept.json").write_bytes(plan_json(plan))

    report = verify(MEET, kept, output=tmp_path / "moved.json")

    assert (report.objective, report.bound, report.optimal) == (1890, 1110, False)
    assert read_plan(tmp_path / "moved.json").objective == 1110


def test_a_plans_own_figures_are_not_believed(tmp_path):
    plan = json.loads((MEET / "plan.json").read_text())
    plan["objective"] = plan["trains"][0]["delay"] = 0
    (tmp_path / "plan.json").write_text(json.dumps(plan))

    report = verify(MEET, tmp_path / "plan.json")

    assert (report.claimed, report.objective) == (0, 1110)


def test_later_and_refused_events_are_left_out_and_missing_ones_are_asked_for(tmp_path):
    delay = json.loads((MEET / "events.jsonl").read_text())
    lines = [delay | {"id": "refused", "train": "9"}, delay, delay | {"id": "x", "seconds": 9000}]
    events = tmp_path / "events.jsonl"
    events.write_text("\n".join(map(json.dumps, lines)))
    assert verify(MEET, MEET / "plan.json", events=events).bound == 1110

    events.write_text(json.dumps(lines[0]))
    with pytest.raises(InputError, match="has only 0"):
        verify(MEET, MEET / "plan.json", events=events)


def test_a_plan_for_another_area_is_bad_input():
    with pytest.raises(InputError, match='for the area "meet"'):
        verify("karlskrona-malmo", MEET / "plan.json")


def test_a_peak_hour_plan_with_turnarounds_and_cut_trains_costs_what_it_said(tmp_path):
    area = read_area("karlskrona-malmo")
    scenario = next(scenario for scenario in scenarios(area) if scenario.name == "3:4")
    lines = [event_json(event, area.network.zone) for event in scenario.events(area)]
    (events := tmp_path / "events.jsonl").write_bytes(b"\n".join(lines))
    planner = Planner(area, Settings(horizon=3600))
    planner.repair(scenario.situation(area))
    plan = planner.improve(work_limit=50_000)
    (tmp_path / "plan.json").write_bytes(plan_json(plan))

    subject = read_subject("karlskrona-malmo", tmp_path / "plan.json", events)

    assert subject.objective_of(subject.schedule.objective) == plan.objective > 0
