"""The times when resources are not to be had: closed tracks, and gaps owed to trains just gone."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator

from infrastructure.area import Line
from infrastructure.traffic import Situation
from infrastructure.translation.traffic.positions import Position
from infrastructure.translation.trains.jobs import TrainJob
from infrastructure.translation.trains.resources import Resources
from infrastructure.translation.trains.roster import Roster
from models.engine.problem import Closure


def closures(
    situation: Situation,
    positions: Iterable[Position],
    jobs: Iterable[TrainJob],
    taken: Container[int],
    roster: Roster,
    far: int,
) -> list[Closure]:
    """`taken` has the resources that a train is on. What has no end, ends at `far`."""
    now = situation.now
    found = list(_restricted(situation, roster.resources, far))
    wanted = {block for job in jobs for block in job.blocks_by(now + roster.longest_gap)}
    for position in positions:
        found += [
            Closure(r, 0, end) for r, end in _gaps(position, now, roster, wanted) if end > now
        ]
    return _merged(closure for closure in found if closure.resource not in taken)


def _restricted(situation: Situation, resources: Resources, far: int) -> Iterator[Closure]:
    sections = situation.area.network.section
    for closed in situation.closures:
        # A hold may end just as a closure starts, but entering at that second is too late.
        start, end = closed.start - 1, min(closed.end or far, far)
        for number, track in enumerate(sections[closed.section].tracks):
            if closed.track in (None, track) and start < end:
                yield Closure(resources.door(closed.section) + number, start, end)
    for blocked in situation.blocked:
        number = sections[blocked.section].tracks.index(blocked.track)
        yield Closure(resources.block(blocked.section, blocked.block) + number, 0, far)


def _gaps(
    position: Position, now: int, roster: Roster, wanted: Container[int]
) -> Iterator[tuple[int, int]]:
    """Resources that a train has passed, each with the end of its clear time or headway.

    Only those of `wanted` blocks, as few are, and each costs the engine as much as a short train.
    """
    course, times, tracks = position.course, position.past.times, position.past.track_numbers
    for step in range(min(position.step, course.length - 1), -1, -1):
        section, visit, left = course.sections[step], course.visits[step], step < position.step
        if left and times[step + 1] + roster.longest_gap <= now:
            return
        if course.resource[step] not in wanted:
            continue
        if left:
            yield course.resource[step] + tracks[step], times[step + 1] + section.clear_time
        if isinstance(section, Line) and section.headway:
            way = section.id, course.forward[step]
            if step == visit.start:
                yield (
                    roster.resources.entry_gate(*way) + tracks[step],
                    times[step] + section.headway,
                )
            if left and step == visit[-1]:
                gate = roster.resources.exit_gate(*way) + tracks[step]
                yield gate, times[step + 1] + section.headway


def _merged(found: Iterable[Closure]) -> list[Closure]:
    by_resource: dict[int, list[Closure]] = defaultdict(list)
    for closure in sorted(found):
        earlier = by_resource[closure.resource]
        if earlier and closure.start <= earlier[-1].end:
            earlier[-1] = earlier[-1]._replace(end=max(earlier[-1].end, closure.end))
        else:
            earlier.append(closure)
    return [closure for some in by_resource.values() for closure in some]
