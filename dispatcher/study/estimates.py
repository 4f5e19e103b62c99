"""Means over the days of a study, with their confidence intervals."""

from collections.abc import Mapping, Sequence
from math import sqrt
from statistics import fmean, stdev
from typing import Any

from scipy.special import stdtrit

from dispatcher.planning.settings import SEARCH
from dispatcher.replay.counterfactual.comparison import is_comparable, worth_of_proposals
from dispatcher.replay.counterfactual.trial import ACCEPTING

CONFIDENCE = 0.95
AVERAGED = "tfd3_seconds", "total_delay_seconds", "max_delay_seconds", "punctuality"
SUMMED = "unfinished", "deadlock_recoveries", "planning_failures"
SUMO_AVERAGED = "unplanned_stops", "traction_kwh"
SUMO_SUMMED = "emergency_stops", "collisions", "declined_plans"

Figures = Mapping[str, Any]


def estimate(values: Sequence[float]) -> dict[str, float | None]:
    """Student's interval for the mean. One value has none."""
    if len(values) < 2:
        return {"mean": values[0] if values else None, "low": None, "high": None}
    mean, error = fmean(values), stdev(values) / sqrt(len(values))
    reach = float(stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2)) * error
    return {"mean": round(mean, 4), "low": round(mean - reach, 4), "high": round(mean + reach, 4)}


def results_of(by_strategy: Mapping[str, Sequence[Figures]]) -> dict[str, dict[str, Any]]:
    """Each strategy has the same days, in the same order."""
    results = {}
    for name, days in by_strategy.items():
        result: dict[str, Any] = {"runs": len(days)}
        result |= {f: estimate([day[f] for day in days if day[f] is not None]) for f in AVERAGED}
        result |= {figure: sum(day[figure] for day in days) for figure in SUMMED}
        result |= {f: estimate([day[f] for day in days]) for f in SUMO_AVERAGED if f in days[0]}
        result |= {f: sum(day[f] for day in days) for f in SUMO_SUMMED if f in days[0]}
        if SEARCH in by_strategy and name != SEARCH:
            both = zip(days, by_strategy[SEARCH], strict=True)
            if pairs := [pair for pair in both if is_comparable(name, pair[0])]:
                result["search_saves"] = _saving(*zip(*pairs, strict=True))
        if SEARCH in by_strategy and name == ACCEPTING:
            result |= worth_of_proposals(days, by_strategy[SEARCH])
        results[name] = result
    return results


def _saving(days: Sequence[Figures], searched: Sequence[Figures]) -> dict[str, Any]:
    """Day by day, as days differ far more than strategies do."""
    gains = [a["tfd3_seconds"] - b["tfd3_seconds"] for a, b in zip(days, searched, strict=True)]
    total = sum(day["tfd3_seconds"] for day in days)
    return {
        "tfd3_seconds": estimate(gains),
        "share": round(sum(gains) / total, 4) if total else None,
        "better": sum(gain > 0 for gain in gains),
        "equal": gains.count(0),
        "worse": sum(gain < 0 for gain in gains),
    }
