"""The core's methods."""

import math
from dataclasses import replace
from functools import partial

from models.cores.effort import search_and_prove
from models.cores.interface import Options
from models.cores.job_shop.exact import solve_exactly
from models.cores.job_shop.problem import JobShopProblem, JobShopResult, result_of
from models.cores.job_shop.reinsertion import applies_to, compile_reinsertion, reinsert
from models.cores.job_shop.tabu import compile_tabu, tabu_search
from models.cores.sequencing.bounds import lower_bound
from models.errors import InputError


def auto(problem: JobShopProblem, options: Options) -> JobShopResult:
    method = tabu if problem.is_classic() else reinsertion
    options = options.after(partial(_compile_for, problem))

    def search(best: JobShopResult | None, options: Options) -> JobShopResult:
        if best is None:
            return method(problem, options)
        found = method(problem, replace(options, previous=best))
        tasks = (found if found.objective < best.objective else best).tasks
        return result_of(problem, tasks, max(best.bound or 0, found.bound or 0))

    waiting = sum(len(job.operations) for job in problem.jobs) - len(problem.started)
    prove = partial(solve_exactly, problem)
    return search_and_prove(search, prove, lambda best: best.optimal, waiting, options)


def _compile_for(problem: JobShopProblem) -> None:
    if problem.is_classic():
        compile_tabu()
    elif applies_to(problem):
        compile_reinsertion()
    else:
        from models.engine.solver import compile_kernels

        compile_kernels()


def tabu(problem: JobShopProblem, options: Options) -> JobShopResult:
    if not problem.is_classic():
        raise InputError(
            "the tabu search needs buffers, one machine for each operation and the makespan; "
            'use the method "engine"'
        )
    options = options.after(compile_tabu)
    network = problem.network()
    bound = math.ceil(lower_bound(network))
    starts = tabu_search(network, bound, options)
    return result_of(problem, network.tasks(network.fastest(), starts), bound)


def reinsertion(problem: JobShopProblem, options: Options) -> JobShopResult:
    if not applies_to(problem):
        return engine(problem, options)
    options = options.after(compile_reinsertion)
    network = problem.network()
    bound = math.ceil(lower_bound(network))
    starts = reinsert(problem, network, bound, options)
    return result_of(problem, network.tasks(network.fastest(), starts), bound)


def engine(problem: JobShopProblem, options: Options) -> JobShopResult:
    # Imported here, so that a classic shop need not wait for the engine's kernels.
    from models.cores.job_shop.on_engine import solve_on_engine

    return solve_on_engine(problem, options)
