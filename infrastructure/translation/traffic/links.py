"""What ties one train's times to another's: locked orders, connections, and queues in a block."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from infrastructure.area import Connection
from infrastructure.traffic import OrderLock, RunKey, Situation, TrackLock
from infrastructure.translation.traffic.positions import Position
from infrastructure.translation.trains.jobs import FINAL_DELAY_WEIGHT

# A feeder and the train that waits for it are timetabled no further apart than this.
LONGEST_TRANSFER = 6 * 3600


class Link(NamedTuple):
    """The second set enters its step no sooner than `gap` after the first has entered its own."""

    kind: Literal["lock", "connection", "train"]
    first: Position
    first_step: int
    second: Position
    second_step: int
    gap: int = 0
    price: int | None = None
    event: str | None = None


def lock_link(lock: OrderLock, by_train: Mapping[RunKey, Position]) -> Link | None:
    """None if there is nothing left to decide."""
    first, second = by_train.get(lock.first), by_train.get(lock.second)
    if first is None or second is None or first is second:
        return None
    firsts = [s for s in first.course.entries_of(lock.first, lock.section) if s > first.sure_step]
    seconds = [
        s for s in second.course.entries_of(lock.second, lock.section) if s > second.sure_step
    ]
    if not firsts or not seconds:
        return None
    return Link("lock", first, firsts[0], second, seconds[0], event=lock.event)


def is_hopeless(lock: OrderLock | TrackLock, by_train: Mapping[RunKey, Position]) -> bool:
    """Whether a lock asks for what a turnaround has already ruled out."""
    if isinstance(lock, TrackLock):
        held = by_train.get(lock.train)
        steps = held.course.entries_of(lock.train, lock.section) if held else []
        arrived = held is not None and bool(steps) and steps[-1] <= held.sure_step
        return held is not None and arrived and held.past.track_name(steps[-1]) != lock.track
    first, second = by_train.get(lock.first), by_train.get(lock.second)
    if first is None or second is None:
        return False
    first_step = first.course.entries_of(lock.first, lock.section)[-1]
    second_step = second.course.entries_of(lock.second, lock.section)[-1]
    too_late = second_step <= second.sure_step or (first is second and second_step < first_step)
    return first_step > first.sure_step and too_late


def queue_links(taken: Mapping[int, Sequence[Position]]) -> Iterator[Link]:
    """Trains that were reported in the same block leave it in the order in which they came."""
    for group in taken.values():
        if len(group) > 1 and group[0].course.blocks[group[0].step] is not None:
            for first, second in pairwise(sorted(group, key=lambda position: position.entered)):
                if first.course.forward[first.step] == second.course.forward[second.step]:
                    yield Link("train", first, first.step + 1, second, second.step + 1)


def connection_links(
    situation: Situation,
    by_train: Mapping[RunKey, Position],
    awaited: Mapping[str, Sequence[Connection]],
) -> Iterator[Link]:
    """`awaited` has the connections by the name of the train that would wait."""
    if not awaited:
        return
    by_name: dict[str, list[RunKey]] = {}
    for key in by_train:
        by_name.setdefault(key.train, []).append(key)
    for key in by_train:
        for connection in awaited.get(key.train, ()):
            for feeder in by_name.get(connection.from_train, ()):
                if connection.date in (None, feeder.date) and not situation.trains[feeder].lost:
                    yield from _connect(connection, feeder, key, by_train)


def _connect(
    connection: Connection, feeder: RunKey, onward: RunKey, by_train: Mapping[RunKey, Position]
) -> Iterator[Link]:
    first, second = by_train[feeder], by_train[onward]
    arrivals = first.course.entries_of(feeder, connection.station)
    stays = second.course.entries_of(onward, connection.station)
    if first is second or not arrivals or not stays:
        return
    arrival, departure = arrivals[-1], stays[0] + 1
    apart = second.course.planned[departure] - first.course.planned[arrival]
    if second.step < departure < second.course.length and 0 <= apart <= LONGEST_TRANSFER:
        price = connection.price * FINAL_DELAY_WEIGHT
        yield Link("connection", first, arrival, second, departure, connection.min_transfer, price)
