"""The engine's problem for OR-Tools CP-SAT: the baseline on DISPLIB, and the tests' oracle.

It shares no code with the search or the MIP. Time is counted in ticks, and handing a resource over
takes one tick more than its release time, so a swap is infeasible and the ticks order the starts
within a second. A second has more ticks than the problem has operations, so they never add up
to one.
"""

import time
from collections import defaultdict
from collections.abc import Callable
from itertools import combinations, product
from math import ceil, comb
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from models.engine.checker import cost_of
from models.engine.problem import NEVER, Operation, Problem
from models.engine.schedule import Route, Schedule

Variable = cp_model.IntVar

MOST_PAIRS = 50_000


class Outcome(NamedTuple):
    schedule: Schedule | None
    """Has passed the checker."""
    bound: int
    proven: bool
    """The schedule is optimal or, if there is none, the problem is infeasible."""
    seconds: float


def solve_cp_sat(
    problem: Problem,
    time_limit: float | None = None,
    workers: int = 1,
    *,
    hint: Schedule | None = None,
    seed: int = 0,
    on_solution: Callable[[float, int], None] | None = None,
) -> Outcome:
    """Solve for `time_limit` seconds, which do not count building the model in Python.

    On large problems CP-SAT finds no schedule of its own in seconds: give it one as `hint`.
    `on_solution` is told the seconds and the cost of each improvement.
    """
    formulation = _Formulation(problem, hint.objective if hint else None)
    if hint is not None:
        formulation.hint(hint)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = workers
    solver.parameters.random_seed = seed
    if time_limit is not None:
        solver.parameters.max_time_in_seconds = time_limit
        # The full presolve would take most of a budget of seconds.
        solver.parameters.max_presolve_iterations = 1
        solver.parameters.cp_model_probing_level = 0
        solver.parameters.symmetry_level = 0
    began = time.perf_counter()
    status = solver.solve(formulation.model, _Reporter(on_solution) if on_solution else None)
    seconds = time.perf_counter() - began
    if status == cp_model.MODEL_INVALID:
        raise ValueError(f"CP-SAT refuses the model: {formulation.model.validate()}")
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return Outcome(
        formulation.schedule(solver) if found else hint,
        max(0, ceil(solver.best_objective_bound - 1e-6)),
        status in (cp_model.OPTIMAL, cp_model.INFEASIBLE),
        seconds,
    )


class _Reporter(cp_model.CpSolverSolutionCallback):
    def __init__(self, report: Callable[[float, int], None]) -> None:
        super().__init__()
        self.report = report

    def on_solution_callback(self) -> None:
        self.report(self.wall_time, round(self.objective_value))


class _Hold(NamedTuple):
    job: int
    present: Variable
    start: cp_model.LinearExprT
    over: cp_model.LinearExprT
    least_seconds: int


