"""Under a work limit, the same events give the same plan by every way in."""

import json

import pytest

from dispatcher import plan_area
from tests.dispatcher.planning.test_where_trains_are import VALLEY, command, read
from tests.releases.record import post
from tests.services import LocalService

EVENTS = VALLEY / "events" / "late-notice.jsonl"


def decisions(plan):
    return plan["objective"], {train["train"]: train["movements"] for train in plan["trains"]}


@pytest.mark.parametrize("horizon", [1800, 18000])
def test_the_service_replay_export_and_python_agree(horizon, broker, tmp_path):
    events, file = read(EVENTS)[:9], tmp_path / "events.jsonl"
    file.write_text("".join(json.dumps(event) + "\n" for event in events))
    options = ("--work-limit", 2000, "--horizon", horizon)

    expected = decisions(plan_area(VALLEY, events, work_limit=2000, horizon=horizon))

    assert expected[0] > 0
    exported = command("export", "json", VALLEY, "--events", file, *options)
    assert decisions(json.loads(exported)) == expected
    command("replay", VALLEY, "--events", file, "--report", tmp_path / "report", *options)
    assert decisions(read(tmp_path / "report" / "plans.jsonl")[-1]) == expected
    with LocalService(VALLEY, broker, tmp_path, *options) as service:
        for event in events:
            post(service, event)
        assert decisions(service.plan(lambda plan: plan["events_applied"] == 9)) == expected
