"""A GENERATED timetable: invented services, as dense as the paper's traffic. No real train runs so.

Each service has a path in one conflict-free hour, and runs in the hours of its period.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from infrastructure.area import Area, Call, Network, Timetable, Train
from infrastructure.builtin.clock_face import HOUR, ClockFace, Service, Stock

NOTE = "The built-in timetable is GENERATED: clock-face and conflict-free, but not a real one."

_FAST = Stock("high-speed", top_speed=200, acceleration=0.5, dwell=90, length=165)
_REGIONAL = Stock("regional", top_speed=180, acceleration=0.6, dwell=60, length=160)
_LOCAL = Stock("local", top_speed=160, acceleration=0.7, dwell=40, length=150)
_FREIGHT = Stock("freight", top_speed=100, acceleration=0.2, dwell=60, length=600)

_DAY = tuple(range(5, 23))
_PEAK = (6, 7, 8, 15, 16, 17)
_ALWAYS = tuple(range(24))

_MAIN = "Ck Båa Rb Bhb Kh Mru Sög Bml Cr Hm Hö E Lu Blv Mc Tri Hie"
_CITIES = "Hm Lu Mc Tri Hie"
_ALL = "*"


class _Pattern(NamedTuple):
    route: str
    """Its ends, and between them the station where it turns round, if it does."""
    minute: float
    stock: Stock
    stops: str
    hours: tuple[int, ...]


# In the order that they are laid. Each minute is one at which the service finds a quick path.
_PATTERNS = (
    _Pattern("Hie Ck Hie", 12, _REGIONAL, _MAIN, _DAY),
    _Pattern("Hie Cr Hie", 49, _LOCAL, _ALL, _DAY),
    _Pattern("Cr Kh Cr", 53, _LOCAL, _ALL, _DAY),
    _Pattern("Hm Cr Hm", 55, _LOCAL, _ALL, _DAY),
    _Pattern("Gua Ck Gua", 3, _LOCAL, _ALL, _DAY),
    _Pattern("Hm Mc", 11, _FAST, _CITIES, _DAY),
    _Pattern("Mc Hm", 0, _FAST, _CITIES, _DAY),
    _Pattern("Hm Mgb", 15, _FREIGHT, "", _ALWAYS),
    _Pattern("Mgb Hm", 26, _FREIGHT, "", _ALWAYS),
    _Pattern("Hm Hie", 44, _REGIONAL, _MAIN, _DAY),
    _Pattern("Hie Hm", 40, _REGIONAL, _MAIN, _DAY),
    _Pattern("Hm Mgb", 26, _FREIGHT, "", _ALWAYS),
    _Pattern("Mgb Hm", 35, _FREIGHT, "", _ALWAYS),
    _Pattern("Hö Hie", 25, _LOCAL, _ALL, _DAY),
    _Pattern("Hie Hö", 26, _LOCAL, _ALL, _DAY),
    _Pattern("Hm Hie", 3.5, _LOCAL, _MAIN, _PEAK),
    _Pattern("Hie Hm", 10, _LOCAL, _MAIN, _PEAK),
    _Pattern("E Hie", 15, _LOCAL, _MAIN, _DAY),
    _Pattern("Hie E", 7, _LOCAL, _MAIN, _DAY),
    _Pattern("Lu Hie", 7, _REGIONAL, _CITIES, _ALWAYS),
    _Pattern("Hie Lu", 30, _REGIONAL, _CITIES, _ALWAYS),
    _Pattern("Lu Hie", 35, _REGIONAL, _CITIES, _DAY),
    _Pattern("Hie Lu", 57, _REGIONAL, _CITIES, _DAY),
    _Pattern("Lu Hie", 2, _LOCAL, _ALL, _DAY),
    _Pattern("Hie Lu", 15, _LOCAL, _ALL, _DAY),
    _Pattern("Lu Hie", 40, _LOCAL, _ALL, _DAY),
    _Pattern("Hie Lu", 45, _LOCAL, _ALL, _DAY),
    _Pattern("Lu Hie", 54, _LOCAL, _MAIN, _DAY),
    _Pattern("Hie Lu", 38, _LOCAL, _MAIN, _DAY),
    _Pattern("Lu Hie", 11, _REGIONAL, _MAIN, _PEAK),
    _Pattern("Hie Lu", 52, _REGIONAL, _MAIN, _PEAK),
    _Pattern("Al Hie", 9, _LOCAL, _ALL, _DAY),
    _Pattern("Hie Al", 4, _LOCAL, _ALL, _DAY),
    _Pattern("Al Hie", 37, _LOCAL, _ALL, _PEAK),
    _Pattern("Hie Al", 35, _LOCAL, _ALL, _PEAK),
    _Pattern("Lu Mc", 46, _FAST, _CITIES, _DAY),
    _Pattern("Mc Lu", 57, _FAST, _CITIES, _DAY),
    _Pattern("Lu Mc", 18, _LOCAL, _ALL, _PEAK),
    _Pattern("Mc Lu", 38, _LOCAL, _ALL, _PEAK),
    _Pattern("Lu Mc", 48, _LOCAL, _ALL, _PEAK),
    _Pattern("Mc Lu", 8, _LOCAL, _ALL, _PEAK),
    _Pattern("E Mgb", 44, _FREIGHT, "", _DAY),
    _Pattern("Mgb E", 9, _FREIGHT, "", _DAY),
    _Pattern("Lu Mgb", 25, _FREIGHT, "", _ALWAYS),
    _Pattern("Mgb Lu", 21, _FREIGHT, "", _ALWAYS),
)


def build_area(network: Network) -> Area:
    """A train's number is its pattern's, and then the hour in which it starts."""
    face = ClockFace(network)
    trains: list[Train] = []
    for index, pattern in enumerate(_PATTERNS):
        service = _service(network, pattern)
        legs = list(_legs(service, face.lay(service)))
        trains += _trains(pattern, legs, first_number=10 + 2 * index)
    trains.sort(key=lambda train: train.calls[0].departure)
    labelled = Network(**dict(network.model_dump(), note=f"{network.note} {NOTE}"))
    return Area(labelled, Timetable(trains=tuple(trains)))


def _service(network: Network, pattern: _Pattern) -> Service:
    corridor = [station.id for station in network.stations]
    ends = [corridor.index(name) for name in pattern.route.split()]
    steps = [i for a, b in pairwise(ends) for i in range(a, b, 1 if a < b else -1)]
    stations = tuple(corridor[i] for i in (*steps, ends[-1]))
    stops = stations if pattern.stops == _ALL else pattern.stops.split()
    served = frozenset(name for name in stops if network.station[name].platforms)
    return Service(pattern.stock, stations, served, pattern.minute)


def _legs(service: Service, calls: Sequence[Call]) -> Iterator[list[Call]]:
    """A path cut where it turns round. The two trains share the time to turn."""
    leg: list[Call] = []
    for index, call in enumerate(calls):
        if service.turns_at(index):
            half = call.min_dwell // 2
            ending = {"departure": call.arrival + half, "min_dwell": half}
            yield [*leg, call.model_copy(update=ending)]
            starting = {"arrival": call.departure - half, "min_dwell": half, "min_run": 0}
            leg = [call.model_copy(update=starting | {"line": None, "line_track": None})]
        else:
            leg.append(call)
    yield leg


def _trains(pattern: _Pattern, legs: list[list[Call]], first_number: int) -> Iterator[Train]:
    for hour in range(-24, 24):
        starts = [hour + leg[0].departure // HOUR for leg in legs]
        ids = [
            f"{first_number + leg}{start:02}" if start in pattern.hours else None
            for leg, start in enumerate(starts)
        ]
        for leg, train_id, next_train in zip(legs, ids, [*ids[1:], None], strict=True):
            if train_id is not None:
                yield Train(
                    id=train_id,
                    calls=tuple(call.shifted(hour * HOUR) for call in leg),
                    length=pattern.stock.length,
                    next_train=next_train,
                    category=pattern.stock.category,
                )
