"""The linear programme behind every direction and bound: ship for the most gain within capacity."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from models.cores.facility.markets import Floats, Markets


class Vertex(NamedTuple):
    flows: Floats
    supply_value: Floats
    """What one more unit of each plant's capacity would gain."""


def capacity_rows(sites: int, plant: np.ndarray, market: np.ndarray) -> sparse.csc_array:
    """One column per lane; a row per plant, then a row per market."""
    lanes = np.arange(len(plant))
    where = (np.concatenate((plant, sites + market)), np.tile(lanes, 2))
    return sparse.csc_array((np.ones(2 * len(lanes)), where), shape=(2 * sites, len(lanes)))


def best_vertex(markets: Markets, gain: Floats) -> Vertex:
    sites = len(markets.price)
    flows = np.zeros((sites, sites))
    plant, market = np.nonzero(gain > 0)
    if not len(plant):
        return Vertex(flows, np.zeros(sites))
    found = linprog(
        -gain[plant, market],
        A_ub=capacity_rows(sites, plant, market),
        b_ub=np.concatenate((markets.supply, markets.room)),
    )
    flows[plant, market] = found.x
    return Vertex(flows, np.maximum(-found.ineqlin.marginals[:sites], 0))


def best_vertex_by_benders(markets: Markets, gain: Floats) -> Vertex:
    """The same optimum, with flows between sites in the master and local supply below it.

    A site's subproblem uses what the master leaves of its supply or of its room, whichever is
    less. Its dual therefore has two vertices, and the site needs two cuts at most.
    """
    sites = len(markets.price)
    local_gain = np.maximum(np.diag(gain), 0)
    plant, market = np.nonzero((gain > 0) & ~np.eye(sites, dtype=bool))
    rows = capacity_rows(sites, plant, market).tocsr()
    capacity = np.concatenate((markets.supply, markets.room))
    # The master estimates each site's local flow. Cut r ties that to what row r leaves.
    estimate_of_row = sparse.vstack([sparse.eye_array(sites)] * 2).tocsr()
    cuts = np.zeros(2 * sites, dtype=bool)
    most = np.minimum(markets.supply, markets.room)
    while True:
        found = linprog(
            -np.concatenate((gain[plant, market], local_gain)),
            A_ub=sparse.hstack([rows, sparse.diags_array(cuts.astype(float)) @ estimate_of_row]),
            b_ub=capacity,
            bounds=[(0, None)] * len(plant) + [(0, limit) for limit in most],
        )
        between, estimate = np.split(found.x, [len(plant)])
        left = (capacity - rows @ between).reshape(2, sites)
        local = np.maximum(left.min(axis=0), 0)
        binding = left.argmin(axis=0) * sites + np.arange(sites)
        violated = binding[(local_gain * (estimate - local) > 1e-9) & ~cuts[binding]]
        if not len(violated):
            break
        cuts[violated] = True
    flows = np.diag(np.where(local_gain > 0, local, 0.0))
    flows[plant, market] = between
    return Vertex(flows, np.maximum(-found.ineqlin.marginals[:sites], 0))


def certify(markets: Markets, flows: Floats) -> tuple[float, Floats]:
    """An upper bound on any allocation's profit, by concavity, and the value of each supply."""
    gain = markets.gradient(flows)
    vertex = best_vertex(markets, gain)
    gap = float((gain * (vertex.flows - flows)).sum())
    return markets.profit(flows) + max(gap, 0.0), vertex.supply_value
