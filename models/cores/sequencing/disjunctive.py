"""Manne's disjunctive MIP, with a choice of machines and transfers between them."""

from itertools import combinations

import numpy as np

from models.cores.interface import Options
from models.cores.sequencing.bounds import heads, lower_bound
from models.cores.sequencing.network import Choice, Network
from models.cores.sequencing.timing import EPSILON, Timed, rank, timed
from models.errors import InputError
from models.exact.mip import Linear, Model, Solution, solve, total

MOST_OPERATIONS = 300
"""The model has a binary for each pair, and beyond this takes longer to build than it is worth."""


def solve_exactly(network: Network, known: Timed, options: Options) -> tuple[Timed, float]:
    """The least total lateness, then the least objective; and a bound on that objective."""
    if len(network) > MOST_OPERATIONS:
        raise InputError(f"the MIP takes {MOST_OPERATIONS} operations at most, not {len(network)}")
    bound = lower_bound(network)
    if not len(network) or options.expired() or known.score[1] <= bound + EPSILON:
        return known, bound
    model = _Formulation(network, known)
    if known.score[0] > EPSILON:
        known, solution = model.minimise(model.lateness, known, options)
        if not solution.optimal:
            return known, bound
    model.mip.add(model.lateness <= float(known.score[0]))
    best, solution = model.minimise(model.objective, known, options)
    proven = solution.optimal and best.score[1] <= solution.objective * (1 + 1e-6) + 1e-4
    return best, float(best.score[1]) if proven else max(bound, solution.bound)


class _Formulation:
    def __init__(self, network: Network, known: Timed) -> None:
        self.network, self.known, self.mip = network, known, Model()
        latest = self._horizon()
        self.start = [self.mip.continuous(head, max(head, latest)) for head in heads(network)]
        self.on = [self._select_one_machine(op) for op in range(len(network))]
        self.end = [
            start + total(duration * on[k] for k, duration in able.items())
            for start, on, able in zip(self.start, self.on, network.able, strict=True)
        ]
        self._follow_predecessors()
        self._avoid_closures()
        self._take_turns()
        self.lateness, self.objective = self._goals()

    def minimise(self, goal: Linear, known: Timed, options: Options) -> tuple[Timed, Solution]:
        self.mip.minimise(goal)
        solution = solve(self.mip, time_limit=options.remaining())
        if solution.values is None:
            return known, solution
        # The solver's times are only good to its tolerance, so its orders are timed afresh.
        middle = [solution.value(s + e) for s, e in zip(self.start, self.end, strict=True)]
        for op, arcs in enumerate(self.network.before):
            middle[op] = max([middle[op], *(middle[before] for before, _ in arcs)])
        machine = [max(on, key=lambda k: solution.value(on[k])) for on in self.on]
        choice = Choice(np.argsort(middle, kind="stable"), np.array(machine, dtype=np.int64))
        return min(known, timed(self.network, choice), key=rank), solution

    def _horizon(self) -> float:
        net = self.network.arrays
        if net.makespan and self.known.score[0] == 0:
            return float(self.known.score[1])
        work = sum(max(able.values()) for able in self.network.able)
        transfers = net.transfer.sum() * net.coefficient.max()
        return float(max(net.ready.max(), net.closed.max(initial=0)) + work + transfers)

    def _select_one_machine(self, op: int) -> dict[int, Linear]:
        able, was = self.network.able[op], self.known.machine[op]
        if len(able) == 1:
            on = dict.fromkeys(able, Linear(constant=1))
        else:
            on = {k: self.mip.binary(start=float(k == was)) for k in able}
            self.mip.add(total(on.values()) == 1)
        ready = self.network.arrays.ready[op].tolist()
        self.mip.add(self.start[op] >= total(ready[k] * on[k] for k in able))
        return on

    def _follow_predecessors(self) -> None:
        coefficient = self.network.arrays.coefficient.tolist()
        for op, arcs in enumerate(self.network.before):
            for before, transfer in arcs:
                self.mip.add(self.start[op] >= self.end[before])
                for source, there in self.on[before].items() if transfer else ():
                    rate = total(coefficient[source][k] * on for k, on in self.on[op].items())
                    waived = max(coefficient[source]) * (1 - there)
                    self.mip.add(self.start[op] >= self.end[before] + transfer * (rate - waived))

    def _avoid_closures(self) -> None:
        for op in range(len(self.network)):
            for machine, held in self._holds(op).items():
                for start, end in self.network.closed[machine]:
                    first = self.mip.binary(start=float(self.known.end[op] <= start))
                    self.mip.add(self.end[op] <= start, unless=2 - first - held)
                    self.mip.add(self.start[op] >= end, unless=1 + first - held)

    def _take_turns(self) -> None:
        ancestors: list[set[int]] = []
        for arcs in self.network.before:
            ancestors.append({a for before, _ in arcs for a in (before, *ancestors[before])})
        holds = [self._holds(op) for op in range(len(self.network))]
        position = np.argsort(self.known.order)
        for a, b in combinations(range(len(self.network)), 2):
            if a in ancestors[b] or not (shared := holds[a].keys() & holds[b].keys()):
                continue
            first = self.mip.binary(start=float(position[a] < position[b]))
            for machine in shared:
                apart = 2 - holds[a][machine] - holds[b][machine]
                self.mip.add(self.start[b] >= self.end[a], unless=apart + 1 - first)
                self.mip.add(self.start[a] >= self.end[b], unless=apart + first)

    def _goals(self) -> tuple[Linear, Linear]:
        net = self.network.arrays
        done = [self.mip.continuous(past) for past in net.past_end.tolist()]
        for op, job in enumerate(net.job.tolist()):
            if not self.network.after[op]:
                self.mip.add(done[job] >= self.end[op])
        late = []
        for end, deadline in zip(done, net.deadline.tolist(), strict=True):
            if deadline < np.inf:
                late.append(self.mip.continuous())
                self.mip.add(late[-1] >= end - deadline)
        if not net.makespan:
            return total(late), total(done)
        makespan = self.mip.continuous(lower_bound(self.network))
        for end in done:
            self.mip.add(makespan >= end)
        return total(late), makespan

    def _holds(self, op: int) -> dict[int, Linear]:
        return {**self.on[op], **dict.fromkeys(self.network.also[op], Linear(constant=1))}
