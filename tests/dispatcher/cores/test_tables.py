import csv
import datetime as dt
import json
import re

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dispatcher import run_core
from dispatcher.cores.calls import load_problem
from dispatcher.cores.clock import by_times_of_day
from dispatcher.cores.sheet import result_csv
from models.cores.registry import core_names, load_core
from models.errors import InputError
from tests.conftest import ROOT

EXAMPLES = ROOT / "examples" / "cores"
HEAD = "id,release,duration,due\n"


@pytest.fixture
def table(tmp_path):
    def write(text):
        (path := tmp_path / "jobs.csv").write_text(text)
        return path

    return write


def times(path, **options):
    problem = load_problem(load_core("lateness"), path, **options).problem
    return [(job.release, job.due) for job in problem.jobs]


@pytest.mark.parametrize(
    ("name", "field"),
    [(name, "jobs") for name in ("energy", "hybrid-flow", "interval", "lateness")]
    + [("entropy", "incidents")],
)
def test_a_table_gives_the_problem_of_its_json(name, field, tmp_path):
    core, path = load_core(name), tmp_path / "rows.csv"
    settings = json.loads((EXAMPLES / f"{name}.json").read_text())
    rows = settings.pop(field)
    with path.open("w", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list({key: 0 for row in rows for key in row}))
        writer.writeheader()
        writer.writerows(rows)
    assert load_problem(core, path, settings).problem == core.validate(settings | {field: rows})


def test_a_depots_night_is_read_a_row_for_each_machine():
    core = load_core("job-shop")
    loaded = load_problem(core, EXAMPLES / "job-shop.csv", EXAMPLES / "job-shop-settings.json")
    expected = load_problem(core, EXAMPLES / "job-shop.json").problem
    assert core.changed(loaded.problem, machines=[]).model_dump() == expected.model_dump()


@pytest.mark.parametrize(
    ("start", "end", "span"), [("18:00", "23:45", (1080, 1425)), ("00:10", "00:20", (1450, 1460))]
)
def test_a_downtime_by_the_clock_falls_in_the_tables_night(start, end, span):
    settings = {"downtimes": [{"machine": "machine", "start": start, "end": end}]}
    [down] = load_problem(
        load_core("lateness"), EXAMPLES / "lateness.csv", settings
    ).problem.downtimes
    assert (down.start, down.end) == span


def test_a_flow_shop_and_its_sites_have_tables_too(table):
    flow = table("id,machine,duration,due\nA,pit,20,70\nA,road,10,\nB,Road,5,90\nB,pit,15,90\n")
    problem = load_problem(load_core("just-in-time"), flow).problem
    assert (problem.machines, problem.jobs[1].durations) == (["pit", "road"], [15, 5])
    sites = table("id,supply,price,demand,most_demand\nyard,9,10,4,8\nmill,,5,3,\n")
    problem = load_problem(load_core("facility"), sites).problem
    assert [site.demand for site in problem.sites] == [(4, 8), (3, 3)]


@pytest.mark.parametrize(
    ("rows", "minutes"),
    [
        ("A,23:40,10,00:30\nB,00:10,10,00:50", [(1420, 1470), (1450, 1490)]),
        ("B,00:10,10,00:50\nA,23:00,10,23:30", [(1450, 1490), (1380, 1410)]),
        ("A,23:40,10,24:30\nB,08:00,10,09:00", [(1420, 1470), (480, 540)]),
        ("A,06:00,10,22:00\nB,21:00,10,23:00", [(360, 1320), (1260, 1380)]),
        ("late,08:10,10,08:05", [(490, 485)]),
        ("A,2340,10,23:55\nB,0,10,11.58 pm", [(1420, 1435), (0, 1438)]),
        ("A,2026-03-02 23:40,10,2026-03-04 00:30", [(1420, 2910)]),
        ("A,2026-10-25T01:00+02:00,10,2026-10-25T04:00+01:00", [(60, 300)]),
    ],
)
def test_clock_times_count_from_the_midnight_before_the_work(table, rows, minutes):
    assert times(table(HEAD + rows)) == minutes


def test_the_planner_can_say_when_work_begins(table):
    path = table(f"{HEAD}A,06:00,10,07:00\nB,20:00,10,21:00")
    assert times(path, begin="05:00") == [(360, 420), (1200, 1260)]
    assert times(path, begin="19:00") == [(1800, 1860), (1200, 1260)]
    assert times(path, settings={"origin": "2026-03-02T19:00+01:00"}) == [(660, 720), (60, 120)]


