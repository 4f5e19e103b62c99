"""The default of the cores that sequence: annealing, and the MIP where the case is small."""

from collections.abc import Iterable
from typing import NamedTuple

from models.cores.effort import search_and_prove
from models.cores.interface import Options
from models.cores.sequencing.annealing import anneal
from models.cores.sequencing.bounds import lower_bound
from models.cores.sequencing.disjunctive import solve_exactly
from models.cores.sequencing.network import Choice, Network
from models.cores.sequencing.timing import EPSILON, Timed


class Bounded(NamedTuple):
    schedule: Timed
    bound: float

    def is_proven(self) -> bool:
        return bool(self.schedule.score[1] <= self.bound + EPSILON)


def anneal_and_prove(network: Network, starts: Iterable[Choice], options: Options) -> Bounded:
    def search(best: Bounded | None, options: Options) -> Bounded:
        if best is None:
            return Bounded(anneal(network, starts, options), lower_bound(network))
        return best._replace(schedule=anneal(network, [best.schedule.choice()], options))

    def prove(best: Bounded, options: Options) -> Bounded:
        return Bounded(*solve_exactly(network, best.schedule, options))

    return search_and_prove(search, prove, Bounded.is_proven, len(network), options)
