"""The core's methods."""

import numpy as np

from models.cores.continuous_time import procedures
from models.cores.continuous_time.problem import OrdersProblem, OrdersResult
from models.cores.interface import Options
from models.cores.names import listed
from models.cores.sequencing.annealing import anneal
from models.cores.sequencing.bounds import heads, lower_bound
from models.cores.sequencing.disjunctive import solve_exactly
from models.cores.sequencing.listing import list_schedule
from models.cores.sequencing.network import Choice, Network
from models.cores.sequencing.solving import anneal_and_prove
from models.cores.sequencing.timing import EPSILON, Timed


def auto(problem: OrdersProblem, options: Options) -> OrdersResult:
    network = problem.network()
    best, bound = anneal_and_prove(network, _starts(network), options)
    return _result(problem, network, best, bound=bound)


def annealing(problem: OrdersProblem, options: Options) -> OrdersResult:
    network = problem.network()
    return _result(problem, network, anneal(network, _starts(network), options))


def mip(problem: OrdersProblem, options: Options) -> OrdersResult:
    network = problem.network()
    known = anneal(network, _starts(network), options.share(0.2))
    best, bound = solve_exactly(network, known, options)
    return _result(problem, network, best, bound=bound)


def swap_walk(problem: OrdersProblem, options: Options) -> OrdersResult:
    network = problem.network()
    return _result(problem, network, *procedures.swap_walk(network, options))


def gradient(problem: OrdersProblem, options: Options) -> OrdersResult:
    network = problem.network()
    return _result(problem, network, *procedures.gradient(network, options))


def multistart(problem: OrdersProblem, options: Options) -> OrdersResult:
    network = problem.network()
    found = procedures.multistart(network, options, problem.starts_per_operation)
    return _result(problem, network, *found)


def _starts(network: Network) -> list[Choice]:
    """In a row; and filling gaps by deadline, by earliest possible end, and by earliest start."""
    net, head = network.arrays, np.array(heads(network))
    soonest = net.past_end.copy()
    np.maximum.at(soonest, net.job, head + net.duration.min(axis=1, initial=np.inf))
    keys = (np.minimum(net.deadline, 1e15)[net.job], soonest[net.job], head)
    row = Choice(procedures.in_a_row(network), network.fastest())
    return [row, *(list_schedule(network, (-key).tolist()) for key in keys)]


def _result(
    problem: OrdersProblem,
    network: Network,
    best: Timed,
    tried: int | None = None,
    bound: float | None = None,
) -> OrdersResult:
    finishes = dict(zip((job.id for job in problem.jobs), best.job_end.tolist(), strict=True))
    objective = sum(finishes.values())
    bound = min(objective, lower_bound(network) if bound is None else bound)
    late = {
        job.id: finishes[job.id] - job.deadline
        for job in problem.jobs
        if job.deadline is not None and finishes[job.id] > job.deadline + EPSILON
    }
    optimal = objective <= bound + EPSILON
    return OrdersResult(
        objective=objective,
        bound=bound,
        optimal=optimal,
        notes=[_missed_deadlines(late, optimal)] if late else [],
        tasks=network.tasks(best.machine, best.start),
        finishes=finishes,
        makespan=max(finishes.values(), default=0),
        late=late,
        schedules_tried=tried,
    )


def _missed_deadlines(late: dict[str, float], proven: bool) -> str:
    verdict = "The deadlines cannot all be met" if proven else "No plan found meets the deadlines"
    misses = listed(f'job "{job}" is {amount:g} late' for job, amount in late.items())
    return f"{verdict}: {misses}."
