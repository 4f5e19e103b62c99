"""The `max-plus` core."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

from models.cores.events import COMMON_EVENTS, Event, ProblemChanged, merged
from models.cores.interface import Core, Options
from models.cores.max_plus import checker, instances
from models.cores.max_plus.analysis import analyse
from models.cores.max_plus.deadlocks import explain, fixed_circle
from models.cores.max_plus.dynamic_graph import DynamicGraph, Outcome
from models.cores.max_plus.encodings import logarithmic
from models.cores.max_plus.horizon import Horizon
from models.cores.max_plus.optimisation import by_enumeration, by_milp
from models.cores.max_plus.problem import (
    ArcChanged,
    ChoiceLocked,
    Delayed,
    MaxPlusProblem,
    Observed,
    OrderLocked,
)
from models.cores.max_plus.result import MaxPlusResult
from models.cores.plots import Bar, Chart, Gantt, Plot, Series
from models.cores.references import Doubt, Reference, Unmatched
from models.errors import InputError, NoScheduleError

EVENTS_PLOTTED = 8


def run(
    decide: Callable[[DynamicGraph, Options], Outcome], problem: MaxPlusProblem, options: Options
) -> MaxPlusResult:
    analysis = analyse(problem)
    if not problem.horizon:
        rate = analysis.growth_rate or 0
        return MaxPlusResult(objective=rate, optimal=analysis.all_modes, analysis=analysis)
    horizon = Horizon(problem)
    try:
        outcome = decide(horizon.graph, options)
    except NoScheduleError as error:
        circle = horizon.planned_circle()
        cause = f". As planned, {explain(problem, circle)}" if circle else ""
        raise NoScheduleError(f"{error}{cause}", error.proven) from None
    return MaxPlusResult(
        objective=outcome.cost,
        optimal=outcome.optimal,
        bound=outcome.bound,
        analysis=analysis,
        times=horizon.times(outcome),
        choices=horizon.choices(outcome),
        passages=horizon.passages(outcome),
    )


METHODS = {
    "milp": partial(run, lambda graph, options: by_milp(graph, options.remaining())),
    "compact": partial(
        run, lambda graph, options: by_milp(graph, options.remaining(), logarithmic)
    ),
    "enumerate": partial(run, lambda graph, options: by_enumeration(graph, options.expired)),
    "as-planned": partial(run, lambda graph, _: graph.planned()),
}


class MaxPlusCore(Core[MaxPlusProblem, MaxPlusResult]):
    name = "max-plus"
    summary = "Cycle time and stability of a cyclic system, and its routes, orders and connections"
    problem_type = MaxPlusProblem
    result_type = MaxPlusResult
    methods = METHODS
    event_types = (*COMMON_EVENTS, Observed, Delayed, ArcChanged, ChoiceLocked, OrderLocked)

    def example(self) -> MaxPlusProblem:
        return instances.two_modes()

    def sample_events(self) -> list[Event]:
        return [
            ProblemChanged(at=0, changes={"horizon": 3, "makespan_weight": 1}),
            ChoiceLocked(at=0, choice="mode", cycle=0, option="1"),
            Observed(at=1, event="u1"),
            Observed(at=1, event="u2"),
            Observed(at=2, event="x2"),
            Observed(at=5, event="x1"),
            Delayed(at=6, event="x1", until=9),
        ]

    def check(self, problem: MaxPlusProblem, result: MaxPlusResult) -> list[str]:
        return checker.faults(problem, result)

    def doubts(self, problem: MaxPlusProblem) -> list[Doubt]:
        """Without a horizon, a deadlock is the answer of the analysis."""
        circle = fixed_circle(problem) if problem.horizon else []
        own = [Doubt(("circle",), explain(problem, circle))] if circle else []
        return super().doubts(problem) + own

    def event_references(self, problem: MaxPlusProblem, event: Event) -> Iterator[Reference]:
        for field in ("event", "source", "target"):
            if hasattr(event, field):
                yield Reference((field,), problem.points())
        if isinstance(event, ChoiceLocked):
            yield Reference(("choice",), problem.choice_names(), Unmatched.REFUSED)

    def react(self, problem: MaxPlusProblem, event: Event, at: float) -> MaxPlusProblem:
        match event:
            case Observed():
                change = {event.event: {_cycle(problem, event): at}}
                return _receded(self.changed(problem, observed=merged(problem.observed, change)))
            case Delayed():
                change = {event.event: {_cycle(problem, event): event.until}}
                return self.changed(problem, not_before=merged(problem.not_before, change))
            case ChoiceLocked():
                lock = {event.choice: {event.cycle: event.option}}
                return self.changed(problem, locks=merged(problem.locks, lock))
            case OrderLocked():
                return self.changed(problem, order_locks=[*problem.order_locks, event.order])
            case ArcChanged():
                return self.restore(_with_new_time(problem, event))
        return super().react(problem, event, at)

    def plots(self, problem: MaxPlusProblem, result: MaxPlusResult) -> list[Plot]:
        plots: list[Plot] = []
        if result.passages:
            bars = [
                Bar(
                    row=f"{each.resource}: {each.use}",
                    start=each.start,
                    end=each.end,
                    label=each.use,
                )
                for each in result.passages
            ]
            rows = list(dict.fromkeys(bar.row for bar in bars))
            plots.append(Gantt(title="Orders", rows=rows, bars=bars, now=problem.now))
        return [*plots, _course(problem, result) if result.times else _rates(problem, result)]


def _cycle(problem: MaxPlusProblem, event: Observed | Delayed) -> int:
    if event.cycle is not None:
        return event.cycle
    return next(k for k in count(problem.cycle) if k not in problem.observed.get(event.event, {}))


def _receded(problem: MaxPlusProblem) -> MaxPlusProblem:
    """Move the horizon past the complete cycles, and forget what no longer bears on it."""
    cycle = problem.cycle
    while all(cycle in problem.observed.get(event.id, {}) for event in problem.events):
        cycle += 1
    since = cycle - problem.memory
    tables = {
        field: {
            name: {k: value for k, value in own.items() if k >= since}
            for name, own in getattr(problem, field).items()
        }
        for field in ("observed", "not_before", "locks")
    }
    locks = [
        each for each in problem.order_locks if min(each.first_cycle, each.second_cycle) >= cycle
    ]
    return problem.model_copy(update={"cycle": cycle, "order_locks": locks, **tables})


def _with_new_time(problem: MaxPlusProblem, event: ArcChanged) -> object:
    data = problem.model_dump()
    owners = [data, *(option for choice in data["choices"] for option in choice["options"])]
    ends = event.source, event.target
    arcs = [a for owner in owners for a in owner["arcs"] if (a["source"], a["target"]) == ends]
    if not arcs:
        raise InputError(f'there is no arc from "{event.source}" to "{event.target}"')
    for arc in arcs:
        arc["time"] = event.least
    return data


def _rates(problem: MaxPlusProblem, result: MaxPlusResult) -> Chart:
    rates = {
        ", ".join(mode.options.values()) or "planned": mode.cycle_time or 0
        for mode in result.analysis.modes
        if not mode.deadlock
    }
    rates["worst switching"] = result.analysis.growth_rate or 0
    series = [Series(label="time per cycle", x=list(rates), y=list(rates.values()), style="bars")]
    if problem.period:
        series.append(Series(label="period", x=list(rates), y=[problem.period] * len(rates)))
    return Chart(title="Cycle time", x_label="mode", y_label="time", series=series)


def _course(problem: MaxPlusProblem, result: MaxPlusResult) -> Chart:
    """The events' delays cycle by cycle, or their times if nothing is due."""
    dated = [each for each in result.times if each.delay is not None]
    values: dict[str, list[float]] = {}
    for each in dated or result.times:
        values.setdefault(each.event, []).append(each.time if each.delay is None else each.delay)
    cycles = list(range(problem.cycle, problem.cycle + problem.horizon))
    shown = sorted(values, key=lambda name: -sum(values[name]))[:EVENTS_PLOTTED]
    series = [Series(label=name, x=cycles, y=values[name]) for name in shown]
    return Chart(
        title="Horizon", x_label="cycle", y_label="delay" if dated else "time", series=series
    )


CORE = MaxPlusCore()
