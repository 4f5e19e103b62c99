"""A study's results as a table, for its page and for the terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

from dispatcher.replay.report.markup import bar, document, note, percent, section, table

HEAD = "Strategy", "Mean TFD+3 (s)", "Search saves (s)", "Share", "Won/tied/lost", "Within 5 min"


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
            table((HEAD[0], "", *HEAD[1:], "Unfinished"), rows, words=2),
        ),
    )


def describe(summary: Mapping[str, Any]) -> Iterator[str]:
    rows = [HEAD, *_rows(summary["results"])]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for name, *cells in rows:
        yield "  ".join((name.ljust(first), *map(str.rjust, cells, widths)))
    for name, result in summary["results"].items():
        if result["unfinished"] or result["planning_failures"]:
            counts = result["unfinished"], result["planning_failures"]
            yield "{}: trains unfinished {}, plans not found {}".format(name, *counts)


def _rows(results: Mapping[str, Any]) -> Iterator[tuple[str, ...]]:
    for name, result in sorted(results.items(), key=lambda item: item[1]["tfd3_seconds"]["mean"]):
        saving = "", "", ""
        if saves := result.get("search_saves"):
            record = f"{saves['better']}/{saves['equal']}/{saves['worse']}"
            saving = _interval(saves["tfd3_seconds"]), percent(saves["share"]), record
        punctual = percent(result["punctuality"]["mean"])
        yield name, _interval(result["tfd3_seconds"]), *saving, punctual


def _interval(estimate: Mapping[str, Any]) -> str:
    mean, high = estimate["mean"], estimate["high"]
    return f"{mean:.0f}" if high is None else f"{mean:.0f} ± {high - mean:.0f}"
