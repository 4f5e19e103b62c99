"""Names a step by its station, so that what is known of a train outlives a change of its run."""

from dataclasses import replace
from typing import NamedTuple

from dispatcher.state.record import CANCELLED, Cut, Estimate, Record, Report
from infrastructure.traffic import Run

Anchor = tuple[str, int, int]
"""A step: a station, the number of earlier visits to it, and the steps beyond it."""


class Anchored(NamedTuple):
    entries: list[tuple[Anchor, Report]]
    exits: list[tuple[Anchor, Report]]
    estimates: list[tuple[Anchor, Estimate]]
    cuts: list[tuple[Anchor | None, Anchor | None, Cut]]


def anchored(record: Record) -> Anchored:
    run, end = record.run, len(record.run.steps) - 1

    def anchor(step: int) -> Anchor:
        base = run.station_before(min(step, end))
        station = run.steps[base].section
        return station, run.steps_at[station, None].index(base), step - base

    return Anchored(
        [(anchor(step), report) for step, report in sorted(record.entries.items())],
        [(anchor(step), report) for step, report in sorted(record.exits.items())],
        [(anchor(estimate.step), estimate) for estimate in record.estimates],
        [
            (
                anchor(cut.first) if cut.first else None,
                None if cut.last in (CANCELLED, end) else anchor(cut.last),
                cut,
            )
            for cut in record.cuts
        ],
    )


def with_anchored(record: Record, known: Anchored) -> Record:
    """The record with all of that which has a place on its run."""
    run, end = record.run, len(record.run.steps) - 1
    cuts = []
    for start, stop, cut in known.cuts:
        first = _step(run, start) if start else 0
        last = _step(run, stop) if stop else CANCELLED if cut.last == CANCELLED else end
        if first is not None and last is not None:
            cuts.append(cut._replace(first=first, last=last))
    estimates = ((_step(run, anchor), estimate) for anchor, estimate in known.estimates)
    return replace(
        record,
        entries=_reports(run, known.entries),
        exits=_reports(run, known.exits),
        estimates=tuple(e._replace(step=step) for step, e in estimates if step is not None),
        cuts=tuple(cuts),
    )


def _reports(run: Run, known: list[tuple[Anchor, Report]]) -> dict[int, Report]:
    reports = {}
    for anchor, report in known:
        step = _step(run, anchor)
        if step is not None and step < len(run.steps):
            exists = report.track in run.area.network.section[run.steps[step].section].tracks
            reports[step] = report if exists else report._replace(track=None)
    return reports


def _step(run: Run, anchor: Anchor) -> int | None:
    station, visit, beyond = anchor
    visits = run.steps_at.get((station, None), ())
    if not 0 <= visit < len(visits):
        return None
    base = visits[visit]
    call = run.steps[base].call
    # The line may have fewer blocks than it had.
    furthest = run.call_steps[call + 1] - 1 if call + 1 < len(run.calls) else base + 1
    return min(base + max(beyond, 0), furthest)
