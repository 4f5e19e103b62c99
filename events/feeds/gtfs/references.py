"""The feed's own ids for an area's trains and stops, which GTFS-Realtime must use."""

from collections import Counter
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ValidationError

from infrastructure.area import Area, Train
from models.errors import InputError
from models.files import read_json

FILE = "gtfs.json"


class TripReference(BaseModel):
    trip_id: str
    route_id: str = ""
    start_time: str = ""
    """Only for a trip that runs at a frequency."""
    is_exact: bool = True
    stops: list[tuple[str, str, int]]
    """Each one's station, stop_id and stop_sequence."""
    times: list[tuple[int, int]] = []
    """Each stop's arrival and departure as in stop_times.txt, which a delay counts from."""
    outside: list[tuple[str, int, int, int]] = []
    """The stop_id, stop_sequence, arrival and departure of each stop that this train lacks."""
    direction_id: int | None = None


class References(BaseModel):
    format: Literal[1] = 1
    stations: dict[str, str]
    """By stop_id."""
    trains: dict[str, TripReference]
    platforms: dict[str, str] = {}
    """The platform_code, by stop_id."""
    timezone: ZoneInfo | None = None
    """The agency's, which the trips' times are in. Default: the network's."""

    def trip(self, train: Train) -> TripReference | None:
        """In an area that came from no GTFS feed, trains and stations go by their own ids."""
        if self.trains:
            return self.trains.get(train.id)
        stops = [(c.station, c.station, n) for n, c in enumerate(train.calls, 1) if c.stop]
        return TripReference(trip_id=train.id, stops=stops)


def read_references(area: Area) -> References:
    path = Path(area.folder or "") / FILE
    if area.folder is None or not path.exists():
        return References(stations={id: id for id in area.network.station}, trains={})
    try:
        return References.model_validate(read_json(path))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        raise InputError(f"{path}, {place}: {fault['msg']}; import the feed again") from None


def stops_of(trip: TripReference, train: Train) -> dict[int, tuple[str, int]]:
    """The stop_id and stop_sequence, by the index of the train's call. It may call twice."""
    waiting: dict[str, list[tuple[str, int]]] = {}
    for station, stop_id, sequence in trip.stops:
        waiting.setdefault(station, []).append((stop_id, sequence))
    found, calls_left = {}, Counter(call.station for call in train.calls)
    for index, call in enumerate(train.calls):
        stops = waiting.get(call.station)
        if stops and (call.stop or calls_left[call.station] <= len(stops)):
            found[index] = stops.pop(0)
        calls_left[call.station] -= 1
    return found
