"""Each method fills an archive of plans, from which the result is drawn."""

import random
from collections import Counter
from collections.abc import Callable
from functools import partial

from models.cores.hybrid_flow.archive import Archive
from models.cores.hybrid_flow.branching import branch_and_bound
from models.cores.hybrid_flow.exact import exact_front
from models.cores.hybrid_flow.plant import Plant
from models.cores.hybrid_flow.problem import HybridFlowProblem, HybridFlowResult
from models.cores.hybrid_flow.search import improve, wander
from models.cores.interface import Options

FEW_JOBS = 10
MOST_JOBS_PROVED = 8

Filler = Callable[[Archive, Options], bool]
"""Adds plans, and says whether no chromosome can beat them."""


def _auto(problem: HybridFlowProblem, options: Options) -> HybridFlowResult:
    """Local search; the exact front where few jobs are left; and local search until time is up."""
    archive = Archive(Plant(problem))
    whole = _local_search(archive, options)
    past = Counter(work.job for work in problem.started)
    left = sum(past[job.id] < len(problem.stages) for job in problem.jobs)
    proven = left <= MOST_JOBS_PROVED and exact_front(archive, options.share(0.7))
    draws = random.Random(options.seed + 1)
    while not (proven or options.expired()):
        wander(archive, options, draws)
    result = archive.result(whole or proven)
    proof = {"optimal": True, "bound": result.front[0].makespan}
    return result.model_copy(update=proof) if proven else result


def _local_search(archive: Archive, options: Options) -> bool:
    plant = archive.plant
    small = len(plant.waiting) <= FEW_JOBS and len(plant.mixers) <= 3
    whole = small and branch_and_bound(archive, options)
    improve(archive, options)
    return whole


def _nsga2(archive: Archive, options: Options) -> bool:
    # pymoo takes a second to import, and only this method needs it.
    from models.cores.hybrid_flow.genetic import evolve

    if len(archive.plant.waiting) < 2:
        return branch_and_bound(archive, options)
    evolve(archive, options)
    return False


def _random(archive: Archive, options: Options) -> bool:
    """The baseline: as many random chromosomes as NSGA-II decodes."""
    plant, draws = archive.plant, random.Random(options.seed)
    for _ in range(plant.problem.genetic.population * plant.problem.genetic.generations):
        archive.add(plant.plan_of(draws.sample(plant.waiting, len(plant.waiting))))
        if options.expired():
            break
    return False


def _solve(fill: Filler, problem: HybridFlowProblem, options: Options) -> HybridFlowResult:
    archive = Archive(Plant(problem))
    return archive.result(fill(archive, options))


_FILLERS: dict[str, Filler] = {
    "local-search": _local_search,
    "nsga2": _nsga2,
    "branch-and-bound": branch_and_bound,
    "random": _random,
}
METHODS: dict[str, Callable[[HybridFlowProblem, Options], HybridFlowResult]] = {
    "auto": _auto,
    **{name: partial(_solve, fill) for name, fill in _FILLERS.items()},
}
