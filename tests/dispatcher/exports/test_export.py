import csv
import io
import json

import pytest

from dispatcher.exports.decisions import decisions_csv
from dispatcher.exports.moment import wind
from dispatcher.exports.problem import export_problem
from dispatcher.exports.table import plan_csv
from dispatcher.loop import Loop
from events.schemas import parse_event
from infrastructure.area import read_area
from models.engine.displib import read_problem
from models.engine.solver import solve
from models.errors import InputError
from tests.dispatcher.service.offline import event
from tests.services import MEET

AREA = read_area(MEET)


def planner_at(events, at, area=AREA):
    loop = Loop(area)
    wind(loop, events, at)
    loop.repair()
    return loop.planner


def optimum(events, tmp_path, area=AREA):
    """The TFD+3 of the exported file's best schedule."""
    model = planner_at(events, None, area).model()
    (tmp_path / "problem.json").write_bytes(export_problem(model.tfd_problem).content)
    result = solve(read_problem(tmp_path / "problem.json"), work_limit=20_000)
    return model.tfd(result.schedule.objective)


def test_the_exported_problem_has_the_areas_optimum(tmp_path):
    assert optimum(MEET / "events.jsonl", tmp_path) == 1110


def test_a_closure_is_kept_as_a_train_that_cannot_move(tmp_path):
    closure = {"type": "closure", "section": "A-B", "until": "2026-03-02T08:30:00+01:00"}
    lines = (json.dumps(closure | {"id": id, "time": "2026-03-02T07:55:00+01:00"}) for id in "ab")
    (tmp_path / "events").write_text("\n".join(lines))

    # Train 2 goes first and is 18 min late at A, 08:40. Train 1 leaves at 08:40:30, and is at C at
    # 09:01:30: 39.5 min late. The other order makes them 29 and 28.5 min late. Less 3 min each.
    assert optimum(tmp_path / "events", tmp_path) == (29 + 28.5 - 6) * 60


def test_a_moment_knows_only_the_events_before_it():
    assert planner_at(MEET / "events.jsonl", "7:00").plan.objective == 0
    with pytest.raises(InputError, match="is not a time such as"):
        planner_at(None, "noon")


def test_csv_has_a_row_per_station_and_on_request_per_block():
    plan = planner_at(None, "2026-03-02T07:55").plan
    rows, all_rows = (
        list(csv.DictReader(io.StringIO(plan_csv(plan, AREA.network, lines).decode())))
        for lines in (False, True)
    )

    assert (len(rows), len(all_rows)) == (6, 10)
    assert (rows[1]["section"], rows[1]["leave"]) == ("B", "2026-03-02T08:12:00+01:00")


def test_the_command_writes_the_plan_after_the_last_event(dispatcher):
    done = dispatcher("export", "csv", MEET)
    rows = {(row["train"], row["section"]): row for row in csv.DictReader(io.StringIO(done.stdout))}

    assert rows["1", "C"]["arrival_delay"] == "1290"  # 1110 + 180


def test_the_exported_problem_has_the_routes(tmp_path):
    junction = MEET.with_name("junction")

    assert optimum(junction / "events.jsonl", tmp_path, read_area(junction)) == 990


def test_the_decisions_say_who_made_them_and_a_name_stays_text():
    loop = Loop(AREA)
    for each in (
        event("works", "closure", section="B-C", until="2026-03-02T08:05:00+01:00", by="=Anna"),
        event("first", "lock", section="A-B", train="1", before="2", by="Bo"),
        event("skip", "cancel", train="2", stops=["B"], by="Cem"),
    ):
        loop.apply(parse_event(each))
    rows = list(csv.DictReader(io.StringIO(decisions_csv(loop.repair()).decode())))

    assert [(row["by"], row["decision"], row["trains"]) for row in rows] == [
        ("Bo", "lock", "1, 2"),
        ("'=Anna", "restriction", ""),
        ("Cem", "cancellation", "2"),
    ]
    assert (rows[1]["until"], rows[1]["id"]) == ("2026-03-02T08:05:00+01:00", "works")
