"""What is kept between events saves time, and changes no answer."""

import random

import pytest

from dispatcher.loop import Loop
from dispatcher.planning.revisions import obstacles_in
from infrastructure.builtin.enlarging import enlarge
from infrastructure.plan.checking import PlanChecker
from infrastructure.translation.reasons.actions import Actions
from infrastructure.translation.translation import Context, Previous, build
from models.engine.builder import Builder
from models.engine.checker import check
from models.engine.mending import mend
from models.engine.solver import solve
from models.errors import NoScheduleError
from tests.dispatcher.planning.closed_loop import Day, random_area, random_order


class ComparingDay(Day):
    """Each first answer is also worked out with nothing kept but the plan in force."""

    def _plan(self):
        loop, planner = self.loop, self.loop.planner
        state = loop.state
        fresh = Loop(state.area, planner.settings, state)
        fresh.planner.advice = planner.advice
        afresh = fresh.track(state)

        plan = loop.repair()

        if not any(alarm.kind == "unplanned" for alarm in plan.alarms):
            assert _positions(loop.situation) == _positions(afresh)
        assert PlanChecker(state.area.network).faults(plan, loop.situation) == []
        solution = planner.model().solution
        self._compare_schedules(solution)
        self._compare_actions(planner._revision)
        self.plans.append(plan if planner.settled else loop.improve(work_limit=self.work))
        self.simulator.follow(self.plans[-1])

    def _compare_actions(self, revision):
        solution, held = revision.solution, revision.plan.held
        made, kept = (
            Actions(solution, obstacles_in(revision.timetables), recall).soonest_first(held)
            for recall in (None, revision.recall)
        )
        assert kept == made

    def _compare_schedules(self, solution):
        kept = solution.translation
        previous = Previous(paths=solution.by_train)
        new = build(Context(kept.situation.area), kept.situation, kept.traffic.until, previous)
        assert new.closures == kept.closures
        check(new.problem, solution.schedule)



@pytest.fixture
def mendings(monkeypatch):
    """Each first schedule is also built for the whole problem. It lists those that were not."""
    local, jams, loosen = [], [], Builder._loosen

    def noting_jams(builder, jobs):
        jams.append(jobs)
        return loosen(builder, jobs)

    def both_ways(problem, routes, last):
        jams.clear()
        try:
            whole = solve(problem, work_limit=0, warm_start=routes)
        except NoScheduleError:
            with pytest.raises(NoScheduleError):
                mend(problem, routes, last)
            raise
        mended = mend(problem, routes, last)
        check(problem, mended.schedule)
        # Where the old orders lead to a deadlock, the engine finds new ones partly by chance.
        assert jams or mended.schedule.objective == whole.schedule.objective
        assert mended.lower_bound == whole.lower_bound
        local.extend([mended] * (mended.rescheduled < len(problem.jobs)))
        return mended

    monkeypatch.setattr(Builder, "_loosen", noting_jams)
    monkeypatch.setattr("models.engine.mending.FEWEST_JOBS", 0)
    monkeypatch.setattr("dispatcher.planning.solving.mend", both_ways)
    return local


def _positions(situation):
    return [
        (key, t.past, t.known, t.next_report, t.holds, t.forms, t.left, t.stale, t.lost)
        for key, t in situation.trains.items()
    ]


@pytest.mark.parametrize("seed", range(16))
def test_a_fresh_start_agrees_on_what_is_feasible_and_what_it_costs(seed, mendings):
    chance = random.Random(seed)
    area = enlarge(random_area(chance), 3, joints="A")
    day = ComparingDay(area, work=100)

    for _ in range(10):
        day.run(chance.choice((10, 60, 300)))
        day.order(random_order(chance, area))

    assert mendings
