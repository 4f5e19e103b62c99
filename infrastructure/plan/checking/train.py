"""The rules that one train has to keep, whatever the others do. The past is taken as it is."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from infrastructure.area import Line
from infrastructure.plan.model import Movement, TrainPlan
from infrastructure.traffic import Run, Situation, TrainState


class Stretch(NamedTuple):
    """A run's steps in one section."""

    step: int
    after: int
    tracks: tuple[str, ...]
    least: float
    is_line: bool
    is_plain: bool
    """Neither its track nor a stop before it can make it take longer than `least`."""


def stretches_of(run: Run) -> list[Stretch]:
    sections, visits, index, penalty = run.area.network.section, [], 0, 0
    for name, group in groupby(run.steps, lambda step: step.section):
        section, steps = sections[name], list(group)
        call, is_line = run.calls[steps[0].call], isinstance(section, Line)
        least = call.min_run if is_line else call.min_dwell
        is_plain = not (section.extra_time or penalty)
        visits.append(
            Stretch(index, index + len(steps), run.tracks(index), least, is_line, is_plain)
        )
        index += len(steps)
        penalty = 0 if is_line else run.stop_loss(index - 1)
    return visits


def path_faults(train: TrainPlan, state: TrainState, situation: Situation) -> Iterator[str]:
    """The movements are the train's steps, unbroken."""
    steps, moves = state.run.steps[state.first : state.last + 1], train.movements
    if len(moves) > len(steps) or not moves:
        yield f"has {len(moves)} movements for its {len(steps)} steps"
        return
    sections = situation.area.network.section
    for move, step in zip(moves, steps, strict=False):
        if move.section != step.section or (move.block or 1) != (step.block or 1):
            yield f"is in {move.section} where its way leads through {step.section}"
        elif move.track not in sections[move.section].tracks:
            yield f"takes track {move.track}, which {move.section} does not have"
        if move.leave is not None and move.leave < move.enter:
            yield f"leaves {move.section} before it enters"
    for here, there in pairwise(moves):
        if here.leave != there.enter:
            yield f"holds no track after {here.section}"
        if here.section == there.section and here.track != there.track:
            yield f"changes track within {here.section}"
    if len(moves) < len(steps) and moves[-1].leave is not None:
        yield f"vanishes after {moves[-1].section}"


def report_faults(train: TrainPlan, state: TrainState) -> Iterator[str]:
    for move, stay in zip(train.movements, state.past, strict=False):
        if stay.reported and move.enter != stay.enter:
            yield f"does not enter {move.section} when it was reported to"


def rule_faults(
    train: TrainPlan, state: TrainState, situation: Situation, formed: bool, visits: list[Stretch]
) -> Iterator[str]:
    """For a train with no `path_faults`. A `formed` train finds its set on its first track."""
    moves, now, steps = train.movements, situation.now, state.run.steps
    present = max(bisect_right(moves, now, key=lambda move: move.enter) - 1, 0)
    for index, move in enumerate(moves[present:], state.first + present):
        if move.enter > now and move.enter < steps[index].earliest:
            yield f"enters {move.section} before the timetable lets it"
        turns = index == state.last and train.next_train is not None
        ahead = move.leave is not None and move.leave > now and not turns
        if ahead and (move.leave or 0) - move.enter < steps[index].min_time:
            yield f"is too quick in {move.section}"
    for hold in state.holds:
        before = hold.step - state.first - 1
        leave = moves[before].leave if 0 <= before < len(moves) else None
        handed_over = hold.step > state.last and train.next_train is not None
        if leave is not None and leave < hold.time and not handed_over:
            yield f"leaves {moves[before].section} before it is ready"
    to_come = range(state.first + max(present, formed), state.first + len(moves))
    yield from _visit_faults(train, [v for v in visits if v.step in to_come], state, situation)


