"""What is kept between events saves time, and changes no answer."""

import random

import pytest

from dispatcher.loop import Loop
from dispatcher.planning.revisions import obstacles_in
from infrastructure.builtin.enlarging import enlarge
from infrastructure.plan.checking import PlanChecker
from infrastructure.translation.reasons.actions import Actions
from infrastructure.translation.translation import Context, Previous, build
from models.engine.checker import check, cost_of
from models.engine.mending import mend
from models.engine.schedule import Schedule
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
        routes = [reading.route for reading in solution.readings.values()]
        cost_of(
            new.problem, Schedule([*routes, *solution.schedule.routes[len(routes) :]], 0).starts()
        )


@pytest.fixture
def agreements(monkeypatch):
    """Builds each first schedule for the whole problem too.

    For each that took only some jobs, it lists whether both cost the same.
    """
    found = []

    def both_ways(problem, routes, last):
        try:
            whole = solve(problem, work_limit=0, warm_start=routes)
        except NoScheduleError:
            with pytest.raises(NoScheduleError):
                mend(problem, routes, last)
            raise
        mended = mend(problem, routes, last)
        check(problem, mended.schedule)
        assert mended.lower_bound == whole.lower_bound
        if mended.rescheduled < len(problem.jobs):
            found.append(mended.schedule.objective == whole.schedule.objective)
        return mended

    monkeypatch.setattr("models.engine.mending.FEWEST_JOBS", 0)
    monkeypatch.setattr("dispatcher.planning.solving.mend", both_ways)
    return found


def _positions(situation):
    return [
        (key, t.past, t.known, t.next_report, t.holds, t.forms, t.left, t.stale, t.lost)
        for key, t in situation.trains.items()
    ]


@pytest.mark.parametrize("seed", range(6))
def test_a_fresh_start_agrees_on_what_is_feasible_and_what_it_costs(seed, agreements):
    chance = random.Random(seed)
    area = enlarge(random_area(chance), 3, joints="A")
    day = ComparingDay(area, work=100)

    for _ in range(10):
        day.run(chance.choice((10, 60, 300)))
        day.order(random_order(chance, area))

    # A train goes ahead of its turn where it meets nobody on the way. Which trains it meets while
    # the schedule is being built can depend on the jobs that take part, so a few differ either way.
    assert sum(agreements) > 0.8 * len(agreements)
