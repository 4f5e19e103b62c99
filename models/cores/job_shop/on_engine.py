"""Any job shop, solved by the dispatching engine."""

import math

from models.cores.interface import Options
from models.cores.job_shop.problem import JobShopProblem, JobShopResult, result_of
from models.cores.job_shop.translation import Translation
from models.cores.sequencing.bounds import lower_bound
from models.engine.problem import Problem
from models.engine.schedule import Schedule
from models.engine.solver import compile_kernels, solve
from models.errors import NoScheduleError

ROUND_WORK = 3
"""Search nodes in the first round, for each pair of operations."""
FRUITLESS_ROUNDS = 7
TARGETS = (0.97, 0.9)
"""The engine adds costs up, and a makespan is a maximum. So each round minimises the jobs' total
tardiness against a target, these shares of the best time from now to the end in turn."""


def solve_on_engine(problem: JobShopProblem, options: Options) -> JobShopResult:
    """In ever longer rounds, until they stop paying or the time is up."""
    search = _Search(problem, options.after(compile_kernels))
    work, fruitless = ROUND_WORK * max(search.size, 10) ** 2, 0
    while not (search.best.optimal or search.options.expired() or fruitless == FRUITLESS_ROUNDS):
        before = search.best.objective
        search.improve(work)
        if search.best.objective < before:
            fruitless = 0
        else:
            work, fruitless = 2 * work, fruitless + 1
    return search.best


class _Search:
    def __init__(self, problem: JobShopProblem, options: Options) -> None:
        self.options, self._shop, self._round = options, problem, 0
        self._translation = Translation(problem)
        network = problem.network()
        self.size = len(network)
        self._bound = math.ceil(lower_bound(network)) if problem.minimise == "makespan" else 0
        start = options.previous and self._translation.warm_start(options.previous.tasks)
        try:
            first = solve(self._goal(self._bound), work_limit=0, warm_start=start)
        except NoScheduleError as error:
            stuck = ", ".join(self._translation.jobs[job].id for job in error.jobs)
            raise NoScheduleError(f"jobs block each other: {stuck}", error.proven) from None
        self.best = self._result(first.schedule)
        if problem.minimise == "tardiness":
            unavoidable = self.best.objective - first.schedule.objective
            self._bound = int(unavoidable) + first.lower_bound
            self.best = self._result(first.schedule)

    def improve(self, work: int) -> None:
        self._round += 1
        now, share = self._shop.now, TARGETS[self._round % len(TARGETS)]
        solve(
            self._goal(max(self._bound, int(now + share * (self.best.makespan - now)))),
            time_limit=self.options.remaining(),
            work_limit=work,
            seed=self.options.seed * 1000 + self._round,
            warm_start=self._translation.warm_start(self.best.tasks),
            on_improvement=self._consider,
            cancel=self.options.cancel,
        )

    def _goal(self, target: int) -> Problem:
        jobs = self._translation.jobs
        if self._shop.minimise == "tardiness":
            return self._translation.tardiness_problem([(j.tardy_from, j.weight) for j in jobs])
        return self._translation.tardiness_problem([(target, 1)] * len(jobs))

    def _consider(self, schedule: Schedule) -> None:
        self.best = min(self.best, self._result(schedule), key=lambda result: result.objective)

    def _result(self, schedule: Schedule) -> JobShopResult:
        return result_of(self._shop, self._translation.tasks(schedule), self._bound)
