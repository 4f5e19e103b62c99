"""The core's methods."""

from collections.abc import Iterator

from models.cores.interface import Options
from models.cores.sequencing.annealing import anneal
from models.cores.sequencing.bounds import lower_bound
from models.cores.sequencing.disjunctive import solve_exactly
from models.cores.sequencing.network import Choice, Network
from models.cores.sequencing.solving import anneal_and_prove
from models.cores.sequencing.timing import EPSILON, Timed, timed
from models.cores.workflow.comparison import measure, ranking
from models.cores.workflow.problem import WorkflowProblem, WorkflowResult
from models.cores.workflow.strategies import STRATEGIES, run_strategy


def auto(problem: WorkflowProblem, options: Options) -> WorkflowResult:
    network = problem.network()
    best, bound = anneal_and_prove(network, _starts(network, options), options)
    return _result(problem, network, best, bound=bound)


def annealing(problem: WorkflowProblem, options: Options) -> WorkflowResult:
    network = problem.network()
    return _result(problem, network, anneal(network, _starts(network, options), options))


def mip(problem: WorkflowProblem, options: Options) -> WorkflowResult:
    network = problem.network()
    known = anneal(network, _starts(network, options), options.share(0.2))
    return _result(problem, network, *solve_exactly(network, known, options))


def strategy(name: str, problem: WorkflowProblem, options: Options) -> WorkflowResult:
    network = problem.network()
    choice = run_strategy(name, network, problem.insertion, options.seed)
    return _result(problem, network, timed(network, choice))


def portfolio(problem: WorkflowProblem, options: Options) -> WorkflowResult:
    """The shortest of the six strategies' schedules, with their ranking."""
    results = {name: strategy(name, problem, options) for name in STRATEGIES}
    standings = ranking([{name: result.metrics for name, result in results.items()}])
    best = min(results.values(), key=lambda result: result.objective)
    return best.model_copy(update={"ranking": standings})


def _starts(network: Network, options: Options) -> Iterator[Choice]:
    for name in STRATEGIES:
        yield run_strategy(name, network, True, options.seed)
        if options.expired():
            return
    # Where transfers outweigh the work, no strategy thinks of leaving the other processors idle.
    fewest = [k for k in range(len(network.machines)) if all(k in able for able in network.able)]
    if len(network) and fewest:
        machine = network.fastest()
        machine[:] = min(fewest, key=lambda k: network.arrays.duration[:, k].sum())
        yield Choice(machine.argsort(kind="stable"), machine)


def _result(
    problem: WorkflowProblem, network: Network, best: Timed, bound: float | None = None
) -> WorkflowResult:
    tasks = network.tasks(best.machine, best.start)
    metrics = measure(problem, tasks)
    bound = min(metrics.makespan, lower_bound(network) if bound is None else bound)
    return WorkflowResult(
        objective=metrics.makespan,
        bound=bound,
        optimal=metrics.makespan <= bound + EPSILON,
        tasks=tasks,
        metrics=metrics,
    )
