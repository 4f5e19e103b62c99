"""The findings of `dispatcher stability`, as plain data."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from dispatcher.stability.event_graph import EventGraph
from dispatcher.stability.margins import Margins, deadlocked, margins
from dispatcher.stability.pattern import Pattern
from dispatcher.stability.propagation import Course, Delay, Timeline
from dispatcher.stability.rescheduling import Swap, reschedule
from infrastructure.area import Area
from infrastructure.area.clock import format_clock
from models.cores.max_plus.circuits import DeadlockError
from models.errors import InputError

Report = dict[str, Any]

MOST_NODES = 2_000_000


def assess_stability(
    area: Area,
    *,
    day: dt.date | None = None,
    period: int = 3600,
    start: int | None = None,
    delays: Sequence[Delay] = (),
    periods: int = 4,
    reschedule_seconds: float | None = None,
) -> Report:
    """With delays and no `start`, the pattern is that of the first delayed train's period."""
    pattern = Pattern(area, day, period, start)
    if start is None and delays and (train := pattern.day_trains.get(delays[0].train)):
        pattern = Pattern(area, day, period, train.calls[0].departure // period * period)
    graph, found, left_out = _runnable(pattern, delays)
    pattern = graph.pattern
    report: Report = {
        "format": 1,
        "area": area.name,
        "date": pattern.day and pattern.day.isoformat(),
        "start": format_clock(pattern.start),
        "period": period,
        "trains": len(pattern.trains),
        "events": len(graph.events),
        "left_out": left_out,
        "irregular_trains": pattern.irregular(),
        "cycle_time": found.cycle_time,
        "margin": period - found.cycle_time,
        "stable": found.cycle_time < period,
        "critical_circuit": [leg._asdict() for leg in found.circuit],
        "circuit_periods": found.circuit_periods,
        "shortfalls": [leg._asdict() for leg in found.shortfalls],
        "recovery": [each._asdict() for each in found.recovery],
    }
    if delays:
        if len(graph.events) * periods > MOST_NODES:
            raise InputError(f"{periods} periods of this timetable are too many to follow")
        timeline = Timeline(graph, delays, periods)
        report["propagation"] = _spread(timeline, timeline.with_orders_fixed())
        if reschedule_seconds is not None:
            course, swaps = reschedule(timeline, reschedule_seconds)
            report["rescheduled"] = _spread(timeline, course) | _changes(timeline, course, swaps)
    return report


def _runnable(pattern: Pattern, delays: Sequence[Delay]) -> tuple[EventGraph, Margins, list[str]]:
    """Where trains are timetabled to run through each other, leave out the slightest of them."""
    left_out: list[str] = []
    while True:
        graph = EventGraph(pattern)
        try:
            return graph, margins(graph), left_out
        except DeadlockError as deadlock:
            wanted = {pattern.repeats[d.train].train for d in delays if d.train in pattern.repeats}
            circle = {graph.events[event].train for event in deadlock.jobs} - wanted
            if not circle or len(pattern.trains) == 1:
                raise deadlocked(graph, deadlock.jobs) from None
        trains = (pattern.trains[index] for index in sorted(circle))
        left_out.append(min(trains, key=lambda train: (train.weight, len(train.calls))).id)
        pattern = Pattern(pattern.area, pattern.day, pattern.period, pattern.start, left_out)


def _spread(timeline: Timeline, course: Course) -> Report:
    pattern = timeline.graph.pattern
    late = timeline.stop_delays(course)
    by_train: defaultdict[str, dict[str, int]] = defaultdict(dict)
    by_period: defaultdict[int, int] = defaultdict(int)
    for node in sorted(late, key=timeline.planned.__getitem__):
        by_train[pattern.name(*timeline.repeat(node))][timeline.events[node].section] = late[node]
        by_period[(timeline.planned[node] - pattern.start) // pattern.period] += late[node]
    lingers = any(timeline.repeat(node).periods == timeline.periods[-1] for node in late)
    last = max((timeline.planned[node] + late[node] for node in late), default=timeline.start)
    return {
        "cost": timeline.cost(course),
        "total_delay": sum(late.values()),
        "settled": None if lingers else format_clock(last),
        "by_period": {
            format_clock(pattern.start + k * pattern.period): s for k, s in by_period.items()
        },
        "by_train": dict(by_train),
    }


def _changes(timeline: Timeline, course: Course, swaps: Sequence[Swap]) -> Report:
    def name(node: int) -> str:
        return timeline.graph.pattern.name(*timeline.repeat(node))

    orders = []
    for swap in swaps:
        overtaken, ahead = swap.pairs[0]
        orders.append(
            {
                "first": name(timeline.node(ahead.mark(-1))),
                "second": name(timeline.node(overtaken.mark(-1))),
                "from": ahead.visit.section.id,
                "to": swap.pairs[-1][1].visit.section.id,
                "time": format_clock(int(course.times[timeline.node(ahead.mark(0))])),
            }
        )
    dropped = [
        {
            "from_train": name(a.source),
            "to_train": name(a.target),
            "station": timeline.events[a.source].section,
        }
        for a, _ in (timeline.connections[index] for index in sorted(course.dropped))
    ]
    return {
        "orders": sorted(orders, key=lambda order: order["time"]),
        "dropped_connections": dropped,
    }