class _Formulation:
    def __init__(self, problem: Problem, most_cost: int | None) -> None:
        self.problem = problem
        self.model = cp_model.CpModel()
        self.jobs = [job.operations() for job in problem.jobs]
        self.ticks = sum(map(len, self.jobs)) + 1
        self.origin = min((operations[0].start_lb for operations in self.jobs), default=0)
        self.horizon = _horizon(problem, self.jobs)
        self.forever = 2 * self.last_tick(self.horizon + 1)
        self.always = self.model.new_constant(1)
        self.present: list[list[Variable]] = []
        self.start: list[list[Variable]] = []
        self.end: list[list[Variable | None]] = []
        self.costs: list[cp_model.LinearExprT] = []
        for operations in self.jobs:
            self._add_job(operations, most_cost)
        self._hold_resources_alone()
        self._avoid_closures()
        self._keep_arcs()
        self.model.minimize(sum(self.costs))

    def first_tick(self, second: int) -> int:
        return (min(second, self.horizon + 1) - self.origin) * self.ticks

    def last_tick(self, second: int) -> int:
        return self.first_tick(second) + self.ticks - 1

    def _add_job(self, operations: list[Operation], most_cost: int | None) -> None:
        earliest, latest = _windows(operations, self.horizon, most_cost)
        present = [
            self.always if on_every_route else self.model.new_bool_var("")
            for on_every_route in _unavoidable(operations)
        ]
        start = self._start_variables(operations, earliest, latest)
        end: list[Variable | None] = []
        ways_in: list[list[Variable]] = [[] for _ in operations]
        for number, op in enumerate(operations):
            here = present[number]
            low, high = self.first_tick(earliest[number]), self.last_tick(latest[number])
            self.model.add_linear_constraint(start[number], low, high).only_enforce_if(here)
            if number:
                self.model.add_exactly_one([~here, *ways_in[number]])
            self._add_costs(op, here, start[number])
            if not op.successors:
                end.append(None)
                continue
            ways = [here]
            if len(op.successors) > 1:
                ways = [self.model.new_bool_var("") for _ in op.successors]
                self.model.add_exactly_one([~here, *ways])
            for after, way in zip(op.successors, ways, strict=True):
                ways_in[after].append(way)
            end.append(leave := self._end_variable([start[a] for a in op.successors], ways))
            stays = leave >= start[number] + op.min_duration * self.ticks
            self.model.add(stays).only_enforce_if(here)
        self.present.append(present)
        self.start.append(start)
        self.end.append(end)

    def _start_variables(
        self, operations: list[Operation], earliest: list[int], latest: list[int]
    ) -> list[Variable]:
        """Alternatives share one variable, so that times propagate before a track is chosen."""
        variables: dict[int, Variable] = {}
        for group in _alternatives(operations):
            low = self.first_tick(min(earliest[number] for number in group))
            high = max(low, self.last_tick(max(latest[number] for number in group)))
            variables |= dict.fromkeys(group, self.model.new_int_var(low, high, ""))
        return [variables[number] for number in range(len(operations))]

    def _end_variable(self, next_starts: list[Variable], ways: list[Variable]) -> Variable:
        if len({start.index for start in next_starts}) == 1:
            return next_starts[0]
        end = self._any_time()
        for start, way in zip(next_starts, ways, strict=True):
            self.model.add(end == start).only_enforce_if(way)
        return end

    def _any_time(self) -> Variable:
        return self.model.new_int_var(0, self.last_tick(self.horizon + 1), "")

    def _add_costs(self, op: Operation, present: Variable, start: Variable) -> None:
        for threshold, coeff, increment in op.costs:
            if coeff and threshold < self.horizon:
                delay = self.model.new_int_var(0, self.horizon - threshold, "")
                covered = start <= self.last_tick(threshold) + self.ticks * delay
                self.model.add(covered).only_enforce_if(present)
                self.costs.append(coeff * delay)
            if increment:
                late = self.model.new_bool_var("")
                self.model.add(start < self.first_tick(threshold)).only_enforce_if([present, ~late])
                self.costs.append(increment * late)

    def _hold_resources_alone(self) -> None:
        users: dict[int, dict[int, list[tuple[int, int]]]] = defaultdict(lambda: defaultdict(list))
        for job, operations in enumerate(self.jobs):
            for number, op in enumerate(operations):
                for resource, release_time in op.uses:
                    users[resource][job].append((number, release_time))
        # Ordering each pair is much the stronger model, for as long as the pairs are not too many.
        pairs = sum(comb(len(by_job), 2) for by_job in users.values())
        for by_job in users.values():
            if len(by_job) > 1:
                self._hold_alone(by_job, pairwise=pairs <= MOST_PAIRS)

    def _hold_alone(self, by_job: dict[int, list[tuple[int, int]]], pairwise: bool) -> None:
        """A job's own holds may overlap, so those of one that can come back get no interval."""
        paired: list[_Hold] = []
        others: list[_Hold] = []
        intervals = []
        for job, uses in by_job.items():
            holds = [self._hold(job, number, release_time) for number, release_time in uses]
            if _can_return(self.jobs[job], {number for number, _ in uses}):
                paired += holds
                continue
            hold = holds[0] if len(holds) == 1 else self._span(holds)
            (paired if pairwise else others).append(hold)
            if not pairwise:
                intervals.append(self._interval(hold))
        if intervals:
            self.model.add_no_overlap(intervals)
        for a, b in [*combinations(paired, 2), *product(paired, others)]:
            if a.job != b.job:
                a_first = self.model.new_bool_var("")
                self.model.add(a.over <= b.start).only_enforce_if([a.present, b.present, a_first])
                self.model.add(b.over <= a.start).only_enforce_if([a.present, b.present, ~a_first])

    def _interval(self, hold: _Hold) -> cp_model.IntervalVar:
        size = self.model.new_int_var(hold.least_seconds * self.ticks + 1, self.forever, "")
        return self.model.new_optional_interval_var(hold.start, size, hold.over, hold.present, "")

    def _hold(self, job: int, number: int, release_time: int) -> _Hold:
        present, start = self.present[job][number], self.start[job][number]
        if (end := self.end[job][number]) is None:
            return _Hold(job, present, start, self.forever, 0)
        least = self.jobs[job][number].min_duration + release_time
        return _Hold(job, present, start, end + (release_time * self.ticks + 1), least)

    def _span(self, holds: list[_Hold]) -> _Hold:
        always = any(hold.present is self.always for hold in holds)
        present = self.always if always else self.model.new_bool_var("")
        start, over = self._any_time(), self.model.new_int_var(0, self.forever, "")
        self.model.add_max_equality(present, [hold.present for hold in holds])
        for hold in holds:
            self.model.add(start <= hold.start).only_enforce_if(hold.present)
            self.model.add(over >= hold.over).only_enforce_if(hold.present)
        return _Hold(holds[0].job, present, start, over, min(h.least_seconds for h in holds))

    def _avoid_closures(self) -> None:
        closures = defaultdict(list)
        for closure in self.problem.closures:
            closures[closure.resource].append(closure)
        for job, operations in enumerate(self.jobs):
            for number, op in enumerate(operations):
                present, end = self.present[job][number], self.end[job][number]
                for resource, release_time in op.uses:
                    for closure in closures.get(resource, ()):
                        after = self.always if end is None else self.model.new_bool_var("")
                        reopened = self.start[job][number] >= self.first_tick(closure.end)
                        self.model.add(reopened).only_enforce_if([present, after])
                        if end is not None:
                            gone = end <= self.last_tick(closure.start - release_time)
                            self.model.add(gone).only_enforce_if([present, ~after])

    def _keep_arcs(self) -> None:
        for job, number, to_job, to_number, gap, price in self.problem.arcs:
            binds = [self.present[job][number], self.present[to_job][to_number]]
            if price is not None:
                broken = self.model.new_bool_var("")
                self.costs.append(price * broken)
                binds.append(~broken)
            kept = self.start[to_job][to_number] > self.start[job][number] + gap * self.ticks
            self.model.add(kept).only_enforce_if(binds)

    def hint(self, schedule: Schedule) -> None:
        """CP-SAT makes little of a partial hint, so a run with the schedule fixed completes it."""
        fixed = self.model.clone()
        for rank, (second, job, number) in enumerate(schedule.starts()):
            fixed.add(self.start[job][number] == self.first_tick(second) + rank)
        for present, route in zip(self.present, schedule.routes, strict=True):
            taken = set(route.operations.tolist())
            fixed.add_bool_and([x if n in taken else ~x for n, x in enumerate(present)])
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        if solver.solve(fixed) == cp_model.OPTIMAL:
            for index, value in enumerate(solver.response_proto.solution):
                self.model.add_hint(self.model.get_int_var_from_proto_index(index), value)

    def schedule(self, solver: cp_model.CpSolver) -> Schedule:
        routes = []
        for present, start in zip(self.present, self.start, strict=True):
            numbers = [number for number, x in enumerate(present) if solver.value(x)]
            seconds, ranks = np.divmod([solver.value(start[n]) for n in numbers], self.ticks)
            routes.append(Route(np.array(numbers), seconds + self.origin, ranks))
        return Schedule(routes, cost_of(self.problem, Schedule(routes, 0).starts()))


