"""A recorded day's primary delays under each strategy, and the recording beside them as a check."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from dispatcher.planning import Settings
from dispatcher.planning.settings import SEARCH
from dispatcher.replay.counterfactual.scenario import Scenario
from dispatcher.replay.counterfactual.trial import ACCEPTING, BUILT_IN, LEFT_ALONE, Result, Trial
from dispatcher.replay.counterfactual.workers import run_trials, usable_cores
from dispatcher.replay.trips import Trips, delays_where_recorded, measures


@dataclass(frozen=True)
class Contest:
    """How strategies are compared."""

    strategies: Sequence[str]
    work_limit: int = 10_000
    patience: int = 120
    """The least seconds between two plans."""
    workers: int | None = None
    cluster: str | None = None
    simulator: str = BUILT_IN
    follows_advice: bool = True

    def trial(self, scenario: Scenario, settings: Settings, strategy: str) -> Trial:
        is_dispatched = strategy != LEFT_ALONE
        return Trial(
            scenario,
            replace(
                settings,
                strategy=SEARCH if strategy in (LEFT_ALONE, ACCEPTING) else strategy,
                workers=1,
            ),
            self.work_limit,
            self.patience,
            simulator=self.simulator,
            is_dispatched=is_dispatched,
            follows_advice=self.follows_advice or not is_dispatched,
            accepts_proposals=strategy == ACCEPTING,
        )


def compare(
    scenario: Scenario, settings: Settings, contest: Contest, on_result: Callable[[], None]
) -> dict[str, Result]:
    trials = [
        (name, contest.trial(scenario, settings, name)._replace(keeps_trips=True))
        for name in contest.strategies
    ]
    results = {}
    workers = min(len(trials), contest.workers or usable_cores())
    for name, result in run_trials(trials, workers, contest.cluster):
        results[name] = result
        on_result()
    return {name: results[name] for name in contest.strategies}


def is_comparable(strategy: str, figures: Mapping[str, Any]) -> bool:
    """A signaller would undo a jam that SUMO has run into, so it says nothing of a plan's worth.

    Nor does TFD+3 alone, where proposals have cancelled trains.
    """
    if strategy == ACCEPTING:
        return False
    return strategy != LEFT_ALONE or not figures["unfinished"]


def comparison_figures(results: dict[str, Result], recorded: Trips) -> dict[str, dict[str, Any]]:
    """A saving is only ever between two simulated runs."""
    figures = {}
    for name, result in results.items():
        figures[name] = dict(result.figures)
        if SEARCH in results and name != SEARCH and is_comparable(name, result.figures):
            own, search = (results[n].figures["tfd3_seconds"] for n in (name, SEARCH))
            figures[name]["search_saves_seconds"] = own - search
            figures[name]["search_saves_share"] = round(1 - search / own, 4) if own else None
        if SEARCH in results and name == ACCEPTING:
            figures[name] |= worth_of_proposals([result.figures], [results[SEARCH].figures])
        figures[name]["check"] = _check(result.trips, recorded)
    return figures


def worth_of_proposals(
    days: Sequence[Mapping[str, Any]], searched: Sequence[Mapping[str, Any]]
) -> dict[str, Any]:
    """In all, against the search alone on the same days."""
    names = "proposals_accepted", "unserved_stops", "priced_seconds"
    sums = {name: sum(day[name] for day in days) for name in names}
    alone = sum(day["tfd3_seconds"] for day in searched)
    share = round(1 - sums["priced_seconds"] / alone, 4) if alone else None
    return sums | {"proposals_save_share": share}


def _check(trips: Trips, recorded: Trips) -> dict[str, Any]:
    """The simulation, measured only where the recording has a time."""
    errors = [
        abs(same.arrival - passing.arrival)
        for key, trip in recorded.items()
        for passing in trip.passings
        if passing.reported and key in trips and (same := trips[key].at(passing))
    ]
    difference = round(fmean(errors), 1) if errors else None
    return measures(delays_where_recorded(trips, recorded)) | {"arrival_mae_seconds": difference}
