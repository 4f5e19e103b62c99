"""Builds a first conflict-free schedule, with or without hints."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from itertools import count

import numpy as np

from models.engine.kernels.arrays import FOREVER, MANDATORY, NONE
from models.engine.kernels.construction import loosen, place, resolve
from models.engine.kernels.graph import OFF_ROUTE, Graph, Timeline
from models.engine.kernels.insertion import Insertion, insert
from models.engine.kernels.repair import BUILDING, EXHAUSTED, PROVING, SOLVED
from models.engine.kernels.search import BY_COST, BY_HINT, BY_PRIORITY, Search
from models.engine.packing import hints_of
from models.engine.problem import Ints
from models.engine.workspace import clear, copy_graph, new_insertion, weigh_alike
from models.errors import NoScheduleError
from models.jit.structs import view

PATIENCE = 300
"""Nodes that a dive may spend without getting deeper."""
RULE_PATIENCE = 80
PROOF_PATIENCE = 20_000
DIVE_NOISE = 30
LEAST_ATTEMPTS = 12
LOCAL_SHARE = 4
"""A jam is local if no more than one in so many anchored jobs is near it."""
COLD_JAMS = 4
JAMMED_WORK = 10_000
"""Nodes after which a warm start that jams gives way to inserting, which takes far fewer."""
LOOSENINGS = 8
LOOSENINGS_BEFORE_EVICTION = 2


class Builder:
    """Dives through all conflicts in order of time. A job that jams the dive is inserted later.

    Jobs that are anchored, such as trains on the track, cannot be left until later. If they jam,
    attempts alternate between inserting them one by one and diving again at random.
    """

    def __init__(self, search: Search, jobs: int) -> None:
        self._search = search
        self._own_jobs = jobs
        self._all = range(search.problem.jobs)
        self._anchored = view(search.problem.job_anchored).astype(bool).tolist()
        self._has_schedule = False
        self._insertion: Insertion | None = None
        self._trouble: Counter[int] = Counter()
        self._random = np.random.default_rng(abs(search.chance.state))

    def build(
        self,
        hints: Ints | None,
        policy: int,
        may_go_on: Callable[[], bool] = lambda: False,
        order: Ints | None = None,
    ) -> None:
        """Leave a schedule in the search's graph, or raise `NoScheduleError`.

        `hints` give the routes, and also the orders unless `order` does.
        """
        self._refuse_hopeless_jobs()
        self._build(hints, policy, may_go_on, order)
        self._has_schedule = True

    def _build(
        self, hints: Ints | None, policy: int, may_go_on: Callable[[], bool], order: Ints | None
    ) -> None:
        # With no hints to keep, inserting is quicker than a dive that keeps jamming.
        cold_jams = COLD_JAMS + len(self._all) // 8
        jams = cold_jams if hints is None and policy == BY_COST else None
        if policy == BY_PRIORITY:
            jams = 0  # A rule that has caused gridlock only causes more.
        is_warm = policy == BY_HINT and order is None
        if self._dive(self._all, hints, policy, order, 0 if is_warm else jams):
            return
        if is_warm:
            # Where a hinted order fails in dense traffic, a detour looks cheap, but has no hints.
            # So it leads to more detours, until jobs meet head-on. The other order seldom does.
            if self._dive(self._all, hints, policy, most_work=JAMMED_WORK, keeps_routes=True):
                return
            # Hints that jam are lost anyway, and inserting one by one gives a far dearer schedule.
            self._search.noise = 0.0
            if self._dive(self._all, None, BY_COST, most_jams=cold_jams, most_work=JAMMED_WORK):
                return
        self._try_to_prove_infeasible()
        anchored = [job for job in self._all if self._anchored[job]]
        others = [job for job in self._all if not self._anchored[job]]
        # The anchored jobs had a way out before, and finding another can be very hard in a jam.
        if (
            is_warm
            and self._dive(anchored, hints, BY_HINT, most_work=JAMMED_WORK)
            and self._insert_all(others)
        ):
            return
        near = self._near_trouble(anchored)
        # If these few cannot get past each other even alone, trying with all would only take long.
        is_hopeless = (
            0 < LOCAL_SHARE * len(near) <= len(anchored)
            and not may_go_on()
            and not self._attempts(near, [], may_go_on)
        )
        if is_hopeless or not self._attempts(anchored, others, may_go_on):
            raise self._failure("no conflict-free schedule was found", proven=False)

    def _near_trouble(self, anchored: list[int]) -> list[int]:
        """The anchored jobs that jammed most, and those that start on a resource of theirs."""
        p = self._search.problem
        first_use, resources = view(p.first_use), view(p.use_resource)

        def uses(job: int, operations: int) -> set[int]:
            first = p.first_op[job]
            end = min(first + operations, p.first_op[job + 1])
            return set(resources[first_use[first] : first_use[end]].tolist())

        worst = [job for job, _ in self._trouble.most_common(2) if self._anchored[job]]
        wanted = set().union(*(uses(job, len(p.job_of)) for job in worst))
        return [job for job in anchored if job in worst or not wanted.isdisjoint(uses(job, 1))]

    def _attempts(
        self, anchored: list[int], others: list[int], may_go_on: Callable[[], bool]
    ) -> bool:
        for attempt in count():
            if attempt >= LEAST_ATTEMPTS and not may_go_on():
                break
            self._search.noise = self._search.second_cost * 4.0 ** (attempt // 3 % 8)
            self._search.most_reach = 64
            if attempt % 3 == 0:
                built = self._insert_anchored(anchored) and self._insert_all(others)
            elif attempt % 3 == 1:
                built = self._dive(anchored, None, BY_COST) and self._insert_all(others)
            else:
                built = self._dive(sorted(anchored + others), self._random_routes(), BY_HINT)
            if built:
                return True
        return False

    def copy(self, graph: Graph) -> None:
        """Begin with another search's schedule, and the arcs that explain it."""
        copy_graph(graph, self._search.graph)
        self._has_schedule = True

    def follow(self, line: Timeline) -> bool:
        """Load a schedule that is free of conflicts, with every start as early as it can be."""
        self._search.noise = 0.0
        hints = hints_of(line)
        self._has_schedule = self._change_to(line, hints) or self._dive(self._all, hints, BY_HINT)
        return self._has_schedule

    def _change_to(self, line: Timeline, hints: Ints) -> bool:
        """Replace just the jobs that differ, unless it is quicker to start from nothing."""
        search, graph, p = self._search, self._search.graph, self._search.problem
        if not self._has_schedule or graph.overflowed:
            return False
        differs = hints != hints_of(graph.now)
        differs |= view(line.next) != view(graph.now.next)
        differs[view(p.link_to)[view(line.waived) != view(graph.now.waived)]] = True
        jobs = np.unique(view(p.job_of)[differs]).tolist()
        if 3 * len(jobs) > p.jobs:
            return False
        weigh_alike(graph)
        view(search.router.hint)[:] = hints
        search.policy, graph.first_open = BY_HINT, 0
        graph.era += 1
        if not all(loosen(search, job, True) for job in jobs):
            return False
        for job in jobs:
            place(search, job)
        return self._resolve()

    def try_dive(self, ceiling: int) -> bool:
        """One randomised dive from scratch, given up if it jams or costs more than `ceiling`."""
        self._search.noise = DIVE_NOISE * self._search.second_cost
        self._start(self._all, None, BY_COST)
        return resolve(self._search, ceiling, PATIENCE // 3, BUILDING) == SOLVED

    def _refuse_hopeless_jobs(self) -> None:
        for job in np.flatnonzero(view(self._search.problem.job_floor) == FOREVER).tolist():
            message = f"the problem is infeasible: no route of job {job} keeps its start bounds"
            raise NoScheduleError(message, proven=True, jobs=(job,))

    def _start(self, jobs: Iterable[int], hints: Ints | None, policy: int) -> None:
        search = self._search
        clear(search.graph)
        self._has_schedule = False
        view(search.router.hint)[:] = NONE if hints is None else hints
        search.policy = policy
        for job in jobs:
            place(search, job)

    def _resolve(self) -> bool:
        search = self._search
        search.stuck_first = search.stuck_second = NONE
        patience = RULE_PATIENCE if search.policy == BY_PRIORITY else PATIENCE
        if resolve(search, FOREVER, patience, BUILDING) == SOLVED:
            return True
        if search.stuck_first == NONE:
            job_of, conflict = search.problem.job_of, search.conflict
            search.stuck_first, search.stuck_second = (
                job_of[conflict.earlier],
                job_of[conflict.later],
            )
        self._trouble.update((search.stuck_first, search.stuck_second))
        return False

    def _dive(
        self,
        jobs: Iterable[int],
        hints: Ints | None,
        policy: int,
        order: Ints | None = None,
        most_jams: int | None = None,
        most_work: int = FOREVER,
        keeps_routes: bool = False,
    ) -> bool:
        """If it `keeps_routes`, a job takes a detour only once it has been in a jam."""
        search, began = self._search, self._search.work
        self._start(jobs, hints, policy)
        if order is not None:
            view(search.router.hint)[:] = order
        evicted: list[int] = []
        loosenings: Counter[frozenset[int]] = Counter()
        while not (
            self._resolve_on_routes(frozenset[int]().union(*loosenings))
            if keeps_routes
            else self._resolve()
        ):
            stuck = (search.stuck_first, search.stuck_second)
            movable = [job for job in stuck if not self._anchored[job]]
            search.graph.era += 1
            if search.graph.overflowed or len(evicted) + loosenings.total() == most_jams:
                return False
            if search.work - began > most_work:
                return False
            if movable and loosenings[frozenset(stuck)] >= LOOSENINGS_BEFORE_EVICTION:
                evicted.append(movable[-1])
                sound = loosen(search, movable[-1], True)
            else:
                loosenings[frozenset(stuck)] += 1
                sound = loosenings[frozenset(stuck)] <= LOOSENINGS and self._loosen(stuck)
            if not sound or loosenings.total() > 16 * LOOSENINGS:
                return False
        return self._insert_all(evicted)

    def _resolve_on_routes(self, free: Collection[int]) -> bool:
        """Only the `free` jobs may take detours."""
        graph, job_of = self._search.graph, view(self._search.problem.job_of)
        is_banned = (view(graph.now.next) == OFF_ROUTE) & ~np.isin(job_of, list(free))
        view(graph.banned)[is_banned] = graph.era
        is_solved = self._resolve()
        graph.era += is_solved
        return is_solved

    def _loosen(self, jobs: Iterable[int]) -> bool:
        """Decide these jobs' conflicts again: by cost, and a little more at random each time."""
        search, first_op = self._search, self._search.problem.first_op
        search.noise = max(4 * search.noise, 16 * search.second_cost) % (1e5 * search.second_cost)
        for job in jobs:
            view(search.router.hint)[first_op[job] : first_op[job + 1]] = NONE
        return all(loosen(search, job, False) for job in jobs)

    def _insert(self, job: int, others_stand: bool = False) -> bool:
        search = self._search
        self._insertion = self._insertion or new_insertion(search)
        view(search.router.hint)[:] = hints_of(search.graph.now)
        search.policy = BY_HINT
        return insert(self._insertion, job, others_stand)

    def _insert_all(self, jobs: list[int]) -> bool:
        """Jobs that were in trouble before go first."""
        for job in sorted(jobs, key=lambda job: -self._trouble[job]):
            if not self._insert(job):
                self._trouble[job] += 1
                place(self._search, job)
            if not self._resolve():
                return False
        return True

    def _insert_anchored(self, jobs: list[int]) -> bool:
        """First any job that gets out with the rest standing still, as that traps none of them."""
        self._start((), None, BY_HINT)
        p = self._search.problem
        waiting: list[int] = self._random.permutation(jobs).tolist()
        waiting.sort(key=lambda job: p.start_ub[p.first_op[job + 1] - 1])
        while waiting:
            job = next((job for job in waiting if self._insert(job, others_stand=True)), None)
            if job is None:
                job = max(waiting, key=lambda job: self._trouble[job] * self._random.random())
            if not (self._resolve() if self._is_placed(job) else self._insert_all([job])):
                return False
            waiting.remove(job)
        return True

    def _is_placed(self, job: int) -> bool:
        entry = self._search.problem.first_op[job]
        return self._search.graph.now.next[entry] >= NONE

    def _random_routes(self) -> Ints:
        ops = len(self._search.problem.job_of)
        return np.where(self._random.random(ops) < 0.3, 0, NONE)

    def _try_to_prove_infeasible(self) -> None:
        """Trying every order is a proof for jobs that have no choice of route."""
        p = self._search.problem
        flexible = set(view(p.job_of)[view(p.chain) != MANDATORY].tolist())
        flexible |= set(view(p.job_of)[np.diff(view(p.first_successor)) > 1].tolist())
        self._start((job for job in self._all if job not in flexible), None, BY_COST)
        if resolve(self._search, FOREVER, PROOF_PATIENCE, PROVING) == EXHAUSTED:
            self._trouble = Counter((self._search.stuck_first, self._search.stuck_second))
            raise self._failure("the problem is infeasible", proven=True)

    def _failure(self, verdict: str, proven: bool) -> NoScheduleError:
        worst = sorted(job for job, _ in self._trouble.most_common(2))
        jobs = tuple(job for job in worst if job < self._own_jobs)
        if len(jobs) == 2:
            verdict += f": jobs {jobs[0]} and {jobs[1]} stand in each other's way"
        elif jobs:
            verdict += f": job {jobs[0]} cannot get through in time"
        return NoScheduleError(verdict, proven, jobs)
