"""What the import reads of each table. docs/feeds/gtfs.md says why it reads no more."""

from typing import NamedTuple

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class Table(NamedTuple):
    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    key: tuple[str, ...] = ()
    """The fields that tell its rows apart. Of rows that agree in them, the first counts."""
    is_needed: bool = True


AGENCY = Table("agency.txt", ("agency_timezone",))
STOPS = Table(
    "stops.txt",
    ("stop_id",),
    ("stop_name", "stop_lat", "stop_lon", "location_type", "parent_station", "platform_code"),
    key=("stop_id",),
)
ROUTES = Table(
    "routes.txt",
    ("route_id", "route_type"),
    ("route_short_name", "route_long_name"),
    key=("route_id",),
)
TRIPS = Table(
    "trips.txt",
    ("route_id", "service_id", "trip_id"),
    ("block_id", "direction_id", "trip_route_type", "trip_short_name", "trip_headsign"),
    key=("trip_id",),
)
STOP_TIMES = Table(
    "stop_times.txt",
    ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"),
    ("pickup_type", "drop_off_type", "shape_dist_traveled", "start_pickup_drop_off_window"),
)
CALENDAR = Table(
    "calendar.txt",
    ("service_id", *WEEKDAYS, "start_date", "end_date"),
    key=("service_id",),
    is_needed=False,
)
CALENDAR_DATES = Table(
    "calendar_dates.txt",
    ("service_id", "date", "exception_type"),
    key=("service_id", "date"),
    is_needed=False,
)
FREQUENCIES = Table(
    "frequencies.txt",
    ("trip_id", "start_time", "end_time", "headway_secs"),
    ("exact_times",),
    key=("trip_id", "start_time"),
    is_needed=False,
)
_TRANSFER_ENDS = tuple(
    f"{end}_{what}_id" for what in ("stop", "route", "trip") for end in ("from", "to")
)
TRANSFERS = Table(
    "transfers.txt",
    ("transfer_type",),
    (*_TRANSFER_ENDS, "min_transfer_time"),
    key=_TRANSFER_ENDS,
    is_needed=False,
)