@given(
    st.integers(0, 1439), st.lists(st.tuples(st.integers(0, 400), st.integers(0, 300)), min_size=1)
)
def test_any_shift_of_under_twelve_hours_keeps_its_intervals(begins, jobs):
    true = [{"release": begins + at, "due": begins + at + span} for at, span in jobs]
    shown = [{key: minute % 1440 * 60 for key, minute in row.items()} for row in true]
    _, read = by_times_of_day(shown, 60, None, None)
    assert (
        len({own[key] - row[key] for own, row in zip(read, true, strict=True) for key in row}) == 1
    )


def test_a_workbook_with_times_and_durations_in_their_own_formats(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Night shift"])
    book.active.append(["ID", "Release", "Duration", "Due", "Remark"])
    book.active.append([101, dt.time(23, 40), dt.timedelta(minutes=90), dt.time(1, 0), "wheels"])
    book.save(tmp_path / "jobs.xlsx")
    result = run_core("lateness", tmp_path / "jobs.xlsx")
    assert (result.tasks[0].job, result.objective) == ("101", 10)
    assert 'the column "Remark" is not read' in result.notes[0]


def test_a_planners_own_headings_and_their_minutes(table):
    path = table("Vehicle;Duration (min);Power (kW);Departure\n101.0;90;7,5;06:00\n")
    [job] = load_problem(
        load_core("energy"), path, {"tariff": [{"duration": 1, "price": 1}]}
    ).problem.jobs
    assert (job.id, job.duration, job.power, job.deadline) == ("101", 1.5, 7.5, 6)


def test_an_event_with_a_clock_time_falls_in_the_tables_night():
    started = {"type": "job_started", "job": "freight", "time": "2026-03-03T00:02:00+01:00"}
    result = run_core("lateness", EXAMPLES / "lateness.csv", events=[started])
    assert {task.job: task.start for task in result.tasks}["freight"] == 1442


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("lateness", f"{HEAD}A,0,ten,20", 'line 2: duration "ten" is not a number'),
        ("lateness", f"{HEAD}A,0,5,20\nB,0,2.5,20", "line 3: duration is 2.5, but must be a whole"),
        ("lateness", f"{HEAD}A,0,5,20\nA,0,5,20", 'line 3: the id "A" is also on line 2'),
        ("lateness", f"{HEAD}A,08:00,5,20", 'line 2: due "20" is not a time of day'),
        ("lateness", f"{HEAD}A,2026-03-02 08:00,5,09:00", "line 2: due has no date"),
        ("lateness", f"{HEAD}A,0,5,-", "line 2: due is missing"),
        ("lateness", "id,duration\nA,5", "the header lacks due"),
        ("lateness", "id,duration (h),due\nA,1,5", 'Give "time_unit": 3600'),
        ("lateness", f"{HEAD}#REF!,0,5,20", 'line 2: id "#REF!" is a spreadsheet\'s error'),
        ("lateness", f"{HEAD}NaN,0,5,20", "line 2: id is missing"),
        ("lateness", HEAD, "no rows"),
        ("energy", "id,duration,power\nA,1,5", "tariff is missing. Give it in a JSON file"),
        ("job-shop", "id,machine,duration\nA,pit,5\nA,wash,0", "line 3: duration is 0, but"),
        ("job-shop", "id,machine,duration,due\nA,pit,5,9\nA,wash,1,8", "line 3: due differs"),
        ("just-in-time", "id,machine,duration,due\nA,pit,5,9\nB,pitt,1,8", 'mean "pit"'),
        ("workflow", f"{HEAD}A,0,5,20", "do not fit a table"),
    ],
)
def test_a_fault_names_its_line(table, name, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        run_core(name, table(text))


def test_the_result_is_a_table_with_clock_times_and_no_formulas(table):
    core = load_core("lateness")
    loaded = load_problem(core, table(f"{HEAD}=1+1,23:50,0:20,00:30"))
    assert result_csv(core.solve(loaded.problem), loaded.clock).splitlines() == [
        "job,operation,machine,start,end,start_time,end_time",
        "'=1+1,1,machine,1430,1450,23:50,00:10",
    ]


@pytest.mark.parametrize("name", core_names())
def test_every_result_has_a_table(name):
    for source in (None, EXAMPLES / f"{name}.json"):
        head, *rows = csv.reader(
            result_csv(run_core(name, source, time_limit=0), None).splitlines()
        )
        assert rows and all(len(row) == len(head) and any(row) for row in rows)
