"""Portions: trains that join another where they end, or split from one where they start."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from infrastructure.area.limits import DAY
from infrastructure.area.timetable import Timetable, Train

COUPLING_TIME = 180
"""To couple or to split, unless the timetable gives less."""
LONGEST_APART = 6 * 3600
"""A portion and its main train are timetabled no further apart than this."""


class Coupling(NamedTuple):
    """Where a portion joins its main train, or splits from it."""

    joins: bool
    main: Train
    days: int
    """How many days later the main train's date is."""
    call: int
    """The main train's."""
    seconds: int
    """From the arrival of what is brought until it can leave."""


def couplings_of(timetable: Timetable, portion: Train, day: dt.date | None) -> Iterator[Coupling]:
    """Of a main train that calls there twice, the call that is nearest in time counts."""
    for joins, name in ((False, portion.splits_from), (True, portion.joins)):
        if name is None:
            continue
        own, found = portion.calls[-1 if joins else 0], []
        for days in (0, 1 if joins else -1):
            main = timetable.train(name, day and day + dt.timedelta(days))
            if main is None or main.id == portion.id:
                continue
            shift = days * DAY
            if main.utc_offset is not None and portion.utc_offset is not None:
                shift += portion.utc_offset - main.utc_offset
            for index in range(not joins, len(main.calls) - joins):
                call = main.calls[index]
                booked = call.departure + shift - own.arrival
                booked = booked if joins else own.departure - call.arrival - shift
                if call.station == own.station and 0 <= booked <= LONGEST_APART:
                    seconds = min(max(own.min_dwell, COUPLING_TIME), booked)
                    found.append((booked, Coupling(joins, main, days, index, seconds)))
        if found:
            yield min(found, key=lambda each: each[0])[1]


def are_coupled(one: Train, other: Train, station: str) -> bool:
    """Whether one is a portion that joins or leaves the other there."""
    return any(
        (portion.joins == main.id and portion.calls[-1].station == station)
        or (portion.splits_from == main.id and portion.calls[0].station == station)
        for portion, main in ((one, other), (other, one))
    )


def portion_faults(timetable: Timetable, refused: set[str]) -> Iterator[tuple[int, str]]:
    """Each with the index of its train. Nothing is said of main trains that were `refused`."""
    ids = {train.id for train in timetable.trains}
    some_day = {train.id: train.date for train in timetable.trains if train.date}
    formers = {(train.date, train.next_train): train.id for train in timetable.trains}
    for index, train in enumerate(timetable.trains):
        for joins, name in ((False, train.splits_from), (True, train.joins)):
            if name is None or name in refused:
                continue
            verb, call = ("joins", train.calls[-1]) if joins else ("splits from", train.calls[0])
            found = couplings_of(timetable, train, train.date or some_day.get(name))
            if name == train.id:
                yield index, f"{verb} itself"
            elif name not in ids:
                yield index, f'{verb} train "{name}", which the timetable does not have'
            elif joins and train.next_train:
                yield index, f"joins train {name}, so its set cannot form {train.next_train} too"
            elif not joins and (former := formers.get((train.date, train.id))):
                yield index, f"splits from train {name}, so {former} cannot form it too"
            elif not any(coupling.joins == joins for coupling in found):
                when = "leave {} within six hours after it arrives"
                when = when if joins else "arrive at {} within six hours before it leaves"
                yield index, f"{verb} train {name}, which does not {when.format(call.station)}"
