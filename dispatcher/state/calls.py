"""Tells which call a report belongs to, for a train that comes to one place more than once."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from dispatcher.state.record import Record, Report
from infrastructure.traffic import Run


class _Heard(NamedTuple):
    time: int
    steps: tuple[int, ...]
    """Those that the train may have entered at that time."""


def step_for(record: Record, steps: tuple[int, ...], time: int) -> int:
    """Of the steps that a new report may mean, the one that fits with the train's other reports."""
    if len(steps) == 1:
        return steps[0]
    heard = [_Heard(report.time, _like(record.run, step)) for step, report in _reports(record)]
    new = _Heard(time, steps)
    return _match(record.run, [*heard, new])[new]


def rematched(record: Record) -> Record:
    """With each report at the call that fits best, now that there is one more."""
    run = record.run
    if len(run.steps_at) == len(run.steps):
        return record
    heard = {(step, r.time): _Heard(r.time, _like(run, step)) for step, r in _reports(record)}
    steps = _match(run, list(heard.values()))
    entries = {steps[heard[step, r.time]]: r for step, r in record.entries.items()}
    exits = {steps[heard[step + 1, r.time]] - 1: r for step, r in record.exits.items()}
    return replace(record, entries=entries, exits=exits)


def _reports(record: Record) -> Iterator[tuple[int, Report]]:
    yield from record.entries.items()
    yield from ((step + 1, report) for step, report in record.exits.items())


def _like(run: Run, step: int) -> tuple[int, ...]:
    """The steps that the same report would stand for."""
    if step >= len(run.steps):
        return (step,)
    here = run.steps[step]
    if here.block is not None and run.steps[step - 1].block is None:
        departures = run.steps_at[run.steps[step - 1][:2]]
        return tuple(at + 1 for at in departures if at + 1 < len(run.steps))
    return run.steps_at[here[:2]]


def _match(run: Run, heard: list[_Heard]) -> dict[_Heard, int]:
    """The cheapest way through all the reports, in order of time."""
    order = sorted(set(heard))
    ways: list[tuple[float, tuple[int, ...]]] = [
        (abs(order[0].time - _planned(run, step)), (step,)) for step in order[0].steps
    ]
    for before, report in pairwise(order):
        seconds = report.time - before.time
        ways = [
            min((cost + _surprise(run, way[-1], step, seconds), (*way, step)) for cost, way in ways)
            for step in report.steps
        ]
    return dict(zip(order, min(ways)[1], strict=True))


def _surprise(run: Run, start: int, end: int, seconds: int) -> float:
    """In seconds. Losing time is common; gaining it, or going back, is ten times as odd."""
    if end < start:
        return 10 * (seconds + _planned(run, start) - _planned(run, end))
    least = sum(step.min_time for step in run.steps[start:end])
    # Each second of the way that went unreported counts too, so the next call is preferred.
    return least + (seconds - least if seconds >= least else 10 * (least - seconds)) / 2


def _planned(run: Run, step: int) -> int:
    return run.steps[step].planned if step < len(run.steps) else run.end