def _horizon(problem: Problem, jobs: list[list[Operation]]) -> int:
    """Time enough to run everything one after the other, once nothing else holds it back."""
    operations = [op for job in jobs for op in job]
    waits = [op.start_lb for op in operations] + [c.end for c in problem.closures if c.end < NEVER]
    work = sum(
        op.min_duration + max((use.release_time for use in op.uses), default=0) for op in operations
    )
    return max(waits, default=0) + work + sum(arc.gap for arc in problem.arcs)


def _windows(
    operations: list[Operation], horizon: int, most_cost: int | None
) -> tuple[list[int], list[int]]:
    """The earliest and the latest second at which each operation can start."""
    earliest = [0] + [NEVER] * (len(operations) - 1)
    for number, op in enumerate(operations):
        earliest[number] = max(earliest[number], op.start_lb)
        for after in op.successors:
            earliest[after] = min(earliest[after], earliest[number] + op.min_duration)
    latest = [min(horizon, op.start_ub) for op in operations]
    for number, op in reversed(list(enumerate(operations))):
        limits = [latest[number]]
        if op.successors:
            limits.append(max(latest[after] for after in op.successors) - op.min_duration)
        if most_cost is not None:
            limits += [c.threshold + most_cost // c.coeff for c in op.costs if c.coeff]
        latest[number] = min(limits)
    return earliest, latest


def _unavoidable(operations: list[Operation]) -> list[bool]:
    """In a topological order, every route has the operations that no edge jumps over."""
    flags, furthest = [], 0
    for number, op in enumerate(operations):
        flags.append(furthest <= number)
        furthest = max([furthest, *op.successors])
    return flags


def _alternatives(operations: list[Operation]) -> list[list[int]]:
    """Groups of operations that are equally deep in the job, so that no route has two of them."""
    depth = [0] * len(operations)
    groups = defaultdict(list)
    for number, op in enumerate(operations):
        groups[depth[number]].append(number)
        for after in op.successors:
            depth[after] = max(depth[after], depth[number] + 1)
    return list(groups.values())


def _can_return(operations: list[Operation], holding: set[int]) -> bool:
    """Whether some route leaves these operations, and later comes back to one."""
    away: set[int] = set()
    for number in range(min(holding), max(holding)):
        if number in holding:
            away.update(set(operations[number].successors) - holding)
        elif number in away:
            away.update(operations[number].successors)
    return bool(away & holding)
