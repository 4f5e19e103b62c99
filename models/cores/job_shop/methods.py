"""The core's methods."""

import math

from models.cores.interface import Options
from models.cores.job_shop.problem import JobShopProblem, JobShopResult, result_of
from models.cores.job_shop.reinsertion import applies_to, compile_reinsertion, reinsert
from models.cores.job_shop.tabu import compile_tabu, tabu_search
from models.cores.sequencing.bounds import lower_bound
from models.errors import InputError


def auto(problem: JobShopProblem, options: Options) -> JobShopResult:
    return tabu(problem, options) if problem.is_classic() else reinsertion(problem, options)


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
