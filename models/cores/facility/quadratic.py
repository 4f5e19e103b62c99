"""The default method: the quadratic programme, solved as a short series of linear ones.

Each market's revenue is replaced by chords, which are short around its present delivery and
shrink until they are far below a unit. Where demand is certain, the first programme is exact.
HiGHS's own quadratic solver stalls on a hundred sites, as the many equal lane costs are degenerate.
"""

from collections.abc import Callable

import highspy
import numpy as np
from scipy import sparse

from models.cores.facility.markets import Floats, Markets
from models.cores.facility.transport import capacity_rows

MARKS = np.arange(-8, 9)
"""The ends of the short chords, in chord lengths from the present delivery."""
SHRINK = 4
FINEST = 1e-9
"""The last chord length, as a share of the range of demand."""


class ChordProgramme:
    """The lanes, and for each market a fixed number of chords of its revenue."""

    def __init__(self, markets: Markets) -> None:
        self._sites = len(markets.price)
        self._plant, self._market = np.nonzero(markets.useful)
        self._highs = _programme(markets, self._plant, self._market)
        self._chords = np.arange(len(self._plant), self._highs.getNumCol(), dtype=np.int32)

    def solve(self, ends: Floats, slopes: Floats) -> Floats:
        """The best flows, given the chords' ends and slopes by market."""
        highs, chords = self._highs, self._chords
        highs.changeColsCost(len(chords), chords, -slopes.ravel())
        highs.changeColsBounds(len(chords), chords, 0.0 * chords, np.diff(ends, axis=0).ravel())
        highs.run()
        flows = np.zeros((self._sites, self._sites))
        flows[self._plant, self._market] = highs.getSolution().col_value[: len(self._plant)]
        return np.maximum(flows, 0)

    def supply_value(self) -> Floats:
        prices: Floats = np.array(self._highs.getSolution().row_dual[: self._sites])
        return np.maximum(-prices, 0)


def refine_chords(markets: Markets, expired: Callable[[], bool]) -> tuple[Floats, int]:
    """The flows and the number of linear programmes solved."""
    sites, programme = len(markets.price), ChordProgramme(markets)
    sure = np.minimum(markets.low, markets.room)
    at_risk = markets.room - sure
    centre, length = sure + at_risk / 2, 1 / (len(MARKS) - 1)
    flows, rounds = np.zeros((sites, sites)), 0
    while True:
        marks = np.clip(centre + np.outer(MARKS, length * at_risk), sure, markets.room)
        ends = np.vstack((np.zeros(sites), sure, marks, markets.room))
        before = markets.profit(flows)
        flows = programme.solve(ends, markets.marginal_revenue((ends[1:] + ends[:-1]) / 2))
        rounds += 1
        if length < FINEST or not at_risk.any() or expired():
            return flows, rounds
        reached = np.clip(flows.sum(axis=0), sure, markets.room)
        at_edge = (np.abs(reached - centre) > (MARKS[-1] - 0.5) * length * at_risk).any()
        if not at_edge or markets.profit(flows) <= before:
            length /= SHRINK
        centre = reached


def _programme(markets: Markets, plant: np.ndarray, market: np.ndarray) -> highspy.Highs:
    """Lanes, then chords, whose lengths and slopes are left to fill in."""
    sites = len(markets.price)
    sold = sparse.vstack([sparse.csr_array((sites, sites)), -sparse.eye_array(sites)])
    matrix = sparse.hstack(
        [capacity_rows(sites, plant, market), *[sold] * (len(MARKS) + 2)]
    ).tocsc()
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = np.pad(markets.cost[plant, market], (0, lp.num_col_ - len(plant)))
    lp.col_lower_, lp.col_upper_ = np.zeros(lp.num_col_), np.full(lp.num_col_, np.inf)
    lp.row_lower_ = np.concatenate((np.full(sites, -np.inf), np.zeros(sites)))
    lp.row_upper_ = np.concatenate((markets.supply, np.zeros(sites)))
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
    highs.passModel(lp)
    return highs
