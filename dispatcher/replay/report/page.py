"""report.html."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from dispatcher.replay.causes.incidents import by_section
from dispatcher.replay.findings import Findings
from dispatcher.replay.report.markup import (
    Markup,
    bar,
    document,
    minutes,
    note,
    percent,
    section,
    table,
    tag,
)
from dispatcher.replay.report.stories import KINDS, incidents_section, place
from dispatcher.replay.trips import measures
from infrastructure.area import Network
from models.cores.entropy.problem import NodeReport

SECTIONS_LISTED = 15
HOURS_PER_ROW = 2


def report_page(findings: Findings) -> str:
    summary = findings.summary
    start, end = (summary[name][:16].replace("T", " ") for name in ("start", "end"))
    counts = f"Events: {summary['events_applied']:,}. Plans kept: {summary['plans']:,}."
    cards = (tag("div", tag("b", figure), text, class_="card") for figure, text in _cards(summary))
    return document(
        f"Replay of {summary['area']}",
        note(f"{start} to {end}. {counts} Strategy: {summary['strategy']}."),
        tag("div", *cards, class_="cards"),
        _troubles(summary),
        _strategies(summary),
        _punctuality(findings),
        incidents_section(findings),
        _sections(findings),
        _sections_to_watch(findings),
        _forecasts(summary),
        note("The figures are in summary.json and the CSV files beside this page."),
    )


def _cards(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    recorded = summary["recorded"]
    if recorded["trains"]:
        yield percent(recorded["punctuality"]), f"of {recorded['trains']} trains end within 5 min"
        yield f"{minutes(recorded['tfd3_seconds'])} min", "TFD+3: final delays beyond 3 min"
    else:
        yield f"{minutes(summary['objective'])} min", "TFD+3 of the last plan"
    if lost := summary["primary_seconds"] + summary["knock_on_seconds"]:
        yield percent(summary["knock_on_seconds"] / lost), "of the time lost is knock-on delay"
    if summary["forecast_pairs"]:
        against = f"mean forecast error; persistence has {summary['persistence_mae_seconds']:.0f} s"
        yield f"{summary['forecast_mae_seconds']:.0f} s", against


def _troubles(summary: dict[str, Any]) -> Markup | None:
    items = [f"Event {event['id']}: {event['reason']}" for event in summary["rejected"]]
    items += [f"{failure['time']}: {failure['reason']}" for failure in summary["failures"]]
    if not items:
        return None
    counts = summary["events_rejected"], summary["planning_failures"]
    title = tag("h2", "Events refused: {}. Plans not found: {}.".format(*counts))
    return tag("section", title, tag("ul", *(tag("li", item) for item in items)), class_="warning")


def _strategies(summary: dict[str, Any]) -> Markup:
    title, simulated = "What other dispatching would have given", summary["counterfactual"]
    if not simulated:
        return section(title, note("Replay with --counterfactual to simulate each strategy."))
    most = max(figures["tfd3_seconds"] for figures in simulated.values())
    rows = (
        (
            *(name, bar(most, 0, f["tfd3_seconds"]), minutes(f["tfd3_seconds"])),
            percent(f["search_saves_share"]) if "search_saves_share" in f else "",
            *(percent(f["punctuality"]), minutes(f["max_delay_seconds"])),
            *(f["unfinished"], f["deadlock_recoveries"]),
        )
        for name, f in sorted(simulated.items(), key=lambda item: item[1]["tfd3_seconds"])
    )
    head = "Strategy", "", "TFD+3 (min)", "The search saves", "Within 5 min", "Worst (min)"
    return section(
        title,
        note(
            f"In the {summary['simulator']} simulator, trains follow each strategy's plans, and "
            "suffer only the day's primary delays. A strategy learns of each as it happens."
        ),
        table((*head, "Unfinished", "Deadlocks undone"), rows, words=2),
        *_check(summary),
    )


def _check(summary: dict[str, Any]) -> Iterator[Markup]:
    if not summary["recorded"]["trains"]:
        return
    yield tag("h3", "A check on the simulator")
    yield note(
        "The same trains, measured where the recording last saw them. The difference from the "
        "recorded row is not a saving: it also holds all that the simulator does not know, such "
        "as unreported trains, crews and real signalling."
    )
    checks = {f"simulated: {n}": f["check"] for n, f in summary["counterfactual"].items()}
    rows = (
        (
            *(name, f["trains"], minutes(f["tfd3_seconds"]), percent(f["punctuality"])),
            f.get("arrival_mae_seconds"),
        )
        for name, f in ({"recorded": summary["recorded"]} | checks).items()
    )
    yield table(("", "Trains", "TFD+3 (min)", "Within 5 min", "Arrivals differ by (s)"), rows)


def _punctuality(findings: Findings) -> Markup | None:
    periods: dict[tuple[str, int], list[tuple[float, int]]] = defaultdict(list)
    for trip in findings.recorded.values():
        if last := trip.last_reported:
            due = findings.iso(last.planned_arrival)
            hour = int(due[11:13]) // HOURS_PER_ROW * HOURS_PER_ROW
            periods[due[:10], hour].append((trip.weight, last.delay))
    if not periods:
        return None
    figures = {period: measures(periods[period]) for period in sorted(periods)}
    most = max(f["tfd3_seconds"] for f in figures.values())
    rows = (
        (
            *(f"{date} {hour:02}\N{EN DASH}{hour + HOURS_PER_ROW:02}", f["trains"]),
            *(percent(f["punctuality"]), minutes(f["tfd3_seconds"]), bar(most, f["tfd3_seconds"])),
        )
        for (date, hour), f in figures.items()
    )
    return section(
        "Punctuality as recorded",
        note("Each train counts where it was last reported to arrive, at the hour it was due."),
        table(("Hours", "Trains", "Within 5 min", "TFD+3 (min)", ""), rows),
    )


def _sections(findings: Findings) -> Markup | None:
    worst, network = by_section(findings.losses)[:SECTIONS_LISTED], findings.history.area.network
    if not worst:
        return None
    most = worst[0].primary_seconds + worst[0].knock_on_seconds
    rows = (
        (place(network, name), count, minutes(own), minutes(passed), bar(most, own, passed))
        for name, own, passed, count in worst
    )
    return section(
        "Where delay arises",
        note(
            "Time that late trains lost against their fastest run: primary in orange, knock-on in "
            "blue. Trains that enter the area late count at their first station."
        ),
        table(("Section", "Losses", "Primary (min)", "Knock-on (min)", ""), rows),
    )


def _sections_to_watch(findings: Findings) -> Markup | None:
    found, network = findings.watch, findings.history.area.network
    if found is None or found.root is None:
        return None
    nodes = {node.id: node for node in found.tree}
    items = [tag("li", *_watched(network, nodes[name])) for name in found.watch]
    first, rest = items[:SECTIONS_LISTED], items[SECTIONS_LISTED:]
    others = tag("ol", *rest, start=len(first) + 1)
    further = f" {len(found.dropped)} more lie further back along the chains, and are left out."
    return section(
        "Sections to watch",
        note(
            f"{place(network, found.root)} receives the most knock-on delay. It is listed with the "
            f"sections that pass delay to it, directly or through others, the costliest first."
            + further
            * bool(found.dropped)
        ),
        tag("ol", *first),
        tag("details", tag("summary", f"{len(rest)} more"), others) if rest else None,
    )


def _watched(network: Network, node: NodeReport) -> Iterator[str]:
    yield tag("b", place(network, node.id))
    yield f": {minutes(node.loss)} min lost. Most often: {KINDS[node.main_driver or '']}."
    if node.parent:
        yield f" It passes delay to {place(network, node.parent)}."


def _forecasts(summary: dict[str, Any]) -> Markup | None:
    if not summary["forecast_pairs"]:
        return None
    sources = {
        "forecast": "The plans' expected arrivals",
        "advice": "The plans' advised times",
        "persistence": "Persistence: the present delay stays",
    }
    figures = "mae", "median_error", "bias"
    rows = (
        (name, *(f"{summary[f'{source}_{figure}_seconds']:.0f}" for figure in figures))
        for source, name in sources.items()
    )
    return section(
        "The plans as forecasts",
        note(
            f"On the same {summary['forecast_pairs']:,} pairs of a report and that train's arrival "
            "10 to 30 timetabled minutes later. The recorded trains did not follow the advice."
        ),
        table(("", "Mean error (s)", "Median error (s)", "Bias (s)"), rows),
    )
