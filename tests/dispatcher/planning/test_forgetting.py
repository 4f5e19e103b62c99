"""A service runs for months, so no cache may keep what old plans rested on."""

import gc
import weakref

from tests.dispatcher.planning.desk import Desk


def test_the_jobs_and_paths_of_an_old_plan_are_freed():
    desk = Desk()
    desk.tell("07:51", "delay", train="1", station="A", seconds=600)
    solution = desk.planner.model().solution
    late = next(working for working in solution.paths if working.key.train == "1")
    old = [weakref.ref(solution.paths[late]), weakref.ref(solution.translation.job_of[late])]
    del solution, late
    for minute in range(2, 8):
        desk.tell(f"07:5{minute}", "delay", train="1", station="A", seconds=600 * minute)
    gc.collect()

    assert [each() for each in old] == [None, None]
