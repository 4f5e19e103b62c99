"""The cases of Mogale et al. (2018), and random networks in the range of their largest."""

from collections.abc import Sequence

import numpy as np

from models.cores.facility.problem import FacilityProblem, Site


def network(
    prices: Sequence[float],
    costs: Sequence[float],
    transport: Sequence[Sequence[float]],
    supply: float = 2000,
) -> FacilityProblem:
    """Sites "1", "2", ... with the paper's demand and intake."""
    ids = [str(number + 1) for number in range(len(prices))]
    sites = [
        Site(id=name, supply=supply, cost=cost, price=price, demand=(1000, 2000), intake=2000)
        for name, price, cost in zip(ids, prices, costs, strict=True)
    ]
    lanes = {
        origin: {to: cost for to, cost in zip(ids, row, strict=True) if to != origin}
        for origin, row in zip(ids, transport, strict=True)
    }
    return FacilityProblem(sites=sites, transport=lanes)


def two_sites() -> FacilityProblem:
    return network([110, 80], [40, 65], [[0, 30], [25, 0]])


def four_sites() -> FacilityProblem:
    transport = [[0, 30, 24, 45], [25, 0, 32, 56], [21, 28, 0, 58], [56, 68, 43, 0]]
    return network([110, 80, 140, 120], [40, 65, 77, 47], transport)


def random_network(sites: int, seed: int, supply: float = 2000) -> FacilityProblem:
    random = np.random.default_rng(seed)
    return network(
        random.integers(80, 141, sites).tolist(),
        random.integers(40, 78, sites).tolist(),
        random.integers(13, 61, (sites, sites)).tolist(),
        supply,
    )
