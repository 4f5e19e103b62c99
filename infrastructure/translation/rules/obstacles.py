"""What keeps trains off a track for long, and how far each train can get meanwhile."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from infrastructure.area import Network
from infrastructure.plan.times import clock
from infrastructure.traffic import ClosedSwitch, ClosedTrack, Situation
from infrastructure.translation.traffic import Reach, Traffic
from infrastructure.translation.trains.working import OUTSIDE, Working
from infrastructure.translation.words import closed_name, place_name
from models.engine.problem import NEVER

LONG_WAIT = 480
"""A longer wait, in seconds, is not to be spent on open line."""
LONG_HOLD = 900
"""A train that is stopped for longer is given a place to wait. Until then, the search decides."""


class Obstacle(NamedTuple):
    """Something that keeps trains off a track."""

    section: str
    track: str | None
    start: int
    end: int | None
    text: str
    event: str | None = None
    train: str | None = None
    switch: str | None = None
    """With one, only the routes over it are obstructed."""
    announced: bool = False
    """A train has to be off the track by the start."""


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


def obstacles(situation: Situation, deadlocked: Sequence[Working]) -> dict[str, list[Obstacle]]:
    """Per section. The one to end last comes last."""
    found: dict[str, list[Obstacle]] = defaultdict(list)
    for obstacle in sorted(_obstacles(situation, deadlocked), key=end_of):
        found[obstacle.section].append(obstacle)
    return dict(found)


def survey(working: Working, reach: Reach, found: Obstacles, traffic: Traffic) -> Survey:
    tracks = dict(_on_tracks(working, reach, found))
    moves = dict(_on_moves(working, reach, found, traffic))
    steps, far = working.timing.layout.step, traffic.far
    return Survey(
        tuple((s, t, min(end_of(o), far)) for (s, t), o in tracks.items() if reach.times[s] < far),
        tuple((int(steps[move]), move, min(end_of(o), far)) for move, o in moves.items()),
        _barrier(working, reach, tracks, moves) if tracks or moves else None,
    )


def closure_text(network: Network, closed: ClosedTrack | ClosedSwitch) -> str:
    text = f"the closure of {closed_name(network, closed)}"
    return text if closed.end is None else f"{text} until {clock(closed.end, network.timezone)}"


def _on_tracks(
    working: Working, reach: Reach, found: Obstacles
) -> Iterator[tuple[tuple[int, int], Obstacle]]:
    """Steps ahead, each with a track that is obstructed."""
    course = working.course
    steps = (step for section in found for step in course.entries.get(section, ()))
    for step in sorted(step for step in steps if working.step < step <= reach.cut):
        section = course.sections[step]
        for obstacle in found[section.id]:
            if obstacle.switch is None and _holds_long(obstacle, working, reach, step):
                for track in working.timing.options[step]:
                    if obstacle.track in (None, section.tracks[track]):
                        yield (step, track), obstacle


def _on_moves(
    working: Working, reach: Reach, found: Obstacles, traffic: Traffic
) -> Iterator[tuple[int, Obstacle]]:
    """Likewise, the operations of its layout that lead over a closed switch."""
    layout = working.timing.layout
    for obstacle in sorted((o for some in found.values() for o in some if o.switch), key=end_of):
        door = traffic.resources["door", obstacle.section, obstacle.switch]
        moves = layout.user[layout.uses[:, 0] == door] if door in layout.resources else ()
        for move in map(int, moves):
            step = int(layout.step[move])
            if working.step < step <= reach.cut and _holds_long(obstacle, working, reach, step):
                yield move, obstacle


def _holds_long(obstacle: Obstacle, working: Working, reach: Reach, step: int) -> bool:
    """The time that a train has stood already counts, so a hold does not lapse near its end."""
    arrives, end = reach.times[step], end_of(obstacle)
    last = reach.times[working.course.visits[step].stop] - 1 if obstacle.announced else arrives
    if max(arrives, last) < obstacle.start or end <= arrives:
        return False
    ready = int(working.timing.earliest[working.step + 1])
    if working.step != OUTSIDE:
        stay = working.timing.stay_time(working.step, working.track)
        ready = max(ready, working.past.times[working.step] + stay)
    stood = min(reach.start.ready - ready, max(arrives - obstacle.start, 0))
    return end >= reach.until or end - arrives + stood > LONG_HOLD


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
                return Barrier(
                    step, min((tracks[step, t] for t in timing.options[step]), key=end_of)
                )
        return None
    in_the_way = dict(moves)
    for (step, track), obstacle in tracks.items():
        for move in layout.entering(step, track):
            in_the_way[move] = max(in_the_way.get(move, obstacle), obstacle, key=end_of)
    last = timing.furthest(*here)
    leads_on = timing.allowed & (timing.furthest_steps >= last)
    is_open = leads_on.copy()
    is_open[list(in_the_way)] = False
    step = timing.furthest_over(is_open, *here) + 1
    there = [o for move, o in in_the_way.items() if leads_on[move] and layout.step[move] == step]
    return Barrier(step, min(there, key=end_of)) if there and step <= last else None


def _obstacles(situation: Situation, deadlocked: Sequence[Working]) -> Iterator[Obstacle]:
    network = situation.area.network
    for c in situation.closures:
        text = closure_text(network, c)
        yield Obstacle(c.section, c.track, c.start, c.end, text, c.event, announced=c.announced)
    for s in situation.closed_switches:
        text = closure_text(network, s)
        yield Obstacle(s.section, None, s.start, s.end, text, s.event, switch=s.switch)
    for b in (each for each in situation.blocked if each.end is None):
        text = f"the unexplained occupation of {place_name(network, b.section, b.track)}"
        yield Obstacle(b.section, b.track, 0, b.end, text, b.event)
    for working in deadlocked:
        course, step = working.course, working.step
        name, track = course.name_at(step + 1), working.past.track_name(step)
        text = f"{course.label_at(step + 1)}, which is deadlocked at {course.place(step)}"
        yield Obstacle(course.sections[step].id, track, 0, None, text, train=name)


def end_of(obstacle: Obstacle) -> int:
    return NEVER if obstacle.end is None else obstacle.end
