"""A replay's findings for the terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

from dispatcher.replay.report.markup import percent


def describe(summary: dict[str, Any]) -> Iterator[str]:
    yield (
        f"{summary['area']}: events applied {summary['events_applied']}, refused "
        f"{summary['events_rejected']}; plans kept {summary['plans']}, not found "
        f"{summary['planning_failures']}"
    )
    recorded = summary["recorded"]
    if recorded["trains"]:
        yield (
            f"Recorded: {percent(recorded['punctuality'])} of {recorded['trains']} trains within "
            f"5 min, TFD+3 {recorded['tfd3_seconds']} s"
        )
        yield (
            f"Time lost: {summary['primary_seconds']} s primary, "
            f"{summary['knock_on_seconds']} s knock-on"
        )
    else:
        yield f"Last plan: TFD+3 {summary['objective']} s"
    if summary["forecast_pairs"]:
        yield (
            f"Forecast error: {summary['forecast_mae_seconds']} s against "
            f"{summary['persistence_mae_seconds']} s for persistence, "
            f"on {summary['forecast_pairs']} pairs"
        )
    if summary["counterfactual"]:
        yield f"{'Simulated':<22}{'TFD+3 (s)':>10}{'Within 5 min':>14}{'Search saves':>14}"
        for name, f in summary["counterfactual"].items():
            saves = percent(f["search_saves_share"]) if "search_saves_share" in f else ""
            yield f"{name:<22}{f['tfd3_seconds']:>10}{percent(f['punctuality']):>14}{saves:>14}"
        for figures in summary["counterfactual"].values():
            yield from about_proposals(figures)


def about_proposals(figures: Mapping[str, Any]) -> Iterator[str]:
    if "proposals_save_share" in figures:
        yield (
            f"Proposals accepted: {figures['proposals_accepted']}, with "
            f"{figures['unserved_stops']} stops not served. With those priced in, they save "
            f"{percent(figures['proposals_save_share'] or 0)} against the search alone"
        )