def _visit_faults(
    train: TrainPlan, visits: list[Stretch], state: TrainState, situation: Situation
) -> Iterator[str]:
    """For each section that it has yet to enter."""
    moves, first = train.movements, state.first
    guarded = {lock.section for lock in situation.track_locks}
    guarded |= {closure.section for closure in situation.closures}
    guarded |= {blocked.section for blocked in situation.blocked}
    slow = {zone.section for zone in situation.slow_zones}
    for index, after, tracks, least, is_line, is_plain in visits:
        move = moves[index - first]
        if move.enter <= situation.now:
            continue
        if move.track not in tracks or move.section in guarded:
            yield from _entry_faults(move, index, state, situation)
        leave = moves[min(after - first, len(moves)) - 1].leave
        if move.section in guarded:
            yield from _works_faults(move, leave, situation)
        if leave is not None and not (index == state.last and train.next_train):
            if not is_plain or move.section in slow or (is_line and state.slow_percent):
                least = _least_time(moves, index, state, situation)
            if leave - move.enter < least:
                yield f"needs {least} s in {move.section}"


def _entry_faults(
    move: Movement, index: int, state: TrainState, situation: Situation
) -> Iterator[str]:
    locked = [
        lock.track
        for lock in situation.track_locks
        if lock.section == move.section
        and lock.train in (state.key, index == state.last and state.forms)
    ]
    allowed = locked[-1:] or state.run.tracks(index)
    if allowed and move.track not in allowed:
        yield f"may not take track {move.track} of {move.section}"
    for closure in situation.closures:
        closed = closure.section == move.section and closure.track in (None, move.track)
        if closed and _within(move.enter, closure.start, closure.end):
            yield f"enters {move.section} track {move.track} while it is closed"
    for blocked in situation.blocked:
        if (blocked.section, blocked.track) == (move.section, move.track) and _within(
            move.enter, 0, blocked.end
        ):
            yield f"enters {move.section} track {move.track} while something is on it"


def _works_faults(move: Movement, leave: int | None, situation: Situation) -> Iterator[str]:
    """A stay that the horizon cuts short is judged once a plan shows its end."""
    for works in situation.closures:
        closed = works.section == move.section and works.track in (None, move.track)
        if closed and works.announced and move.enter < works.start < (leave or 0):
            yield f"is still on {move.section} track {move.track} when the works there start"


def _least_time(
    moves: Sequence[Movement], index: int, state: TrainState, situation: Situation
) -> float:
    run, move = state.run, moves[index - state.first]
    section, call = situation.area.network.section[move.section], run.calls[run.steps[index].call]
    least: float = call.min_dwell
    if isinstance(section, Line):
        least = round(call.min_run * (100 + state.slow_percent) / 100, 6)
        least += _stop_penalty(moves[index - state.first - 1], index - 1, state, situation)
    if move.track != (call.line_track if isinstance(section, Line) else call.track):
        least += section.extra_time.get(move.track, 0)
    return least + (_slow_zone_time(move, run, index, situation) if situation.slow_zones else 0)


def _stop_penalty(move: Movement, index: int, state: TrainState, situation: Situation) -> int:
    station = situation.area.network.section[move.section]
    loss = state.run.stop_loss(index)
    if not loss or index == state.first:
        return 0
    call = state.run.calls[state.run.steps[index].call]
    passing = call.min_dwell + station.extra_time.get(move.track, 0)
    stood = (move.leave or 0) - move.enter > passing + _slow_zone_time(
        move, state.run, index, situation
    )
    return loss if stood else 0


def _slow_zone_time(move: Movement, run: Run, step: int, situation: Situation) -> int:
    return sum(
        zone.time_lost(run, step)
        for zone in situation.slow_zones
        if zone.section == move.section
        and zone.track in (None, move.track)
        and _within(move.enter, zone.start, zone.end)
    )


def _within(time: int, start: int, end: int | None) -> bool:
    return start <= time and (end is None or time < end)
