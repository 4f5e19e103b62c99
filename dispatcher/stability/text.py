"""A stability report for the terminal."""

from collections.abc import Iterator

from dispatcher.stability.report import Report

SHOWN = 8
LEGS_SHOWN = 20


def describe(report: Report) -> Iterator[str]:
    cycle, period = report["cycle_time"], report["period"]
    day = f" on {report['date']}" if report["date"] else ""
    yield (
        f"{report['area']}: the {report['trains']} trains setting out from {report['start']}{day}, "
        f"repeated every {period} s"
    )
    if left_out := report["left_out"]:
        yield (
            "Warning: these trains are timetabled to run through others, and are LEFT OUT: "
            f"{', '.join(left_out)}. `dispatcher check` lists the conflicts."
        )
    if irregular := report["irregular_trains"]:
        yield f"Note: {len(irregular)} of them do not really run in the period before or after."
    verdict = "stable" if report["stable"] else "NOT stable: delays need not die out"
    yield f"Cycle time {cycle:.0f} s, {cycle / period:.1%} of the period: {verdict}"

    yield f"\nCritical circuit, over {report['circuit_periods']} period(s):"
    yield from _first([_leg(leg) for leg in report["critical_circuit"]], LEGS_SHOWN)
    if shortfalls := report["shortfalls"]:
        yield "\nThe timetable allows too little time here, by:"
        yield from _first([_leg(leg) for leg in shortfalls])

    yield "\nLeast recovery times: how late a train can set out before another is late at a stop"
    exposed = [
        (seconds, each["train"], other)
        for each in report["recovery"]
        for other, seconds in list(each["others"].items())[:1]
    ]
    yield from _first([f"{s:>6} s  {train} delays {other}" for s, train, other in sorted(exposed)])

    if "propagation" in report:
        yield from _spread("With orders and connections fixed", report["propagation"])
    if changed := report.get("rescheduled"):
        yield from _spread("Rescheduled", changed)
        for each in changed["orders"]:
            where = each["from"] + (f" to {each['to']}" if each["to"] != each["from"] else "")
            yield f"  {each['time']}  {each['first']} goes before {each['second']}: {where}"
        for each in changed["dropped_connections"]:
            yield f"  {each['to_train']} won't wait for {each['from_train']} at {each['station']}"


def _leg(leg: Report) -> str:
    other = "" if leg["to_train"] == leg["train"] else f"{leg['to_train']} at "
    way = f"{leg['train']} at {leg['section']} → {other}{leg['to_section']}"
    return f"{leg['seconds']:>6} s  {leg['rule']:<10}  {way}"


def _first(lines: list[str], shown: int = SHOWN) -> Iterator[str]:
    yield from lines[:shown]
    if len(lines) > shown:
        yield f"  … and {len(lines) - shown} more; --json lists them all"


def _spread(title: str, spread: Report) -> Iterator[str]:
    end = f"settled by {spread['settled']}" if spread["settled"] else "not settled in these periods"
    trains = len(spread["by_train"])
    yield f"\n{title}: {spread['total_delay']} s of delay at stops, {trains} train(s) late, {end}"
    for start, seconds in spread["by_period"].items():
        yield f"{seconds:>8} s  in the period from {start}"
