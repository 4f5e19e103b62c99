"""A study's results as a table, for its page and for the terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

from dispatcher.replay.counterfactual.trial import LEFT_ALONE
from dispatcher.replay.report.markup import bar, document, note, percent, section, table
from dispatcher.replay.report.text import about_proposals
from dispatcher.study.estimates import SUMO_AVERAGED

HEAD = "Strategy", "Mean TFD+3 (s)", "Search saves (s)", "Share", "Won/tied/lost", "Within 5 min"
SUMO_HEAD = "Unplanned stops", "Traction (kWh)"


def study_page(summary: Mapping[str, Any]) -> str:
    settings, results = summary["settings"], summary["results"]
    means = {name: result["tfd3_seconds"]["mean"] for name, result in results.items()}
    rows = (
        (name, bar(max(means.values()), 0, means[name]), *cells, results[name]["unfinished"])
        for name, *cells in _rows(results)
    )
    return document(
        f"Study of {', '.join(dict.fromkeys(settings['areas']))}",
        note("; ".join(f"{k} {v}" for k, v in settings.items() if v is not None and k != "areas")),
        section(
            "The strategies in closed loop",
            note(
                "Every strategy met the same days in the same simulator. Savings are paired by "
                "day, and ± is the 95% confidence interval of the mean. runs.csv has each day."
            ),
            table((HEAD[0], "", *_head(results)[1:], "Unfinished"), rows, words=2),
            *map(note, _troubles(results)),
        ),
    )


def describe(summary: Mapping[str, Any]) -> Iterator[str]:
    rows = [_head(summary["results"]), *_rows(summary["results"])]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for name, *cells in rows:
        yield "  ".join((name.ljust(first), *map(str.rjust, cells, widths)))
    yield from _troubles(summary["results"])


def _head(results: Mapping[str, Any]) -> tuple[str, ...]:
    return HEAD + SUMO_HEAD * any("traction_kwh" in result for result in results.values())


def _troubles(results: Mapping[str, Any]) -> Iterator[str]:
    for name, result in results.items():
        yield from about_proposals(result)
        if result["unfinished"] or result["planning_failures"]:
            counts = result["unfinished"], result["planning_failures"]
            yield "{}: trains unfinished {}, plans not found {}".format(name, *counts)
        if name == LEFT_ALONE and result["unfinished"]:
            yield f"{name}: the days on which it jammed count in its mean, but not in the saving"
        if result.get("emergency_stops") or result.get("collisions"):
            counts = result["emergency_stops"], result["collisions"]
            yield "{}: emergency stops {}, collisions {}".format(name, *counts)


def _rows(results: Mapping[str, Any]) -> Iterator[tuple[str, ...]]:
    for name, result in sorted(results.items(), key=lambda item: item[1]["tfd3_seconds"]["mean"]):
        saving = "", "", ""
        if saves := result.get("search_saves"):
            record = f"{saves['better']}/{saves['equal']}/{saves['worse']}"
            saving = _interval(saves["tfd3_seconds"]), percent(saves["share"]), record
        punctual = percent(result["punctuality"]["mean"])
        driving = (f"{result[f]['mean']:.1f}" for f in SUMO_AVERAGED if f in result)
        yield name, _interval(result["tfd3_seconds"]), *saving, punctual, *driving


def _interval(estimate: Mapping[str, Any]) -> str:
    mean, high = estimate["mean"], estimate["high"]
    return f"{mean:.0f}" if high is None else f"{mean:.0f} ± {high - mean:.0f}"
