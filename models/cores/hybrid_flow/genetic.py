"""The paper's NSGA-II, on pymoo. A chromosome is a permutation of the waiting jobs."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import ElementwiseProblem

from models.cores.hybrid_flow.archive import Archive
from models.cores.hybrid_flow.operators import CROSSOVERS, MUTATIONS
from models.cores.hybrid_flow.plant import Plant
from models.cores.interface import Options


class _Decoding(ElementwiseProblem):
    def __init__(self, archive: Archive, options: Options) -> None:
        super().__init__(n_var=len(archive.plant.waiting), n_obj=2, vtype=int)
        self.archive, self.options = archive, options

    def _evaluate(self, genes: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        plant = self.archive.plant
        if self.archive.plans and self.options.expired():
            out["F"] = list(max(self.archive.plans))
        else:
            chromosome = [plant.waiting[gene] for gene in genes.tolist()]
            out["F"] = list(self.archive.add(plant.plan_of(chromosome)))


class _Crossing(Crossover):
    def __init__(self, name: str, probability: float, draws: np.random.Generator) -> None:
        super().__init__(2, 2, prob=probability)
        self.cross, self.draws = CROSSOVERS[name], draws

    def _do(self, problem: Any, parents: Any, *_: Any, **__: Any) -> Any:
        children = np.empty_like(parents)
        for at, (mother, father) in enumerate(zip(*parents.tolist(), strict=True)):
            cuts = sorted(self.draws.choice(len(mother) + 1, 2, replace=False).tolist())
            children[:, at] = self.cross(mother, father, *cuts), self.cross(father, mother, *cuts)
        return children


class _Mutating(Mutation):
    def __init__(self, name: str, probability: float, draws: np.random.Generator) -> None:
        super().__init__(prob=probability)
        self.mutate, self.draws = MUTATIONS[name], draws

    def _do(self, problem: Any, chromosomes: Any, *_: Any, **__: Any) -> Any:
        return np.array([self.mutate(genes, self.draws) for genes in chromosomes.tolist()])


def evolve(archive: Archive, options: Options) -> None:
    """Every chromosome that is decoded is offered to the archive."""
    plant, draws = archive.plant, np.random.default_rng(options.seed)
    settings = plant.problem.genetic
    first = _inherited(plant, options)[: settings.population // 2]
    first += [
        draws.permutation(len(plant.waiting)) for _ in range(settings.population - len(first))
    ]
    algorithm = NSGA2(
        pop_size=settings.population,
        sampling=np.array(first),
        crossover=_Crossing(settings.crossover, settings.crossover_probability, draws),
        mutation=_Mutating(settings.mutation, settings.mutation_probability, draws),
        eliminate_duplicates=False,
    )
    algorithm.tournament_type = "comp_by_rank_and_crowding"
    ending = ("n_gen", settings.generations)
    algorithm.setup(_Decoding(archive, options), termination=ending, seed=options.seed)
    while algorithm.has_next() and not (archive.plans and options.expired()):
        algorithm.next()


def _inherited(plant: Plant, options: Options) -> list[Any]:
    """The last front's orders, with new jobs at the end."""
    names = [plant.problem.jobs[job].id for job in plant.waiting]
    chromosomes = []
    for point in options.previous.front if options.previous else ():
        rank = {name: at for at, name in enumerate(point.order)}
        chromosomes.append(np.argsort([rank.get(name, len(rank)) for name in names], kind="stable"))
    return chromosomes
