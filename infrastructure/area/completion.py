"""Turns a train's rows, as people write them, into a call at every station on its way."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from infrastructure.area.clock import format_clock
from infrastructure.area.dynamics import TooSteep
from infrastructure.area.limits import DAY, MAX_CALLS, MAX_CLOCK
from infrastructure.area.network import Line, Network
from infrastructure.area.timetable import Call
from infrastructure.running import RollingStock
from models.errors import InputError

DEFAULT_DWELL = 60


# Not frozen, as that is three times as slow to make, and a timetable can have a million.
@dataclass(slots=True, unsafe_hash=True)
class Row:
    """A `Call` in which anything but the station may be left out."""

    station: str
    arrival: int | None = None
    departure: int | None = None
    track: str | None = None
    stop: bool | None = None
    min_run: int | None = None
    min_dwell: int | None = None
    line: str | None = None
    line_track: str | None = None
    listed: bool = True


class RowError(InputError):
    """`faults` pairs the index of each faulty row with a phrase whose subject is the train."""

    def __init__(self, faults: list[tuple[int, str]]) -> None:
        super().__init__("; ".join(f"row {row + 1}: the train {text}" for row, text in faults))
        self.faults = faults


def complete_calls(
    network: Network,
    rows: Sequence[Row],
    length: float | None = None,
    stock: RollingStock | None = None,
) -> tuple[Call, ...]:
    """Check the rows, resolve their defaults, and fill in the stations between them.

    `min_run` defaults to what the `stock` needs, or else to the timetabled running time.
    `min_dwell` defaults to the timetabled dwell up to a minute at a stop, and to nothing elsewhere.
    """
    if not 0 < len(rows) <= MAX_CALLS:
        raise RowError([(0, f"has {len(rows)} rows, but must have 1 to {MAX_CALLS}")])
    faults = [
        *(
            (i, text)
            for i, row in enumerate(rows)
            for text in _station_faults(network, row, length, starts=i == 0)
        ),
        *_time_faults(rows),
        *((i, text) for i in range(1, len(rows)) for text in _way_faults(network, rows, i)),
    ]
    if faults:
        raise RowError(sorted(faults, key=lambda fault: fault[0]))

    calls = [_first_call(network, rows[0], alone=len(rows) == 1)]
    written = [0]
    for index, row in enumerate(rows[1:], 1):
        calls += _calls_up_to(network, calls[-1], row, last=index == len(rows) - 1)
        if len(calls) > MAX_CALLS:
            raise RowError([(index, f"passes more than {MAX_CALLS} stations")])
        written.append(len(calls) - 1)
    if stock is not None:
        _time_by_stock(network, stock, length, calls, list(zip(written, rows, strict=True)))
    return tuple(calls)


def _time_by_stock(
    network: Network,
    stock: RollingStock,
    length: float | None,
    calls: list[Call],
    written: list[tuple[int, Row]],
) -> None:
    """Share each row's times among the lines before it, as the stock runs over them."""
    rows = [index for index, _ in written]
    for index, call in enumerate(calls[1:], 1):
        if not network.has_length(network.line[call.line or ""]):
            cure = "give it, or both its stations, a km"
            problem = f"has rolling stock, but the length of {call.line} is unknown; {cure}"
            raise RowError([(bisect_left(rows, index), problem)])
    try:
        runs = network.dynamics.line_runs(stock, length, calls)
    except TooSteep as error:
        raise RowError([(bisect_left(rows, error.call), str(error))]) from None
    for number, ((first, _), (last, row)) in enumerate(pairwise(written), 1):
        elapsed = list(accumulate((run.seconds for run in runs[first:last]), initial=0))
        if elapsed[-1] > DAY:
            raise RowError([(number, f"needs over a day to reach {row.station}")])
        left = calls[first].departure
        planned = calls[last].arrival - left
        least = elapsed[-1] if row.min_run is None else row.min_run
        for index, shares in enumerate(pairwise(t / elapsed[-1] for t in elapsed), first + 1):
            times = {"min_run": round(least * shares[1]) - round(least * shares[0])}
            if index < last:
                times["arrival"] = times["departure"] = left + round(planned * shares[1])
            calls[index] = calls[index].model_copy(update=times)


def _stops(network: Network, row: Row) -> bool:
    if row.stop is not None:
        return row.stop
    platforms = network.station[row.station].platforms
    return bool(platforms) if row.track is None else row.track in platforms


def _stay(network: Network, row: Row, first: bool, last: bool) -> tuple[int, int, int]:
    """Arrival, departure and minimum dwell."""
    arrival = row.arrival if row.arrival is not None else row.departure
    departure = row.departure if row.departure is not None else row.arrival
    assert arrival is not None and departure is not None
    open_start, open_end = first and row.arrival is None, last and row.departure is None
    dwell = row.min_dwell
    if dwell is None:
        planned = DEFAULT_DWELL if open_start or open_end else departure - arrival
        dwell = min(planned, DEFAULT_DWELL) if _stops(network, row) else 0
    return arrival - dwell * open_start, departure + dwell * open_end, dwell


