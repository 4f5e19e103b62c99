"""Short stories whose right answers follow from the timetable's arithmetic."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from dispatcher import plan_area

CASES = Path(__file__).parent / "cases"
VALLEY = CASES / "valley"


def read(file):
    return [json.loads(line) for line in file.read_text().splitlines() if line.strip()]


def story(name):
    return plan_area(CASES / name, read(CASES / name / "events.jsonl"), work_limit=2000)


def valley(name):
    return plan_area(VALLEY, read(VALLEY / "events" / f"{name}.jsonl"), work_limit=2000)


def stays(plan, train, section):
    (found,) = (each for each in plan["trains"] if each["train"] == train)
    return [
        (move["enter"][11:16], move["leave"][11:16])
        for move in found["movements"]
        if move["section"] == section
    ]


def command(*arguments):
    line = [sys.executable, "-m", "dispatcher", *map(str, arguments)]
    return subprocess.run(line, check=True, capture_output=True, text=True).stdout


def test_a_departure_shows_that_the_opposing_train_is_in():
    plan = valley("meet-at-standstill")
    assert (plan["deadlocked"], plan["alarms"]) == ([], [])


def test_a_cancellation_that_leaves_a_train_without_its_set_raises_an_alarm():
    (alarm,) = valley("cancel-leaves-no-set")["alarms"]
    assert alarm["kind"] == "no_set"
    assert "104" in alarm["text"]


def test_an_event_may_give_a_station_by_its_name():
    assert stays(valley("station-by-name"), "101", "Al")[0][1] == "06:15"


def test_a_late_train_is_at_the_first_of_its_two_calls():
    plan = story("late-at-first-of-two-calls")
    assert stays(plan, "1", "J") == [("08:20", "08:21"), ("08:34", "08:35")]
    assert plan["objective"] == 600 - 180


def test_a_connection_is_held_at_the_second_call():
    assert stays(story("connection-at-second-call"), "1", "J")[1] == ("08:24", "08:28")


def test_a_diverted_train_is_believed_and_the_opposing_one_waits():
    plan = story("diversion")
    assert [alarm["kind"] for alarm in plan["alarms"]] == ["off_route"]
    assert stays(plan, "1", "X-C") == [("08:13", "08:25")]
    assert stays(plan, "6", "X-C") == [("08:25", "08:37")]


@pytest.mark.parametrize("name", ["diversion", "connection-at-second-call"])
def test_the_export_and_the_python_api_give_the_same_plan(name):
    assert json.loads(command("export", "json", CASES / name, "--work-limit", 2000)) == story(name)


def test_a_delay_reported_after_the_train_was_due_is_simulated(tmp_path):
    events = VALLEY / "events" / "late-notice.jsonl"
    command("replay", VALLEY, "--events", events, "--counterfactual", "--report", tmp_path)
    heading, *rows = (tmp_path / "strategies.csv").read_text("utf-8-sig").splitlines()
    column = heading.split(",").index("tfd3_seconds")
    # 101 leaves 15 minutes late, can win back 6 at most, and 3 are free.
    assert min(int(row.split(",")[column]) for row in rows) >= 6 * 60
