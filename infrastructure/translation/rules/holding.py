"""Decides where trains wait when nothing lets them through before the horizon."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from infrastructure.traffic import Situation
from infrastructure.translation.trains.working import OUTSIDE, Working
from infrastructure.translation.words import place_name
from models.engine.problem import NEVER


class Obstacle(NamedTuple):
    """Something that keeps trains off a track until after the horizon."""

    section: str
    track: str | None
    start: int
    end: int | None
    text: str
    event: str | None = None
    train: str | None = None


class Barrier(NamedTuple):
    """A step that a set cannot enter, as each of its tracks has an obstacle."""

    step: int
    obstacle: Obstacle
    """The one that ends first."""


class Survey(NamedTuple):
    shut: tuple[tuple[int, int, int], ...] = ()
    """Steps, each with a track that has an obstacle, and when that ends."""
    barrier: Barrier | None = None


def obstacles(
    situation: Situation, deadlocked: Sequence[Working], until: int
) -> dict[str, list[Obstacle]]:
    """Per section."""
    found: dict[str, list[Obstacle]] = defaultdict(list)
    for obstacle in _obstacles(situation, deadlocked):
        if obstacle.end is None or obstacle.end >= until:
            found[obstacle.section].append(obstacle)
    return dict(found)


def survey(
    working: Working,
    soonest: Sequence[int],
    cut: int,
    found: Mapping[str, list[Obstacle]],
    far: int,
) -> Survey:
    course, shut, barrier = working.course, [], None
    steps = (step for section in found for step in course.entries.get(section, ()))
    for step in sorted(step for step in steps if working.step < step <= cut):
        section, options = course.sections[step], working.timing.options[step]
        in_the_way = {
            track: obstacle
            for obstacle in sorted(found[section.id], key=_end)
            if obstacle.start <= soonest[step] < _end(obstacle)
            for track in options
            if obstacle.track in (None, section.tracks[track])
        }
        shut += [
            (step, track, min(_end(o), far))
            for track, o in in_the_way.items()
            if soonest[step] < far
        ]
        if len(in_the_way) == len(options) and barrier is None:
            barrier = Barrier(step, min(in_the_way.values(), key=_end))
    return Survey(tuple(shut), barrier)


def waiting_places(barriers: Mapping[Working, Barrier]) -> dict[Working, int]:
    """Per train, the step to wait on: the last station that still keeps a track for the others."""
    waiting: Counter[str] = Counter()
    places = {}
    for working in sorted(barriers, key=lambda p: _urgency(p, barriers[p])):
        course = working.course
        ahead = range(max(working.step, 0), barriers[working].step)
        stations = [step for step in ahead if course.blocks[step] is None]
        roomy = [
            step
            for step in stations
            if waiting[course.sections[step].id] < len(course.sections[step].tracks) - 1
        ]
        if roomy:
            step = roomy[-1]
        elif working.step == OUTSIDE:
            step = OUTSIDE
        else:
            step = stations[0] if stations else barriers[working].step - 1
        places[working] = step
        if step != OUTSIDE:
            waiting[course.sections[step].id] += 1
    return places


def _urgency(working: Working, barrier: Barrier) -> tuple[bool, int, int]:
    """Trains on the track choose first, the nearest before those behind; then the rest in turn."""
    if working.step == OUTSIDE:
        return True, int(working.course.planned[barrier.step]), 0
    entries = working.course.entry_steps
    sections = bisect_right(entries, barrier.step) - bisect_right(entries, working.step)
    return False, sections, working.entered


def _obstacles(situation: Situation, deadlocked: Sequence[Working]) -> Iterator[Obstacle]:
    network = situation.area.network
    for c in situation.closures:
        text = f"the closure of {place_name(network, c.section, c.track)}"
        yield Obstacle(c.section, c.track, c.start, c.end, text, c.event)
    for b in situation.blocked:
        text = f"the unexplained occupation of {place_name(network, b.section, b.track)}"
        yield Obstacle(b.section, b.track, 0, b.end, text, b.event)
    for working in deadlocked:
        course, step = working.course, working.step
        name, track = course.name_at(step + 1), working.past.track_name(step)
        text = f"{name}, which is deadlocked at {course.place(step)}"
        yield Obstacle(course.sections[step].id, track, 0, None, text, train=name)


def _end(obstacle: Obstacle) -> int:
    return NEVER if obstacle.end is None else obstacle.end
