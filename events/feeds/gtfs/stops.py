"""Groups a feed's stops into stations."""

from contextlib import suppress
from typing import NamedTuple

from events.feeds.gtfs import tables
from events.feeds.gtfs.archive import Archive, Record
from infrastructure.area.drafting import Place
from infrastructure.area.limits import MAX_NAME

_SAME_PLACE_KM = 0.3
_BOARDING_AREA = "4"
"""Its parent is a platform."""


class Stop(NamedTuple):
    station: str
    platform: str | None


def read_stops(archive: Archive) -> tuple[dict[str, Stop], dict[str, Place]]:
    """A stop's station is its parent. With none, stops of one name that lie close are one."""
    records = {r.text("stop_id"): r for r in archive.records(tables.STOPS)}
    stops: dict[str, Stop] = {}
    places: dict[str, Place] = {}
    namesakes: dict[str | None, list[str]] = {}
    for stop_id, record in records.items():
        parent = record.text("parent_station")
        if record.code("location_type") == _BOARDING_AREA and parent in records:
            parent = records[parent].text("parent_station") or parent
        station = parent or stop_id
        if not is_name(station):
            continue
        place = _place(records.get(parent, record) if parent else record)
        if not parent and place.name and record.code("location_type") in ("", "0"):
            known = namesakes.setdefault(place.name, [])
            near = (other for other in known if _is_near(place, places[other]))
            station = next(near, station)
            known.append(station)
        places.setdefault(station, place)
        platform = record.text("platform_code")
        stops[stop_id] = Stop(station, platform if is_name(platform) else None)
    return stops, places


def is_name(text: str) -> bool:
    return 0 < len(text) <= MAX_NAME and text.isprintable()


def _is_near(one: Place, other: Place) -> bool:
    km = one.km_to(other)
    return km is not None and km < _SAME_PLACE_KM


def _place(record: Record) -> Place:
    name = record.text("stop_name")[:MAX_NAME].strip()
    position = None
    with suppress(ValueError):
        north, east = float(record.text("stop_lat")), float(record.text("stop_lon"))
        if abs(north) <= 90 and abs(east) <= 180 and (north or east):
            position = north, east
    return Place(name if is_name(name) else None, position)
