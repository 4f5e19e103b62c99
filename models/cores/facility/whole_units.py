"""The best allocation in whole units.

With a chord of the revenue for each unit, the programme is a network flow, whose optimum is whole.
Only the units near the present deliveries get chords of their own. The revenue is concave, so an
allocation that nothing near it beats is the best of all.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.cores.facility.markets import Floats, Markets
from models.cores.facility.quadratic import MARKS, ChordProgramme


class WholeAllocation(NamedTuple):
    flows: Floats
    supply_value: Floats | None
    """Given only if the flows are proven best."""


def in_whole_units(markets: Markets, near: Floats, expired: Callable[[], bool]) -> WholeAllocation:
    room = np.minimum(np.floor(markets.intake), np.ceil(markets.high))
    programme = ChordProgramme(replace(markets, supply=np.floor(markets.supply)))
    centre = np.minimum(near.sum(axis=0).round(), room)
    before = -np.inf
    while True:
        marks = np.clip(centre + MARKS[:, None], 0, room)
        ends = np.vstack((0 * room, 0 * room, marks, room))
        slopes = np.diff(markets.revenue(ends), axis=0) / np.maximum(np.diff(ends, axis=0), 1)
        flows = programme.solve(ends, slopes).round()
        reached = flows.sum(axis=0)
        if (np.abs(reached - centre) < MARKS[-1]).all() or markets.profit(flows) <= before:
            return WholeAllocation(flows, programme.supply_value())
        if expired():
            return WholeAllocation(flows, None)
        centre, before = reached, markets.profit(flows)
