"""The events and rules that all shops share, shown on the job shop."""

from datetime import datetime

import pytest

from models.cores import checking
from models.cores.data import Task
from models.cores.floor import Floor
from models.cores.job_shop.core import CORE
from models.errors import InputError

JOBS = [
    {"id": "a", "operations": [{"wash": 10}, {"pit": 20, "road": 25}, {"wash": 5}]},
    {"id": "b", "release": 4, "operations": [{"wash": 10}]},
]


def after(*events):
    problem = CORE.validate({"jobs": JOBS})
    for kind, at, fields in events:
        problem = CORE.apply(problem, CORE.parse_event({"type": kind, "at": at, **fields}))
    return problem


def work(problem):
    return sorted((w.operation, w.machine, w.start, w.end, w.finished) for w in problem.started)


def test_an_overrun_holds_its_machine_until_now():
    problem = after(("job_started", 2, {"job": "a"}), ("tick", 15, {}))
    assert work(problem) == [("1", "wash", 2, 15, False)]


def test_a_longer_duration_moves_the_end_of_running_work():
    longer = {"job": "b", "changes": {"operations": [{"wash": 30}]}}
    problem = after(("job_started", 5, {"job": "b"}), ("job_changed", 6, longer))
    assert work(problem) == [("1", "wash", 5, 35, False)]


def test_a_report_settles_what_came_before_it():
    problem = after(("job_started", 12, {"job": "a", "operation": "2", "machine": "road"}))
    assert work(problem) == [("1", "wash", 2, 12, True), ("2", "road", 12, 37, False)]
    problem = after(("job_started", 1, {"job": "a"}), ("job_finished", 40, {"job": "a"}))
    assert [(w[2], w[3], w[4]) for w in work(problem)] == [(1, 15, 1), (15, 35, 1), (35, 40, 1)]


def test_a_start_may_be_reported_after_its_finish():
    problem = after(
        ("job_finished", 20, {"job": "b"}), ("job_started", 7, {"job": "b", "operation": 1})
    )
    assert (work(problem), problem.now) == ([("1", "wash", 7, 20, True)], 20)


def test_two_reported_on_one_machine_still_get_a_schedule():
    problem = after(("job_started", 0, {"job": "a"}), ("job_started", 1, {"job": "b"}))
    assert CORE.solve(problem, time_limit=0).objective == 35


def test_a_machine_stays_down_until_it_is_reported_up():
    down = ("machine_down", 5, {"machine": "pit"})
    assert [(d.start, d.end) for d in after(down, ("tick", 90, {})).downtimes] == [(5, 150)]
    up = ("machine_up", 20, {"machine": "pit"})
    assert [(d.start, d.end) for d in after(down, up, ("tick", 90, {})).downtimes] == [(5, 20)]


def test_the_first_clock_time_sets_the_origin():
    problem = after()
    for time in ("2026-03-02T08:00:00+01:00", "2026-03-02T07:10:20Z"):
        problem = CORE.apply(problem, CORE.parse_event({"type": "tick", "time": time}))
    assert (problem.origin, problem.now) == (datetime.fromisoformat("2026-03-02T07:00Z"), 11)


@pytest.mark.parametrize(
    ("kind", "fields", "message"),
    [
        ("job_begun", {}, 'needs a "type" of'),
        ("job_started", {"job": "c"}, 'no job "c"'),
        ("job_started", {"job": "a", "operation": "9"}, "only: 1, 2, 3"),
        ("job_started", {"job": "a", "operation": "2"}, "one of: pit, road"),
        ("job_started", {"job": "a", "machine": "pit"}, 'cannot run on "pit"'),
        ("job_added", {"job": JOBS[0]}, 'two jobs have the id "a"'),
        ("job_added", {"job": {"id": "c", "operations": [{"pit": -1}]}}, r"operations\[0\].pit"),
        ("job_changed", {"job": "a", "changes": {"id": "z"}}, "id cannot change"),
        ("job_changed", {"job": "b", "changes": {"operations": [{"pit": 1}]}}, "cannot do it"),
        ("job_finished", {"job": "b"}, "before its start at 8"),
        ("machine_down", {"machine": "lathe"}, 'no machine "lathe"'),
        ("machine_down", {"machine": "pit", "until": 3}, "must be after"),
    ],
)
def test_an_event_that_cannot_apply_says_why(kind, fields, message):
    with pytest.raises(InputError, match=message):
        after(("job_started", 8, {"job": "b"}), (kind, 6, fields))


@pytest.mark.parametrize(
    ("index", "change", "fault"),
    [
        (0, {"start": 1, "end": 11}, "was moved"),
        (1, {"operation": "3"}, "scheduled 0 times"),
        (1, {"end": 29}, "does not last 20"),
        (1, {"machine": "wash"}, "wrong machine"),
        (1, {"start": 9, "end": 29}, "before operation 1 ends"),
        (3, {"start": 3, "end": 13}, "starts before 4"),
        (3, {"start": 26, "end": 36}, "overlap on wash"),
        (3, {"start": 45, "end": 55}, "wash is down"),
    ],
)
def test_the_checker_finds_each_kind_of_fault(index, change, fault):
    downtimes = [{"machine": "wash", "start": 50, "end": 60}]
    problem = CORE.changed(after(("job_started", 0, {"job": "a"})), downtimes=downtimes)
    rows = [("a", 1, "wash", 0, 10), ("a", 2, "pit", 10, 30), ("a", 3, "wash", 30, 35)]
    rows.append(("b", 1, "wash", 10, 20))
    tasks = [Task(**dict(zip(Task.model_fields, row, strict=False))) for row in rows]
    steps = {job.id: job.steps() for job in problem.jobs}
    assert checking.all_faults(problem, steps, tasks) == []
    tasks[index] = tasks[index].model_copy(update=change)
    assert fault in checking.all_faults(problem, steps, tasks)[0]


def test_new_work_takes_the_first_gap_that_is_long_enough():
    downtimes = [{"machine": "wash", "start": s, "end": e} for s, e in [(8, 12), (20, 30)]]
    floor = Floor(CORE.changed(after(("job_started", 0, {"job": "a"})), downtimes=downtimes))
    assert (floor.earliest("wash", 0, 8), floor.earliest("wash", 0, 9)) == (12, 30)
