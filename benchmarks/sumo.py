"""Disturbed days in Eclipse SUMO: the search against SUMO's own signalling, and speed advice."""

import argparse
from collections.abc import Iterator, Sequence
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from benchmarks.figures import show
from benchmarks.releases import ROOT
from dispatcher.planning import Settings
from dispatcher.replay.counterfactual.comparison import Contest
from dispatcher.replay.counterfactual.scenario import Scenario, excerpt
from dispatcher.replay.counterfactual.trial import LEFT_ALONE, SUMO, Result, run_trial
from dispatcher.replay.trips import planned_trips
from dispatcher.study.days import Window, random_days
from dispatcher.study.estimates import estimate, results_of
from infrastructure.area import Area, read_area
from infrastructure.area.cutting import split_area
from infrastructure.plan import Plan

WAITS = "long_hold", "stranded"
"""The alarms for a long wait in the plan, which a closure may well cause."""
SAVINGS = {"single": "40%", "built-in": "20%"}


def area_called(name: str) -> Area:
    """The single line is the built-in network's first 160 km, from Karlskrona to Hässleholm."""
    if name == "single":
        return split_area(read_area("karlskrona-malmo"), ["Hm"], ("single", "rest"))[0]
    return read_area("karlskrona-malmo" if name == "built-in" else name)


def run_day(day: Scenario, strategy: str, advice: bool = True) -> tuple[Result, list[Plan]]:
    plans: dict[int, Plan] = {}
    trial = Contest((), simulator=SUMO, follows_advice=advice).trial(day, Settings(), strategy)
    result = run_trial(
        trial._replace(keeps_trips=True), lambda _, plan, __: plans.update({plan.now: plan})
    )
    return result, list(plans.values())


def unavoidable(day: Scenario) -> int:
    """The TFD+3 if each train had the railway to itself, and lost no time in braking."""
    total = 0
    for train in day.area.timetable.trains:
        own = tuple(
            event
            for event in day.disturbances
            if getattr(event, "train", None) == train.id
            or getattr(event, "section", "") in (call.line for call in train.calls)
        )
        if own:
            alone = excerpt(day.area, [train.model_copy(update={"next_train": None})])
            trial = Contest(()).trial(
                day._replace(area=alone, disturbances=own), Settings(), "search"
            )
            total += run_trial(trial).figures["tfd3_seconds"]
    return total


def arrival_errors(day: Scenario, result: Result, plans: Sequence[Plan]) -> Iterator[int]:
    """Of arrivals planned 10 to 30 minutes ahead, with no new disturbance before them."""
    for plan in plans:
        news = min((e.time for e in day.disturbances if e.time > plan.now), default=1 << 62)
        for key, trip in planned_trips(plan).items():
            for planned in trip.passings[1:] if key in result.trips else ():
                real = result.trips[key].at(planned)
                is_ahead = 600 <= planned.arrival - plan.now <= 1800
                if real and is_ahead and max(planned.arrival, real.arrival) < news:
                    yield abs(real.arrival - planned.arrival)


class Day(NamedTuple):
    figures: dict[str, dict]
    errors: list[int]
    alarms: set[tuple[str, str]]
    unavoidable: int


def measure(day: Scenario, also_unadvised: bool) -> Day:
    advised, plans = run_day(day, "search")
    results, others = {"search": advised, LEFT_ALONE: run_day(day, LEFT_ALONE)[0]}, []
    if also_unadvised:
        results["unadvised"], others = run_day(day, "search", advice=False)
    # No other alarm has a cause on these days.
    raised = (alarm for plan in (*plans, *others) for alarm in plan.alarms)
    alarms = {(day.name, alarm.text) for alarm in raised if alarm.kind not in WAITS}
    figures = {label: result.figures for label, result in results.items()}
    pairs = (
        f"{each['tfd3_seconds']} s, {each['unplanned_stops']} stops" for each in figures.values()
    )
    print(f"  {day.name}:", "; ".join(pairs), flush=True)
    return Day(figures, list(arrival_errors(day, advised, plans)), alarms, unavoidable(day))