def _first_call(network: Network, row: Row, alone: bool) -> Call:
    arrival, departure, dwell = _stay(network, row, first=True, last=alone)
    return Call(
        station=row.station,
        arrival=arrival,
        departure=departure,
        stop=_stops(network, row),
        track=row.track,
        min_dwell=dwell,
    )


def _calls_up_to(network: Network, before: Call, row: Row, last: bool) -> Iterator[Call]:
    """The stations passed on the way to a row, with times shared by distance, and then the row."""
    arrival, departure, dwell = _stay(network, row, first=False, last=last)
    planned = arrival - before.departure
    min_run = planned if row.min_run is None else row.min_run
    way = way_to(network, before.station, row)
    assert way
    station, run_so_far = before.station, 0
    if len(way) > 1:
        distances = list(accumulate(network.line_km[line.id] for line in way))
        for line, distance in zip(way[:-1], distances, strict=False):
            share = distance / distances[-1]
            station = line.other_end(station)
            passing = before.departure + round(planned * share)
            run = round(min_run * share) - run_so_far
            run_so_far += run
            yield Call(
                station=station,
                arrival=passing,
                departure=passing,
                stop=False,
                min_run=run,
                line=line.id,
                line_track=_if_usable(network, row.line_track, line, station),
                listed=False,
            )
    yield Call(
        station=row.station,
        arrival=arrival,
        departure=departure,
        stop=_stops(network, row),
        track=row.track,
        min_dwell=dwell,
        min_run=min_run - run_so_far,
        line=way[-1].id,
        line_track=row.line_track,
        listed=row.listed or last,
    )


def _if_usable(network: Network, track: str | None, line: Line, towards: str) -> str | None:
    return track if track and track in network.tracks_towards[line.id, towards] else None


def way_to(network: Network, origin: str, row: Row) -> tuple[Line, ...] | None:
    if row.line is None and (direct := network.direct_ways.get((origin, row.station))):
        return direct
    if row.line is not None:
        line = network.line.get(row.line)
        joins = line is not None and {line.start, line.end} == {origin, row.station}
        return (line,) if line and joins and line.tracks_towards(row.station) else None
    return network.topology.way(origin, row.station)


def _station_faults(
    network: Network, row: Row, length: float | None, starts: bool
) -> Iterator[str]:
    station = network.station.get(row.station)
    if station is None:
        hint = network.suggest_station(row.station)
        yield f'calls at "{row.station}", which the network does not have.{hint}'
        return
    stop = _stops(network, row)
    usable = station.possible_tracks(stop, length, starts)
    if row.track is not None and row.track not in station.tracks:
        tracks = ", ".join(station.tracks)
        yield f'uses track "{row.track}" at {station.id}, whose tracks are {tracks}'
    elif stop and not station.platforms:
        yield f'stops at {station.id}, which has no platform; for a wait, set stop to "no"'
    elif stop and row.track is not None and row.track not in station.platforms:
        yield f"stops on track {row.track} at {station.id}, which has no platform there"
    elif not usable or (row.track is not None and row.track not in usable):
        where = f"track {row.track}" if row.track else "every track that it could use"
        yield f"is {length:g} m long, too long for {where} at {station.id}"


def _time_faults(rows: Sequence[Row]) -> Iterator[tuple[int, str]]:
    moments = []
    for index, row in enumerate(rows):
        if row.arrival is None and row.departure is None:
            yield index, f"has neither an arrival nor a departure at {row.station}"
        for verb, clock in (("reaches", row.arrival), ("leaves", row.departure)):
            if clock is not None and not 0 <= clock <= MAX_CLOCK:
                yield index, f"{verb} {row.station} outside 00:00 to {format_clock(MAX_CLOCK)}"
            elif clock is not None:
                moments.append((clock, index, verb))
        for name, seconds in (("min_run", row.min_run), ("min_dwell", row.min_dwell)):
            if seconds is not None and not 0 <= seconds <= DAY:
                yield index, f"has {name} {seconds}, which is outside 0 to {DAY} seconds"
    for (before, earlier, did), (clock, index, does) in pairwise(moments):
        if not 0 <= clock - before <= DAY:
            this = f"{does} {rows[index].station} at {format_clock(clock)}"
            that = f"it {did} {rows[earlier].station} at {format_clock(before)}"
            yield index, f"{this}, {'before' if clock < before else 'over a day after'} {that}"


def _way_faults(network: Network, rows: Sequence[Row], index: int) -> Iterator[str]:
    origin, row = rows[index - 1].station, rows[index]
    if origin not in network.station or row.station not in network.station:
        return
    if origin == row.station:
        yield f"has two rows running at {origin}; put its arrival and departure in one"
    elif not (way := way_to(network, origin, row)):
        means = "no line leads" if row.line is None else f'line "{row.line}" does not lead'
        yield f"runs from {origin} to {row.station}, but {means} that way"
    elif row.line_track is not None and not _if_usable(
        network, row.line_track, way[-1], row.station
    ):
        tracks = ", ".join(way[-1].tracks_towards(row.station))
        yield f'uses track "{row.line_track}" of {way[-1].id}, where it can use {tracks}'
