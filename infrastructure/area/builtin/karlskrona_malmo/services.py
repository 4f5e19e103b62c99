"""A GENERATED timetable: invented services, as dense as the paper's traffic. No real train runs so.

Each service has a path in one conflict-free hour, and runs in the hours of its period.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from infrastructure.area.area import Area
from infrastructure.area.builtin.clock_face import HOUR, ClockFace, Service, Stock
from infrastructure.area.network import Network
from infrastructure.area.timetable import Call, Timetable, Train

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
    _Pattern("Hie Cr Hie", 22, _LOCAL, _ALL, _DAY),
    _Pattern("Cr Kh Cr", 40, _LOCAL, _ALL, _DAY),
    _Pattern("Hm Cr Hm", 39, _LOCAL, _ALL, _DAY),
    _Pattern("Gua Ck Gua", 0.5, _LOCAL, _ALL, _DAY),
    _Pattern("Hm Mc", 11, _FAST, _CITIES, _DAY),
    _Pattern("Mc Hm", 0, _FAST, _CITIES, _DAY),
    _Pattern("Hm Mgb", 25, _FREIGHT, "", _ALWAYS),
    _Pattern("Mgb Hm", 26, _FREIGHT, "", _ALWAYS),
    _Pattern("Hm Hie", 44, _REGIONAL, _MAIN, _DAY),
    _Pattern("Hie Hm", 40, _REGIONAL, _MAIN, _DAY),
    _Pattern("Hm Mgb", 28.5, _FREIGHT, "", _ALWAYS),
    _Pattern("Mgb Hm", 33, _FREIGHT, "", _ALWAYS),
    _Pattern("Hö Hie", 31, _LOCAL, _ALL, _DAY),
    _Pattern("Hie Hö", 26, _LOCAL, _ALL, _DAY),
    _Pattern("Hm Hie", 1, _LOCAL, _MAIN, _PEAK),
    _Pattern("Hie Hm", 8, _LOCAL, _MAIN, _PEAK),
    _Pattern("Hm Mc", 53, _FAST, _CITIES, _PEAK),
    _Pattern("Mc Hm", 13.5, _FAST, _CITIES, _PEAK),
    _Pattern("Hö Mc", 7.5, _LOCAL, _MAIN, _PEAK),
    _Pattern("Mc Hö", 5, _LOCAL, _MAIN, _PEAK),
    _Pattern("E Hie", 14.5, _LOCAL, _MAIN, _DAY),
    _Pattern("Hie E", 1, _LOCAL, _MAIN, _DAY),
    _Pattern("Lu Hie", 2, _REGIONAL, _CITIES, _ALWAYS),
    _Pattern("Hie Lu", 30, _REGIONAL, _CITIES, _ALWAYS),
    _Pattern("Lu Hie", 33, _REGIONAL, _CITIES, _DAY),
    _Pattern("Hie Lu", 57, _REGIONAL, _CITIES, _DAY),
    _Pattern("Lu Hie", 2, _LOCAL, _ALL, _DAY),
    _Pattern("Hie Lu", 15, _LOCAL, _ALL, _DAY),
    _Pattern("Lu Hie", 40, _LOCAL, _ALL, _DAY),
    _Pattern("Hie Lu", 33.5, _LOCAL, _ALL, _DAY),
    _Pattern("Lu Hie", 54, _LOCAL, _MAIN, _DAY),
    _Pattern("Hie Lu", 38, _LOCAL, _MAIN, _DAY),
    _Pattern("Lu Hie", 19, _REGIONAL, _MAIN, _PEAK),
    _Pattern("Hie Lu", 52, _REGIONAL, _MAIN, _PEAK),
    _Pattern("Al Hie", 12, _LOCAL, _ALL, _DAY),
    _Pattern("Hie Al", 4.5, _LOCAL, _ALL, _DAY),
    _Pattern("Al Hie", 35, _LOCAL, _ALL, _PEAK),
    _Pattern("Hie Al", 43, _LOCAL, _ALL, _PEAK),
    _Pattern("Lu Mc", 45, _FAST, _CITIES, _DAY),
    _Pattern("Mc Lu", 57, _FAST, _CITIES, _DAY),
    _Pattern("Lu Mc", 23.5, _LOCAL, _ALL, _PEAK),
    _Pattern("Mc Lu", 38, _LOCAL, _ALL, _PEAK),
    _Pattern("Lu Mc", 48, _LOCAL, _ALL, _PEAK),
    _Pattern("Mc Lu", 25, _LOCAL, _ALL, _PEAK),
    _Pattern("E Mgb", 31.5, _FREIGHT, "", _DAY),
    _Pattern("Mgb E", 22.5, _FREIGHT, "", _DAY),
    _Pattern("Lu Mgb", 36.5, _FREIGHT, "", _ALWAYS),
    _Pattern("Mgb Lu", 19, _FREIGHT, "", _ALWAYS),
)


def build_area(network: Network) -> Area:
    """A train's number is its pattern's, and then the hour in which it starts."""
    face = ClockFace(network)
    trains: list[Train] = []
    for index, pattern in enumerate(_PATTERNS):
        trains += _trains(pattern, _lay(face, network, pattern), first_number=10 + 2 * index)
    trains.sort(key=lambda train: train.calls[0].departure)
    labelled = Network(**dict(network.model_dump(), note=f"{network.note} {NOTE}"))
    return Area(labelled, Timetable(trains=tuple(trains)))


def _lay(face: ClockFace, network: Network, pattern: _Pattern) -> list[list[Call]]:
    """The calls of its train, and of the train back if there is one."""
    corridor = [station.id for station in network.stations]
    stops = corridor if pattern.stops == _ALL else pattern.stops.split()
    served = frozenset(name for name in stops if network.station[name].platforms)
    legs: list[list[Call]] = []
    for first, last in pairwise(map(corridor.index, pattern.route.split())):
        stations = corridor[min(first, last) : max(first, last) + 1]
        service = Service(pattern.stock, tuple(stations[:: 1 if first < last else -1]), served)
        if legs:
            legs.append(face.lay_return(service, legs[-1][-1]))
        else:
            legs.append(face.lay(service, round(pattern.minute * 60)))
    return legs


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
