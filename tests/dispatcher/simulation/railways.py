"""Random railways, and random days on them."""

import random
from itertools import cycle, groupby, pairwise

from dispatcher.simulation import random_disturbances
from events.schemas import Cancel, Closure, Lift, Lock
from infrastructure.area import Area, Network, Row, Timetable, Train, complete_calls
from infrastructure.area.moves import missing_moves
from infrastructure.traffic import Calendar
from tests.dispatcher.planning.throats import with_lengths, with_routes
from tests.dispatcher.state.stories import DATE, at, clock

START, LAST_START = at("07:50"), at("09:00")


def random_area(chance: random.Random):
    """A tree of stations with single and double track. Its timetable may well have conflicts."""
    names = "ABCDEFG"[: chance.randint(3, 7)]
    stations = [
        {
            "id": name,
            "tracks": list("123"[: chance.choice((1, 2, 2, 2, 3))]),
            "clear_time": chance.choice((0, 30)),
        }
        for name in names
    ]
    lines = [
        {
            "from": names[chance.choice((index - 1, index - 1, chance.randrange(index)))],
            "to": names[index],
            "tracks": chance.choice((["1"], ["1"], ["1", "2"])),
            "blocks": chance.randint(1, 3),
            "clear_time": chance.choice((0, 30)),
            "headway": chance.choice((0, 120)),
        }
        for index in range(1, len(names))
    ]
    network = Network(name="random", timezone="Europe/Stockholm", stations=stations, lines=lines)
    trains = []
    for number in range(chance.randint(2, 7)):
        ends = chance.sample(names, 2)
        start = clock("08:00") + chance.randrange(0, 3000, 60)
        turns = chance.random() < 0.25
        trains.append(_train(chance, network, f"{number}", ends, start, turns))
        if turns:
            back = trains[-1].calls[-1].arrival + 360
            trains.append(_train(chance, network, f"{number}r", ends[::-1], back, turns=False))
    return Area(network, Timetable(trains=trains))


def with_throats(chance: random.Random, area):
    """The same with routes. Every track leads to every line, but not to each of its tracks."""
    lines = [line.model_dump(by_alias=True) for line in area.network.lines]
    stations = []
    for station in area.network.stations:
        fields = with_routes(chance, station.model_dump(), lines, share=0.4)
        for line in area.network.lines_at[station.id]:
            count = max(len(station.tracks), len(line.tracks))
            fields["routes"] += [
                {"track": track, "line": line.id, "line_track": other, "uses": [line.id]}
                for _, track, other in zip(range(count), cycle(station.tracks), cycle(line.tracks))
            ]
        stations.append(fields)
    return Area(area.network.revised(stations=stations), area.timetable)


def with_long_trains(chance: random.Random, area):
    """Each set gets a length with which it fits wherever it stops, and has a way through."""
    network, trains = with_lengths(chance, area.network), []
    for _, group in groupby(area.timetable.trains, lambda train: train.id.removesuffix("r")):
        one_set = list(group)
        for length in (700, 300, 100)[chance.choice((0, 0, 2)) :]:
            sized = [train.model_copy(update={"length": length}) for train in one_set]
            if all(_can_run(network, train) for train in sized):
                break
        trains += sized
    return Area(network, Timetable(trains=trains))


def _can_run(network, train):
    stops = [network.station[call.station] for call in train.calls if call.stop]
    fits = all(station.usable_tracks(True, train.length) for station in stops)
    return fits and not any(missing_moves(network, train))


def random_day(chance: random.Random, area):
    """Disturbances, closures with no end that are lifted later, locks and cancellations."""
    events = random_disturbances(area, START, LAST_START, chance.randrange(10**6), per_hour=3)
    runs = list(Calendar(area).starting(START, LAST_START))
    for number in range(chance.randint(0, 4)):
        stamp = {"id": f"extra-{number}", "time": chance.randint(START + 1, LAST_START)}
        run, other = chance.choice(runs), chance.choice(runs)
        section = area.network.section[chance.choice(run.steps).section]
        track = chance.choice(section.tracks)
        kind = chance.choice(("closure", "closure", "track", "order", "cancel"))
        train = {"train": run.key.train, "date": DATE}
        if kind == "closure":
            what = {"track": chance.choice((None, track))}
            if switches := getattr(section, "switches", ()):
                what = chance.choice((what, *({"switch": name} for name in switches)))
            events.append(Closure(**stamp, **what, section=section.id))
            ends = stamp["time"] + chance.randint(300, 3600)
            events.append(Lift(id=f"lift-{number}", time=ends, event=stamp["id"]))
        elif kind == "track":
            events.append(Lock(**stamp, **train, section=section.id, track=track))
        elif kind == "order":
            events.append(Lock(**stamp, **train, section=section.id, before=other.key.train))
        else:
            events.append(Cancel(**stamp, **train, start=chance.choice(run.calls[:-1]).station))
    return events


def _train(chance, network, name, ends, time, turns):
    stations = [ends[0]]
    for line in network.topology.way(*ends):
        stations.append(line.other_end(stations[-1]))
    rows = [Row(stations[0], departure=time)]
    for _, station in pairwise(stations):
        running = chance.randrange(180, 600, 30)
        dwell = 0 if station != ends[1] and chance.random() < 0.3 else 60
        time += running + 30 + dwell
        rows.append(Row(station, time - dwell, time, stop=bool(dwell), min_run=running))
    return Train(
        id=name,
        date=DATE,
        calls=complete_calls(network, rows),
        weight=chance.choice((1, 1, 2)),
        next_train=f"{name}r" if turns else None,
    )
