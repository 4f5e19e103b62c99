"""Finds trips that run coupled, and leaves the shared stretch to one of them.

GTFS gives each portion of a train that splits or joins a trip of its own, from end to end. Only
their equal times show that they are one train.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import permutations
from typing import NamedTuple

from events.feeds.gtfs.days import Days, Departure, Wait
from infrastructure.area import Row, Timetable, Train
from infrastructure.area.portions import couplings_of

LONG_RUN = 30 * 60
"""Two trains can share their times to the next stop by chance, but not for so long."""


class _Coupling(NamedTuple):
    portion: Departure
    carrier: Departure
    """The train that stands for both."""
    rows: list[tuple[int, int]]
    """The index in each of them, for the stops that they make together."""


@dataclass
class Uncoupled:
    days: Days = field(default_factory=dict)
    waits: set[Wait] = field(default_factory=set)
    """What is left of a portion cannot leave before it has been brought, or be left behind."""
    carriers: dict[str, str] = field(default_factory=dict)
    """By the name of a portion: a train that carries it."""


def uncouple(days: Days) -> Uncoupled:
    departures = dict.fromkeys(each for own in days.values() for each in own)
    couplings = sorted(_couplings(each for each in departures if not each.trip.is_urban), key=_rank)
    result = Uncoupled()
    # Equal parts must be one object, so that the dates of a train share its calls.
    part = cache(lambda whole, own: whole if own == whole.own else replace(whole, own=own))
    for day, running in days.items():
        spans = {each: each.own for each in running}
        for coupling in couplings:
            if coupling.portion in spans and coupling.carrier in spans:
                _cut(coupling, spans, result)
        result.days[day] = [part(each, own) for each, own in spans.items() if own]
    return result


def as_portions(
    trains: Sequence[Train], waits: Iterable[Wait]
) -> tuple[tuple[Train, ...], list[Wait]]:
    """The trains with `joins` and `splits_from`, and the waits that those do not stand for."""
    timetable, left = Timetable(trains=tuple(trains)), dict.fromkeys(sorted(waits, key=_names))
    formed = {(train.date, train.next_train) for train in trains}
    by_portion: dict[str, list[Wait]] = defaultdict(list)
    for wait in (wait for wait in left if wait.portion):
        by_portion[wait.feeder if wait.portion == "joins" else wait.onward].append(wait)
    marked = []
    for train in trains:
        for wait in by_portion.get(train.id, ()):
            joins = wait.portion == "joins"
            other_set = train.next_train if joins else (train.date, train.id) in formed
            if other_set or getattr(train, wait.portion or ""):
                continue
            linked = train.model_copy(
                update={wait.portion or "": wait.onward if joins else wait.feeder}
            )
            found = couplings_of(timetable, linked, train.date)
            if any(
                c.joins == joins and c.main.calls[c.call].station == wait.station for c in found
            ):
                train = linked
                left.pop(wait, None)
        marked.append(train)
    return tuple(marked), list(left)


def _names(wait: Wait) -> tuple[str, str, str, int]:
    return wait[:4]


def _cut(coupling: _Coupling, spans: dict[Departure, range], result: Uncoupled) -> None:
    """A train is one unbroken run, so only a stretch at an end of the portion can go."""
    portion, carrier, rows = coupling
    own = spans[portion]
    shared = [(i, k) for i, k in rows if i in own and k in spans[carrier]]
    if len(shared) < 2:
        return
    (first, joins), (last, splits) = shared[0], shared[-1]
    if (first, last) == (own[0], own[-1]):
        spans[portion] = range(0)
    elif first == own[0]:
        spans[portion] = range(last, own.stop)
        result.waits.add(
            Wait.between(carrier, splits, portion, last)._replace(portion="splits_from")
        )
    elif last == own[-1]:
        spans[portion] = range(own.start, first + 1)
        result.waits.add(Wait.between(portion, first, carrier, joins)._replace(portion="joins"))
    else:
        return
    result.carriers[portion.name] = carrier.name


def _couplings(departures: Iterable[Departure]) -> Iterator[_Coupling]:
    leaving: dict[tuple[str, int | None], list[tuple[Departure, int]]] = defaultdict(list)
    for each in departures:
        for index, row in enumerate(each.rows[:-1]):
            leaving[row.station, row.departure].append((each, index))
    seen: set[tuple[Departure, int, Departure]] = set()
    for together in sorted(leaving, key=lambda key: key[1] or 0):
        for (portion, i), (carrier, k) in permutations(leaving[together], 2):
            if portion is not carrier and (portion, i, carrier) not in seen:
                rows = list(_in_step(portion.rows, i, carrier.rows, k))
                seen.update((portion, index, carrier) for index, _ in rows)
                start, end = portion.rows[i], portion.rows[rows[-1][0]]
                if len(rows) > 2 or (end.arrival or 0) - (start.departure or 0) >= LONG_RUN:
                    yield _Coupling(portion, carrier, rows)


def _in_step(
    portion: Sequence[Row], i: int, carrier: Sequence[Row], k: int
) -> Iterator[tuple[int, int]]:
    """From a stop that they leave together. The carrier may list stops that the portion lacks."""
    yield i, k
    for index, row in enumerate(portion[i + 1 :], i + 1):
        k += 1
        while k < len(carrier) and carrier[k].station != row.station:
            k += 1
        if k == len(carrier) or carrier[k].arrival != row.arrival:
            return
        yield index, k
        if carrier[k].departure != row.departure:
            return


def _rank(coupling: _Coupling) -> tuple[int, int, int, str, str]:
    """The trip that serves more of the shared stops is the carrier, or else the longer one."""
    portion, carrier, rows = coupling
    (first, joins), (last, splits) = rows[0], rows[-1]
    served = sum(bool(row.stop) for row in portion.rows[first : last + 1])
    served -= sum(bool(row.stop) for row in carrier.rows[joins : splits + 1])
    return served, len(portion.rows), -len(carrier.rows), carrier.name, portion.name
