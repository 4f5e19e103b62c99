"""Areas with routes: the example, and small random ones with a morning's trouble."""

import random
from dataclasses import replace
from itertools import product

from events.schemas import Closure, Delay, Tick
from infrastructure.area import Area, Network, Row, Timetable, Train, complete_calls, read_area
from infrastructure.area.completion import RowError
from infrastructure.area.moves import missing_moves
from tests.conftest import ROOT
from tests.dispatcher.state.stories import DATE, at, clock

NOW = at("07:50")


def junction(**changes):
    area = read_area(str(ROOT / "examples/junction"))
    stations = [s.model_copy(update=changes) if s.id == "J" else s for s in area.network.stations]
    return replace(area, network=area.network.revised(stations=stations))


def routes(*rows):
    """Each as "track line line_track", and then the switches."""
    keys = "track", "line", "line_track"
    return [dict(zip(keys, row.split(), strict=False), uses=row.split()[3:]) for row in rows]


def random_case(seed):
    """An area in which every train has some way through, and the events.

    With an odd seed, some tracks are short and some are shared.
    """
    chance = random.Random(seed)
    while True:
        network = _network(chance)
        network = with_lengths(chance, network) if seed % 2 else network
        try:
            trains = [_train(chance, network, str(n)) for n in range(1, chance.randint(3, 5) + 1)]
        except RowError:
            continue
        if not any(next(missing_moves(network, train), None) for train in trains):
            break
    events = [Tick(id="now", time=NOW)]
    for train in chance.sample(trains, 2):
        late = {"station": train.calls[0].station, "seconds": chance.randrange(60, 600, 30)}
        events.append(Delay(id=f"late {train.id}", time=NOW, train=train.id, **late))
    station = chance.choice(network.stations)
    if station.switches and chance.random() < 0.5:
        start = at("08:00") + chance.randrange(0, 600, 30)
        period = {"start": start, "until": start + chance.randrange(60, 900, 30)}
        switch = {"section": station.id, "switch": chance.choice(station.switches)}
        events.append(Closure(id="closed", time=NOW, **switch, **period))
    return Area(network, Timetable(trains=trains)), events


def with_routes(chance, station, lines, share=0.75):
    """Some pairs of tracks have no route, and some have two. Both ends may share a switch."""
    routes = [
        {"track": track, "line": line["id"], "line_track": other}
        | {"uses": chance.sample("pqrs", chance.choice((0, 1, 1, 2)))}
        for line in lines
        if station["id"] in (line["from"], line["to"]) and chance.random() < 0.9
        for track, other in product(station["tracks"], line["tracks"])
        if chance.random() < share
        for _ in range(chance.choice((1, 1, 1, 2)))
    ]
    return station | {"routes": routes, "route_time": chance.choice((0, 60, 120, 180))}


def with_lengths(chance, network):
    """Tracks of 400 m, and track 1 in two parts of which one is reached over the other."""
    stations = [station.model_dump() for station in network.stations]
    for station in stations:
        tracks, listed = station["tracks"], station.get("routes", ())
        station["track_length"] = {track: 400 for track in tracks if chance.random() < 0.5}
        # With none, two long trains could swap switches within one second.
        station["route_time"] = station.get("route_time") or 30
        if chance.random() < 0.3:
            station["tracks"] = station["platforms"] = (*tracks, "1a", "1b")
            station["parts"] = {"1": ["1a", "1b"]}
            station["track_length"] |= {"1a": 150, "1b": 150}
            station["routes"] = [*listed] + [
                route | {"track": part, "uses": [*route["uses"], *over]}
                for route in listed
                for part, over in (("1a", []), ("1b", ["1a"]))
                if route["track"] == "1"
            ]
    return network.revised(stations=stations)


def _network(chance):
    names = "ABCD"[: chance.randint(3, 4)]
    lines = []
    for index, end in enumerate(names[1:], 1):
        start = names[chance.choice((index - 1, min(index - 1, 1)))]
        double = {"tracks": ["1", "2"]}
        one_way = double | {"one_way": {"1": end, "2": start}}
        lines.append(
            {"id": start + end, "from": start, "to": end, "blocks": chance.randint(1, 2)}
            | {"clear_time": 30, "headway": chance.choice((0, 120))}
            | chance.choice(({"tracks": ["1"]}, double, one_way))
        )
    stations = [
        {"id": name, "tracks": list("123"[: chance.choice((1, 2, 2, 3))]), "clear_time": 30}
        for name in names
    ]
    stations = [with_routes(chance, station, lines) for station in stations]
    return Network(name="random", timezone="Europe/Stockholm", stations=stations, lines=lines)


def _train(chance, network, name):
    here, end = chance.sample(list(network.station), 2)
    time = clock("08:00") + chance.randrange(0, 600, 30)
    rows = [Row(here, departure=time)]
    for line in network.topology.way(here, end):
        here, running = line.other_end(here), chance.randrange(120, 420, 60)
        dwell = 0 if here != end and chance.random() < 0.5 else 60
        time += running + dwell
        rows.append(Row(here, time - dwell, time, stop=bool(dwell)))
    length, weight = chance.choice((100, 300, 700, 700)), chance.choice((1, 1, 2))
    calls = complete_calls(network, rows, length)
    return Train(id=name, date=DATE, calls=calls, weight=weight, length=length)
