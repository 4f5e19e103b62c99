"""What a train holds beyond the track that it is on."""

from collections.abc import Iterable, Iterator

from infrastructure.area import Network, Route, Station
from infrastructure.plan.model import Movement, TrainPlan

FOREVER = 1 << 35


def tail_clears(movement: Movement, length: float | None, network: Network) -> int:
    """When a train that makes a movement frees what is behind it."""
    station = network.station.get(movement.section)
    if length and station and station.track_length.get(movement.track, length) < length:
        return FOREVER if movement.leave is None else movement.leave
    return movement.enter


def other_stays(train: TrainPlan, length: float | None, network: Network) -> Iterator[Movement]:
    """The block behind a track that is too short, and the parts of tracks that it takes."""
    moves = train.movements
    for index, move in enumerate(moves):
        if station := network.station.get(move.section):
            clears = tail_clears(move, length, network)
            if index and clears > move.enter:
                line = moves[index - 1]
                yield Movement(line.section, line.track, line.enter, clears, line.block)
            for part in station.parts.get(move.track, ()):
                yield Movement(station.id, part, move.enter, move.leave)
            if station.parts and index:
                for part in _parts_passed(station, move, moves[index - 1], move):
                    yield Movement(station.id, part, move.enter, clears)
            if station.parts and index + 1 < len(moves):
                for part in _parts_passed(station, move, moves[index + 1], moves[index + 1]):
                    yield Movement(station.id, part, moves[index + 1].enter, move.leave)


def routes_named(routes: Iterable[Route], entered: Movement) -> list[Route]:
    """Of the routes into a movement, those that the plan leaves the train to take."""
    named = entered.switches
    return [route for route in routes if named is None or set(route.uses) == set(named)]


def _parts_passed(station: Station, at: Movement, on: Movement, entered: Movement) -> set[str]:
    ends = at.track, on.section, on.track
    routes = (r for r in station.routes if (r.track, r.line, r.line_track) == ends)
    ways = [station.parts_on(route) for route in routes_named(routes, entered)]
    return set(ways[0]).intersection(*ways[1:]) if ways else set()
