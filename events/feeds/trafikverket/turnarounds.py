"""Infers from the timetable which train a set forms, so that delay is passed on."""

from collections.abc import Iterator, Sequence

from events.feeds.trafikverket.journeys import Journey
from infrastructure.area import Call, Network, Station, Train

SHORTEST_TURN = 4 * 60
LONGEST_TURN = 45 * 60

_Planned = tuple[Journey, Train]


def with_turnarounds(planned: Sequence[_Planned], network: Network) -> list[Train]:
    """A set forms the next train of its product that goes back the way it came."""
    trains = {(train.date, train.id): train for _, train in planned}
    for ending, starting in _pairs(planned, network):
        first, second = trains[ending.date, ending.id], trains[starting.date, starting.id]
        end, start = _turning(first.calls[-1], second.calls[0])
        changes = {"calls": (*first.calls[:-1], end), "next_train": second.id}
        trains[first.date, first.id] = first.model_copy(update=changes)
        onward = (start, *second.calls[1:])
        trains[second.date, second.id] = second.model_copy(update={"calls": onward})
    return list(trains.values())


def _pairs(planned: Sequence[_Planned], network: Network) -> Iterator[tuple[Train, Train]]:
    startings: dict[tuple[object, ...], list[Train]] = {}
    for journey, train in sorted(planned, key=lambda pair: pair[1].calls[0].departure):
        if len(train.calls) > 1 and journey.origin == train.calls[0].station:
            key = *_kind(train), journey.origin, train.calls[1].line
            startings.setdefault(key, []).append(train)

    for journey, train in sorted(planned, key=lambda pair: pair[1].calls[-1].arrival):
        end = train.calls[-1]
        if journey.destination == end.station and _sets_turn_at(network.station[end.station]):
            waiting = startings.get((*_kind(train), end.station, end.line), [])
            for index, starting in enumerate(waiting):
                if SHORTEST_TURN <= starting.calls[0].departure - end.arrival <= LONGEST_TURN:
                    yield train, waiting.pop(index)
                    break


def _kind(train: Train) -> tuple[object, ...]:
    """Times on different clocks, in the night when they change, cannot be compared."""
    return train.date, train.category, train.utc_offset


def _sets_turn_at(station: Station) -> bool:
    """At a boundary the set may go anywhere, and on a through track it cannot wait."""
    return not station.boundary and any(t not in station.usual_way for t in station.platforms)


def _turning(end: Call, start: Call) -> tuple[Call, Call]:
    """The two calls share the shortest turn, and one track."""
    half = SHORTEST_TURN // 2
    shared = {"min_dwell": half, "track": end.track if end.track == start.track else None}
    return (
        end.model_copy(update=shared | {"departure": end.arrival + half}),
        start.model_copy(update=shared | {"arrival": start.departure - half}),
    )