def show_days(name: str, days: Sequence[Day]) -> None:
    figures = {label: [day.figures[label] for day in days] for label in ("search", LEFT_ALONE)}
    unadvised = [day.figures["unadvised"] for day in days if "unadvised" in day.figures]
    print(f"{name}: {len(days)} days of {figures['search'][0]['trains']} trains")
    alarms = {alarm for day in days for alarm in day.alarms}
    show_safety([*figures["search"], *unadvised], figures[LEFT_ALONE], alarms)
    show_saving(figures, SAVINGS.get(name, ""))
    show("mean TFD+3 that no dispatching avoids", f"{fmean(d.unavoidable for d in days):.0f} s")
    if errors := [error for day in days for error in day.errors]:
        figure = f"{median(errors):.0f} s; 9 in 10 within {np.quantile(errors, 0.9):.0f} s"
        show(f"median error of {len(errors)} arrivals 10 to 30 min ahead", figure, "30 s")
    print(f"{name}: {len(unadvised)} of the days again, with drivers who ignore the speed advice")
    show_advice(figures["search"][: len(unadvised)], unadvised)


def show_safety(days: Sequence[dict], alone: Sequence[dict], alarms: set[tuple[str, str]]) -> None:
    show("jams, with the advice or without", str(sum(day["unfinished"] > 0 for day in days)), "0")
    for figure in ("emergency_stops", "collisions", "planning_failures"):
        show(figure.replace("_", " "), str(sum(day[figure] for day in days)), "0")
    show("false alarms", str(len(alarms)), "0")
    for alarm in sorted(alarms)[:10]:
        print("   ", *alarm)
    declined, made = (sum(day[figure] for day in days) for figure in ("declined_plans", "plans"))
    show("plans that came too late for a route", f"{declined} of {made}")
    show("days on which SUMO left alone jams", str(sum(day["unfinished"] > 0 for day in alone)))


def show_saving(figures: dict[str, list[dict]], target: str) -> None:
    results = results_of(figures)
    for label, result in results.items():
        show(f"mean TFD+3: {label}", f"{result['tfd3_seconds']['mean']:.0f} s")
    if saves := results[LEFT_ALONE].get("search_saves"):
        record = f"won {saves['better']}, tied {saves['equal']}, lost {saves['worse']}"
        figure = f"{saves['share'] or 0:.1%}, {interval(saves['tfd3_seconds'])} s; {record}"
        show("the search saves, on the days without such a jam", figure, target)


def show_advice(advised: Sequence[dict], unadvised: Sequence[dict]) -> None:
    targets = {"unplanned_stops": "-50%", "total_delay_seconds": "0%", "traction_kwh": ""}
    for figure, target in targets.items():
        before, after = ([day[figure] for day in days] for days in (unadvised, advised))
        change = estimate([b - a for a, b in zip(before, after, strict=True)])
        share = sum(after) / sum(before) - 1 if sum(before) else 0
        text = f"{fmean(before):.1f} to {fmean(after):.1f}, {share:+.1%} ({interval(change)})"
        show(f"speed advice: {figure.replace('_', ' ')} a day", text, target)


def interval(found: dict) -> str:
    reach = "" if found["high"] is None else f" ± {found['high'] - found['mean']:.1f}"
    return f"{found['mean']:.1f}{reach}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("areas", nargs="*", default=list(SAVINGS), help="these two, or folders")
    parser.add_argument("--short", action="store_true", help="one day of a small example")
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--advice-days", type=int, default=30, help="also run without advice")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--hours", type=float, default=1, help="as for `dispatcher study`")
    parser.add_argument("--per-hour", type=float, default=4)
    asked = parser.parse_args()
    count, window = 1 if asked.short else max(1, asked.days), Window(round(3600 * asked.hours))
    for name in [str(ROOT / "examples/meet")] if asked.short else asked.areas:
        days: list[Day] = []
        try:
            for day in random_days(area_called(name), count, asked.seed, window, asked.per_hour):
                days.append(measure(day, len(days) < max(1, asked.advice_days)))
        finally:
            # Ctrl-C gives the figures of the days so far.
            if days:
                show_days(name, days)


if __name__ == "__main__":
    main()
