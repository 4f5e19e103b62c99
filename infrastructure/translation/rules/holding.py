"""Decides where trains wait when nothing lets them through before the horizon."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from infrastructure.traffic import Situation
from infrastructure.translation.traffic import Reach, Traffic
from infrastructure.translation.trains.resources import Resources
from infrastructure.translation.trains.working import OUTSIDE, Working
from infrastructure.translation.words import closed_name, place_name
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
    switch: str | None = None
    """With one, only the routes over it are obstructed."""


Obstacles = Mapping[str, list[Obstacle]]


class Barrier(NamedTuple):
    """A step that a set cannot enter, as each way into it has an obstacle."""

    step: int
    obstacle: Obstacle
    """The one that ends first."""


class Survey(NamedTuple):
    shut: tuple[tuple[int, int, int], ...] = ()
    """Steps, each with a track that has an obstacle, and when that ends."""
    moves: tuple[tuple[int, int, int], ...] = ()
    """Likewise, with the operation of a move in place of the track."""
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


def survey(working: Working, reach: Reach, found: Obstacles, traffic: Traffic) -> Survey:
    tracks = dict(_on_tracks(working, reach, found))
    moves = dict(_on_moves(working, reach, found, traffic.resources))
    steps, far = working.timing.layout.step, traffic.far
    return Survey(
        tuple((s, t, min(_end(o), far)) for (s, t), o in tracks.items() if reach.times[s] < far),
        tuple((int(steps[move]), move, min(_end(o), far)) for move, o in moves.items()),
        _barrier(working, reach, tracks, moves) if tracks or moves else None,
    )


def _on_tracks(
    working: Working, reach: Reach, found: Obstacles
) -> Iterator[tuple[tuple[int, int], Obstacle]]:
    """Steps ahead, each with a track that is obstructed. The obstacle to end last comes last."""
    course = working.course
    steps = (step for section in found for step in course.entries.get(section, ()))
    for step in sorted(step for step in steps if working.step < step <= reach.cut):
        section = course.sections[step]
        for obstacle in sorted(found[section.id], key=_end):
            if obstacle.switch is None and obstacle.start <= reach.times[step] < _end(obstacle):
                for track in working.timing.options[step]:
                    if obstacle.track in (None, section.tracks[track]):
                        yield (step, track), obstacle


def _on_moves(
    working: Working, reach: Reach, found: Obstacles, resources: Resources
) -> Iterator[tuple[int, Obstacle]]:
    """Likewise, the operations of its layout that lead over a closed switch."""
    layout = working.timing.layout
    for obstacle in sorted((o for some in found.values() for o in some if o.switch), key=_end):
        door = resources["door", obstacle.section, obstacle.switch]
        moves = layout.user[layout.uses[:, 0] == door] if door in layout.resources else ()
        for move in map(int, moves):
            step = int(layout.step[move])
            is_ahead = working.step < step <= reach.cut
            if is_ahead and obstacle.start <= reach.times[step] < _end(obstacle):
                yield move, obstacle


def _barrier(
    working: Working,
    reach: Reach,
    tracks: Mapping[tuple[int, int], Obstacle],
    moves: Mapping[int, Obstacle],
) -> Barrier | None:
    timing, layout, here = working.timing, working.timing.layout, reach.start[:2]
    if not layout.has_moves:
        for step, _ in tracks:
            if all((step, track) in tracks for track in timing.options[step]):
                return Barrier(step, min((tracks[step, t] for t in timing.options[step]), key=_end))
        return None
    in_the_way = dict(moves)
    for (step, track), obstacle in tracks.items():
        for move in layout.entering(step, track):
            in_the_way[move] = max(in_the_way.get(move, obstacle), obstacle, key=_end)
    last = timing.furthest(*here)
    leads_on = timing.allowed & (timing.furthest_steps >= last)
    is_open = leads_on.copy()
    is_open[list(in_the_way)] = False
    step = timing.furthest_over(is_open, *here) + 1
    there = [o for move, o in in_the_way.items() if leads_on[move] and layout.step[move] == step]
    return Barrier(step, min(there, key=_end)) if there and step <= last else None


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
            and _can_be_passed(working, step)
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


def _can_be_passed(working: Working, step: int) -> bool:
    """Whether it fits its track, and others have routes round that to wherever it leads."""
    station = working.course.network.station[working.course.sections[step].id]
    taken = station.overlapping(working.past.track_name(step))
    if working.past.track_numbers[step] in working.course.too_short.get(step, ()):
        return False
    others = {(r.line, r.line_track) for r in station.routes if r.track not in taken}
    return len(taken) < len(station.tracks) and all(
        (r.line, r.line_track) in others for r in station.routes
    )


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
    for s in situation.closed_switches:
        text = f"the closure of {closed_name(network, s)}"
        yield Obstacle(s.section, None, s.start, s.end, text, s.event, switch=s.switch)
    for b in situation.blocked:
        text = f"the unexplained occupation of {place_name(network, b.section, b.track)}"
        yield Obstacle(b.section, b.track, 0, b.end, text, b.event)
    for working in deadlocked:
        course, step = working.course, working.step
        name, track = course.name_at(step + 1), working.past.track_name(step)
        text = f"{course.label_at(step + 1)}, which is deadlocked at {course.place(step)}"
        yield Obstacle(course.sections[step].id, track, 0, None, text, train=name)


def _end(obstacle: Obstacle) -> int:
    return NEVER if obstacle.end is None else obstacle.end
