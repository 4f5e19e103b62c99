"""Finds the name of a train that is seen to move, but that no train near by can be.

Left alone, such a stray takes the name of the train behind it, which then does the same, and one
mistake runs through all the traffic. So it is given a name that has lost its own train, if one
fits the timetable, however far from here that name was last seen.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import log1p

from dispatcher.state.model import State
from dispatcher.state.sensors.matching import (
    MAX_EARLY,
    MISSED_REPORT,
    TAIL_TIME,
    Match,
    Passage,
    Sighting,
    followers,
    last_use,
    misfit_ahead,
    oddity,
    passages,
    yet_to_appear,
)
from dispatcher.state.trains.record import Record, Report

STRAINED = 1.9 * MISSED_REPORT
"""From this misfit on, a match is weighed against some train having had the wrong name."""
RENAMING = 1.0
NAME_IN_USE = 3.0
NOT_SEEN_TO_START = 5.0
MAX_RENAMING = 8.0
USUAL_DRIFT = 45
"""The seconds by which a delay commonly changes."""

Reading = tuple[State, Match]
Occupations = dict[tuple[str, int | None], list[tuple[Report, Record]]]


def renamed(state: State, sighting: Sighting, match: Match | None) -> tuple[State, Match | None]:
    """The match, or a better one, with the state that it presumes."""
    if match and match.misfit < STRAINED:
        return state, match
    least = match.misfit if match else MAX_RENAMING
    readings = (*_never_left(state, sighting), *_strays(state, sighting, match, least))
    best = min(readings, key=lambda reading: reading[1][:2], default=None)
    return best if best and best[1].misfit < least else (state, match)


def taken_for_another(state: State, sighting: Sighting) -> tuple[State, Passage] | None:
    """For a release that fits no train: the stray whose move was just given to another."""
    moves = _unproven_moves(state, sighting.time)
    if not moves:
        return None
    best, least = None, MAX_RENAMING
    for record, step in _names(state, sighting):
        if not record.span.first <= step < record.span.last:
            continue
        here, onward = record.run.steps[step : step + 2]
        behind = Report(sighting.time - here.min_time, sighting.track, "", "anonymous")
        for entry, holder in moves.get(onward[:2], ()):
            ahead = Sighting(onward.section, entry.track or "", onward.block, entry.time)
            misfit = _misfit_of_name(state, record, step + 1, behind, ahead)
            back = _before(record, step, behind.time)
            if misfit is None or misfit >= least or (back.position or 0) > step:
                continue
            if holder.run is not record.run:
                named = replace(back, entries={**back.entries, step + 1: entry})
                best, least = (entry, holder, named, step), misfit
    if best is None:
        return None
    entry, holder, named, step = best
    return state.with_records(_without(holder, entry), named), (named, step)


def _unproven_moves(state: State, time: int) -> Occupations:
    """The entries of this moment behind which no track has cleared."""
    moves: Occupations = {}
    for record in state.records.values():
        step = record.position or 0
        entry = record.entries.get(step)
        recent = entry and abs(entry.time - time) <= state.habits.tail_tolerance
        if entry and recent and entry.source == "anonymous" and step - 1 not in record.exits:
            moves.setdefault(record.run.steps[step][:2], []).append((entry, record))
    return moves


def _names(state: State, sighting: Sighting) -> list[Passage]:
    return [*passages(state, sighting.section, sighting.block), *yet_to_appear(state, sighting)]


def _never_left(state: State, sighting: Sighting) -> Iterator[Reading]:
    """Trains thought to be further on, though the track just behind was never seen to clear."""
    for record, step in passages(state, sighting.section, sighting.block):
        entry = record.entries.get(step - 1)
        if entry is None or (record.position or 0) < step or step - 1 in record.exits:
            continue
        if record.exits and not any(followers(state, record, step - 1, entry)):
            back = _before(record, step, sighting.time)
            if back.position == step - 1:
                misfit = misfit_ahead(state, back, step, sighting)
                if misfit is not None:
                    yield state.with_records(back), Match(STRAINED + misfit, 0, back, step)


def _strays(
    state: State, sighting: Sighting, match: Match | None, limit: float
) -> Iterator[Reading]:
    """Each name that could be that of a train in the place just behind the sensor."""
    behind = _doubtful_places(state, match)
    if not behind:
        return
    for record, step in _names(state, sighting):
        for report, holder in behind.get(record.run.steps[step - 1][:2], ()) if step else ():
            if holder and holder.run is record.run:
                continue
            misfit = _misfit_of_name(state, record, step, report, sighting)
            if misfit is None or misfit >= limit:
                continue
            back = _before(record, step - 1, report.time)
            if (back.position or 0) >= step or not back.span.first < step <= back.span.last:
                continue
            named = replace(back, entries={**back.entries, step - 1: report})
            planned = record.run.steps[step].planned
            yield _handed_over(state, report, holder, named), Match(misfit, planned, named, step)


def _doubtful_places(
    state: State, match: Match | None
) -> dict[tuple[str, int | None], list[tuple[Report, Record | None]]]:
    """The occupations with no name, and that of the train which fits so badly."""
    places: dict[tuple[str, int | None], list[tuple[Report, Record | None]]] = {}
    for blocked in state.blocked:
        report = Report(blocked.start, blocked.track, blocked.event, "anonymous")
        places.setdefault((blocked.section, blocked.block), []).append((report, None))
    if match and match.record.position == match.step - 1:
        entry = match.record.entries.get(match.step - 1)
        if entry and entry.source == "anonymous":
            place = match.record.run.steps[match.step - 1][:2]
            places.setdefault(place, []).append((entry, match.record))
    return places


def _misfit_of_name(
    state: State, record: Record, step: int, behind: Report, sighting: Sighting
) -> float | None:
    """By the timetable, as what has been seen of the train may have been seen of another."""
    steps, time = record.run.steps, sighting.time
    late = time - steps[step].planned
    if late < -MAX_EARLY or time - behind.time < steps[step - 1].min_time // 2:
        return None
    use = last_use(state, sighting)
    drift = abs(late - (use.time - use.planned))
    if record.place is not None:
        drift = min(drift, abs(late - record.lateness) + USUAL_DRIFT)
    tracks = oddity(record.run, step, sighting.track)
    tracks += oddity(record.run, step - 1, behind.track or "")
    in_use = 0 if _is_adrift(record, time) else NAME_IN_USE
    if record.position is None and step > 2 and record.run.start >= (state.since or 0):
        # Taking it from a train yet to start would give each later start the next one's name.
        in_use = NOT_SEEN_TO_START
    return RENAMING + in_use + tracks + log1p(drift / USUAL_DRIFT)


def _is_adrift(record: Record, time: int) -> bool:
    """Whether no sensor bears out that the train is where it is thought to be."""
    if record.position is None or record.displaced:
        return True
    if record.position >= len(record.run.steps):
        return False
    return record.position not in record.entries and time > (record.seen or 0) + TAIL_TIME // 2


def _before(record: Record, step: int, time: int) -> Record:
    """Without the anonymous reports that have it at or beyond a step, or that came after a time."""

    def kept(reports: dict[int, Report], limit: int) -> dict[int, Report]:
        return {
            s: report
            for s, report in reports.items()
            if report.source != "anonymous" or (s < limit and report.time <= time)
        }

    entries, exits = kept(dict(record.entries), step), kept(dict(record.exits), step - 1)
    return replace(record, entries=entries, exits=exits, displaced=False)


def _handed_over(state: State, report: Report, holder: Record | None, named: Record) -> State:
    if holder is None:
        blocked = tuple(b for b in state.blocked if b.event != report.event)
        return replace(state.with_records(named), blocked=blocked)
    return state.with_records(named, replace(_without(holder, report), displaced=True))


def _without(record: Record, entry: Report) -> Record:
    return replace(record, entries={s: e for s, e in record.entries.items() if e is not entry})
