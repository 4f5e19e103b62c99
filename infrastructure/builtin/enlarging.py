"""Makes a larger area from copies of one, to measure how planning scales."""

from collections.abc import Iterator, Sequence

from infrastructure.area import Area, Line, Network, Station, Timetable, Train

LINK_SECONDS = 120
"""The least running time on the line that joins two copies."""
LONGEST_LINK_SECONDS = 600


def enlarge(area: Area, times: int, joints: Sequence[str] = ("Hie", "Hm")) -> Area:
    """`times` copies in a chain, in which delay can spread from any copy to any other.

    The first copy keeps its ids, and the nth has `.n` after each. A double track joins each copy
    to the one before, at each of the `joints` in turn. Trains that end at a joint run through as
    trains that start on its other side, so a conflict-free timetable stays conflict-free.
    """
    stations: list[Station] = []
    lines: list[Line] = []
    trains: list[Train] = []
    for copy in range(1, times + 1):
        tag = _tag(copy)
        stations += [_station_copy(station, tag) for station in area.network.stations]
        lines += [_line_copy(line, tag) for line in area.network.lines]
        trains += [_train_copy(train, tag) for train in area.timetable.trains]
        if copy > 1:
            joint = joints[copy % len(joints)]
            link = Line(start=joint + _tag(copy - 1), end=joint + tag, tracks=("1", "2"))
            lines.append(link)
            trains = _run_through(trains, link, link.start, "1")
            trains = _run_through(trains, link, link.end, "2")
    network = Network(
        name=f"{area.name}-x{times}",
        timezone=area.network.timezone,
        stations=tuple(stations),
        lines=tuple(lines),
    )
    return Area(network, Timetable(trains=tuple(trains)))


def _tag(copy: int) -> str:
    return f".{copy}" if copy > 1 else ""


def _station_copy(station: Station, tag: str) -> Station:
    ways = {track: name + tag for track, name in station.usual_way.items()}
    names = {"id": station.id + tag, "name": station.label + tag}
    routes = tuple(route.model_copy(update={"line": route.line + tag}) for route in station.routes)
    return station.model_copy(update=names | {"usual_way": ways, "routes": routes})


def _line_copy(line: Line, tag: str) -> Line:
    names = {key: getattr(line, key) + tag for key in ("id", "start", "end")}
    ways = {
        key: {track: name + tag for track, name in getattr(line, key).items()}
        for key in ("one_way", "usual_way")
    }
    return line.model_copy(update=names | ways)


def _train_copy(train: Train, tag: str) -> Train:
    calls = tuple(
        call.model_copy(
            update={"station": call.station + tag, "line": call.line and call.line + tag}
        )
        for call in train.calls
    )
    names = train.model_dump(include={"id", "next_train", "joins", "splits_from"})
    tagged = {field: name + tag for field, name in names.items() if name}
    return train.model_copy(update={**tagged, "calls": calls})


def _run_through(trains: list[Train], link: Line, origin: str, track: str) -> list[Train]:
    joined: dict[int, Train | None] = {}
    for ending, starting in _pairs(trains, origin, link.other_end(origin)):
        crossing = {"line": link.id, "line_track": track, "min_run": LINK_SECONDS}
        calls = (*ending.calls, starting.calls[0].model_copy(update=crossing), *starting.calls[1:])
        changes = {"calls": calls, "next_train": starting.next_train}
        joined[id(ending)], joined[id(starting)] = ending.model_copy(update=changes), None
    return [kept for train in trains if (kept := joined.get(id(train), train))]


def _pairs(trains: list[Train], origin: str, destination: str) -> Iterator[tuple[Train, Train]]:
    """Trains that can be joined with only one on the link at a time. None is joined twice."""
    formed = {train.next_train for train in trains}
    unjoined = [train for train in trains if not _is_joined(train)]
    endings = [t for t in unjoined if t.calls[-1].station == origin and not t.next_train]
    startings = [t for t in unjoined if t.calls[0].station == destination and t.id not in formed]
    startings.sort(key=lambda train: train.calls[0].arrival)
    link_free = 0
    for ending in sorted(endings, key=lambda train: train.calls[-1].departure):
        leaves = ending.calls[-1].departure
        for starting in startings if leaves > link_free else ():
            seconds = starting.calls[0].arrival - leaves
            if starting.date == ending.date and LINK_SECONDS < seconds <= LONGEST_LINK_SECONDS:
                link_free = starting.calls[0].arrival
                yield ending, starting
                break


def _is_joined(train: Train) -> bool:
    """Whether it starts in one copy and ends in another."""
    first, last = (train.calls[end].station.partition(".")[2] for end in (0, -1))
    return first != last
