"""Cuts a corridor out of a network, or an area into two neighbours."""

import datetime as dt
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby, pairwise

import networkx as nx

from infrastructure.area.area import Area
from infrastructure.area.network import Network
from infrastructure.area.portions import couplings_of
from infrastructure.area.timetable import Call, Timetable, Train
from models.errors import InputError


def corridor(network: Network, via: Sequence[str]) -> Network:
    """The stations on the shortest way through those that are named, by id or by name."""
    stations = [find_station(network, name) for name in via]
    if len(set(stations)) < 2:
        raise InputError("a corridor needs two stations or more, with commas between them")
    kept = set(stations)
    for origin, destination in pairwise(stations):
        way = network.topology.way(origin, destination)
        if way is None:
            raise InputError(f"no line leads from {origin} to {destination}")
        kept |= {end for line in way for end in (line.start, line.end)}
    return _part(network, kept, network.name, neighbour=None)


def split_area(area: Area, at: Sequence[str], names: tuple[str, str]) -> tuple[Area, Area]:
    """Two neighbours that share the stations `at`. The first has the network's first station."""
    network = area.network
    border = {find_station(network, name) for name in at}
    graph = network.topology.graph.to_undirected(as_view=True)
    inner = [station.id for station in network.stations if station.id not in border]
    first = nx.node_connected_component(graph.subgraph(inner), inner[0]) if inner else set()
    second = set(inner) - first
    if not second or not all(first & set(graph[b]) and second & set(graph[b]) for b in border):
        raise InputError(
            f"the network does not fall in two at {', '.join(sorted(border))}; "
            "name one station on each line that joins the two parts"
        )
    return (
        _within(area, _part(network, first | border, names[0], names[1])),
        _within(area, _part(network, second | border, names[1], names[0])),
    )


def stretch_within(network: Network, stations: Sequence[str]) -> list[int]:
    """The indices of a train's longest run through the network.

    A place that the network lacks ends the run at a boundary, and elsewhere is passed over.
    """
    stretches: list[list[int]] = [[]]
    for index, station in enumerate(stations):
        if station not in network.station:
            continue
        if stretches[-1] and (last := stretches[-1][-1]) < index - 1:
            ends = network.station[stations[last]], network.station[station]
            joined = network.topology.way(stations[last], station)
            if not joined or all(end.boundary for end in ends):
                stretches.append([])
        stretches[-1].append(index)
    return max(stretches, key=len)


def find_station(network: Network, name: str) -> str:
    name = name.strip()
    if name in network.station:
        return name
    for station in network.stations:
        if name.casefold() in (station.id.casefold(), station.label.casefold()):
            return station.id
    raise InputError(f'the network has no station "{name}".{network.suggest_station(name)}')


def _part(network: Network, kept: Collection[str], name: str, neighbour: str | None) -> Network:
    stations = []
    for station in (station for station in network.stations if station.id in kept):
        ways = {track: way for track, way in station.usual_way.items() if way in kept}
        routes = tuple(
            r for r in station.routes if network.line[r.line].other_end(station.id) in kept
        )
        changes: dict[str, object] = {"usual_way": ways, "routes": routes}
        if any(line.other_end(station.id) not in kept for line in network.lines_at[station.id]):
            changes |= {"boundary": True, "neighbour": neighbour or station.neighbour}
        stations.append(station.model_copy(update=changes))
    return Network(
        name=name,
        timezone=network.timezone,
        reports_departures=network.reports_departures,
        note=network.note,
        rolling_stock=network.rolling_stock,
        stations=tuple(stations),
        lines=tuple(line for line in network.lines if line.start in kept and line.end in kept),
    )


def _within(area: Area, network: Network) -> Area:
    """The trains that run on the part's lines, and those that their sets form at its border."""
    timetable = area.timetable
    pieces = {(t.date, t.id): _piece(t, network) for t in timetable.trains}
    kept = {
        key: piece
        for train in timetable.trains
        if (piece := pieces[key := (train.date, train.id)])
        and (len(piece.calls) > 1 or len(train.calls) == 1)
    }
    for key, train in list(kept.items()):
        formed, _ = timetable.formed_by(train, train.date) or (None, 0)
        piece = formed and pieces[formed.date, formed.id]
        if piece and formed and piece.calls[0].departure == formed.calls[0].departure:
            alone = piece.model_copy(update={"next_train": None})
            kept.setdefault((piece.date, piece.id), alone)
        elif formed:
            kept[key] = train.model_copy(update={"next_train": None})
    cut = Timetable(trains=tuple(kept.values()))
    for key, train in list(kept.items()):
        if train.joins or train.splits_from:
            within = {each.joins: each.main.id for each in couplings_of(cut, train, train.date)}
            links = {"joins": within.get(True), "splits_from": within.get(False)}
            kept[key] = train.model_copy(update=links)
    stops = {(t.id, call.station) for t in kept.values() for call in t.calls if call.stop}
    connections = [
        c
        for c in timetable.connections
        if {(c.from_train, c.station), (c.to_train, c.station)} <= stops
    ]
    trains = sorted(kept.values(), key=lambda t: (t.date or dt.date.min, t.calls[0].departure))
    return Area(network, Timetable(trains=tuple(trains), connections=tuple(connections)))


def _piece(train: Train, network: Network) -> Train | None:
    calls = max(_runs_within(train, network), key=len, default=None)
    if calls is None:
        return None
    next_train = train.next_train if calls[-1] is train.calls[-1] else None
    start = {"listed": True, "line": None, "line_track": None, "min_run": 0}
    calls[-1] = calls[-1].model_copy(update={"listed": True})
    calls[0] = calls[0].model_copy(update=start)
    return train.model_copy(update={"calls": tuple(calls), "next_train": next_train})


def _runs_within(train: Train, network: Network) -> Iterator[list[Call]]:
    for inside, calls in groupby(train.calls, lambda call: call.station in network.station):
        if inside:
            yield list(calls)
