"""The track layout: stations, and the lines between them. Durations are seconds."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from operator import not_
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from infrastructure.area.limits import (
    MAX_BLOCKS,
    MAX_KM,
    MAX_LINES,
    MAX_ROUTES,
    MAX_STATIONS,
    MAX_STOCK,
    MAX_TRACKS,
    MAX_USES,
    Metres,
    Name,
    Seconds,
)
from infrastructure.area.prices import Prices
from infrastructure.area.suggestions import did_you_mean
from infrastructure.running.profile import MAX_GRADIENT, MAX_SECTIONS
from infrastructure.running.stock import RollingStock

if TYPE_CHECKING:
    from infrastructure.area.dynamics import Dynamics
    from infrastructure.area.topology import Topology

# Two stations can share a km post, and a line of no length would get no running time.
SHORTEST_KM = 0.1
DEFAULT_SPEED = 120.0
"""In km/h, for a line that states none."""

_ProfileRow = tuple[
    Annotated[float, Field(ge=0, le=1000 * MAX_KM)],
    Annotated[float, Field(ge=1, le=1000)],
    Annotated[float, Field(ge=-MAX_GRADIENT, le=MAX_GRADIENT)],
]


class Record(BaseModel):
    """Immutable, and strict about misspelt fields."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        validate_by_name=True,
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
    )


class Section(Record):
    """A station or a line: parallel tracks, each of which holds one train at a time per block."""

    id: Name
    tracks: Annotated[tuple[Name, ...], Field(min_length=1, max_length=MAX_TRACKS)]
    clear_time: Seconds = 0
    extra_time: dict[Name, Seconds] = {}
    """Per slower track: what a train loses on it, unless it is the train's timetabled track."""
    note: str = ""
    """Sources and assumptions. Written to the file as a comment."""

    @model_validator(mode="after")
    def _check_tracks(self) -> Self:
        if len(set(self.tracks)) < len(self.tracks):
            raise ValueError("tracks names a track twice")
        self._require_tracks("extra_time", list(self.extra_time))
        return self

    def _require_tracks(self, field: str, names: Sequence[str]) -> None:
        for name in names:
            if name not in self.tracks:
                known = ", ".join(self.tracks)
                raise ValueError(f'{field} names track "{name}", but the tracks are {known}')


class Route(Record):
    """A way through a station's throat, between one of its tracks and a line's. It serves both
    directions."""

    track: Name
    line: Name
    line_track: Name
    uses: Annotated[tuple[Name, ...], Field(max_length=MAX_USES)] = ()
    """The switches and crossings on the way. A name means the same only within one station."""


class Station(Section):
    name: Name | None = None
    km: Annotated[float, Field(ge=-MAX_KM, le=MAX_KM)] | None = None
    platforms: tuple[Name, ...] = ()
    """The tracks where a train can make a timetabled stop. All of them, when not given."""
    track_length: dict[Name, Metres] = {}
    """A track that is not listed holds any train."""
    usual_way: dict[Name, Name] = {}
    """Per track: the neighbouring station that trains on it normally run towards."""
    stop_penalty: Seconds = 0
    """Time lost to braking and starting by a train that stops here but was to pass."""
    boundary: bool = False
    """Trains enter and leave the area here."""
    neighbour: Name | None = None
    """The area on the other side of the boundary, if it has a service of its own."""
    # Left out of a dump when unset, since stored studies know an area by the hash of its dump.
    route_time: Annotated[Seconds, Field(exclude_if=not_)] = 0
    """The least time between two trains whose routes share a switch or a crossing."""
    routes: Annotated[tuple[Route, ...], Field(max_length=MAX_ROUTES, exclude_if=not_)] = ()
    """If any names a line, these are the only ways between that line and the station."""

    parts: Annotated[dict[Name, tuple[Name, ...]], Field(exclude_if=not_)] = {}
    """Per track that trains can share: the tracks that are its parts. A train on it holds all."""

    @model_validator(mode="before")
    @classmethod
    def _fill_defaults(cls, fields: Any) -> Any:
        if isinstance(fields, dict):
            boundary = fields.get("neighbour") is not None
            tracks = fields.get("tracks")
            platforms = tracks if isinstance(tracks, list | tuple) else ()
            return {"platforms": platforms, "boundary": boundary} | fields
        return fields

    @model_validator(mode="after")
    def _check_station(self) -> Self:
        self._require_tracks("platforms", self.platforms)
        self._require_tracks("track_length", list(self.track_length))
        self._require_tracks("usual_way", list(self.usual_way))
        divided = [name for whole, parts in self.parts.items() for name in (whole, *parts)]
        self._require_tracks("parts", divided)
        if twice := next((name for name in divided if divided.count(name) > 1), None):
            raise ValueError(f'parts names track "{twice}" twice; a part belongs to one track')
        if few := next((whole for whole, parts in self.parts.items() if len(parts) < 2), None):
            raise ValueError(f'parts must divide track "{few}" into at least two')
        return self

    @property
    def label(self) -> str:
        return self.name or self.id

    @property
    def switches(self) -> tuple[str, ...]:
        """The names of the switches and crossings on its routes."""
        return tuple(dict.fromkeys(name for route in self.routes for name in route.uses))

    def is_too_short(self, track: str, length: float | None) -> bool:
        return length is not None and self.track_length.get(track, length) < length

    def whole(self, track: str) -> str:
        """The track that it is a part of, or else itself."""
        return next((whole for whole, parts in self.parts.items() if track in parts), track)

    def overlapping(self, track: str) -> tuple[str, ...]:
        """Itself, and its parts or the track that it is a part of."""
        return tuple(dict.fromkeys((track, self.whole(track), *self.parts.get(track, ()))))

    def parts_on(self, route: Route) -> list[str]:
        """The other parts of its track that a route runs over."""
        others = (
            self.parts.get(self.whole(route.track), ()) if route.track not in self.parts else ()
        )
        return [part for part in others if part != route.track and part in route.uses]

    def usable_tracks(self, stop: bool, length: float | None = None) -> tuple[str, ...]:
        """The tracks that have a platform if the train needs one, and are long enough for it."""
        tracks = self.platforms if stop else self.tracks
        if length is None or not self.track_length:
            return tracks
        return tuple(track for track in tracks if not self.is_too_short(track, length))

    def possible_tracks(self, stop: bool, length: float | None, starts: bool) -> tuple[str, ...]:
        """A train need not fit a track that it only passes, as its tail can stay on the line."""
        return self.usable_tracks(stop, length if stop or starts else None)

    def tracks_by_habit(self, before: str | None, after: str | None) -> list[str]:
        """All tracks, the most usual first, for a train between those neighbouring stations.

        A train that starts or ends here keeps off the through tracks where there are others.
        """

        def rank(track: str) -> int:
            way = self.usual_way.get(track)
            if way is None:
                return 1 if before and after else -1
            return 0 if way == after or (after is None and way != before) else 2

        return sorted(self.tracks, key=rank)


class Line(Section):
    id: Name = ""
    start: Name = Field(alias="from")
    end: Name = Field(alias="to")
    km: Annotated[float | None, Field(gt=0, le=MAX_KM, exclude_if=not_)] = None
    """Its length, where the stations' km posts do not give it, as in a mesh of lines."""
    blocks: Annotated[int, Field(ge=1, le=MAX_BLOCKS)] = 1
    headway: Seconds = 0
    speed: Annotated[float, Field(ge=1, le=1000)] | None = None
    """In km/h. For running times that the timetable does not state, where it has no `profile`."""
    profile: Annotated[
        tuple[_ProfileRow, ...], Field(max_length=MAX_SECTIONS, exclude_if=not_)
    ] = ()
    """From so many metres after `start`: the limit in km/h, and the rise towards `end` in ‰."""
    one_way: dict[Name, Name] = {}
    """Per track: the only station that trains may run towards."""
    usual_way: dict[Name, Name] = {}
    """Per two-way track: the station that trains normally run towards."""

    @model_validator(mode="before")
    @classmethod
    def _fill_id(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and "id" not in fields:
            start = fields.get("from", fields.get("start"))
            return fields | {"id": f"{start}-{fields.get('to', fields.get('end'))}"}
        return fields

    @model_validator(mode="after")
    def _check_line(self) -> Self:
        if self.start == self.end:
            raise ValueError("from and to are the same station")
        if self.profile and self.profile[0][0]:
            raise ValueError(f'profile must begin at 0 metres, which is "{self.start}"')
        for (before, *_), (after, *_) in pairwise(self.profile):
            if after <= before:
                raise ValueError(
                    f"the metres of profile must rise, but {after:g} follows {before:g}"
                )
        for field, ways in (("one_way", self.one_way), ("usual_way", self.usual_way)):
            self._require_tracks(field, list(ways))
            for track, station in ways.items():
                if station not in (self.start, self.end):
                    raise ValueError(
                        f'{field} leads track {track} to "{station}", '
                        f'but the line ends at "{self.start}" and "{self.end}"'
                    )
        return self

    def other_end(self, station: str) -> str:
        return self.end if station == self.start else self.start

    def tracks_towards(self, station: str) -> tuple[str, ...]:
        """The tracks that a train bound for that end may use, the usual ones first."""
        usual = self.usual_tracks_towards(station)
        allowed = (t for t in self.tracks if self.one_way.get(t, station) == station)
        return usual + tuple(t for t in allowed if t not in usual)

    def usual_tracks_towards(self, station: str) -> tuple[str, ...]:
        """Where the file states no directions, the first half of the tracks leads to `end`."""
        ways = self.usual_way | self.one_way
        if ways:
            return tuple(t for t in self.tracks if ways.get(t, station) == station)
        count = len(self.tracks)
        return self.tracks[: (count + 1) // 2] if station == self.end else self.tracks[count // 2 :]

    def blocks_towards(self, station: str) -> range:
        """The block numbers in the order that a train bound for that end passes them."""
        return range(1, self.blocks + 1) if station == self.end else range(self.blocks, 0, -1)

    def block_times(self, seconds: int) -> list[int]:
        """A running time shared evenly among the blocks, with nothing lost to rounding."""
        return list(_shares(seconds, self.blocks))


class Network(Record):
    format: Literal[1] = 1
    name: Name = "area"
    timezone: str = "UTC"
    reports_departures: bool = True
    """False if the feed has only arrivals. That is learnt too, but only once trains have run."""
    stations: Annotated[tuple[Station, ...], Field(min_length=1, max_length=MAX_STATIONS)]
    lines: Annotated[tuple[Line, ...], Field(max_length=MAX_LINES)] = ()
    note: str = ""
    prices: Prices = Field(Prices(), exclude_if=lambda prices: prices == Prices())
    """Left out of a dump at its default, as a study's ledger knows its area by the dump."""
    rolling_stock: Annotated[
        tuple[RollingStock, ...], Field(max_length=MAX_STOCK, exclude_if=not_)
    ] = ()

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f'"{name}" is not a time zone such as "Europe/Stockholm"') from None
        return name

    @model_validator(mode="after")
    def _check_layout(self) -> Self:
        faults = [message for _, message in layout_faults(self.stations, self.lines)]
        for station in self.stations:
            faults += [message for _, message in route_faults(station, self.line)]
        faults += [message for _, message in stock_faults(self.rolling_stock)]
        if faults:
            raise ValueError("; ".join(faults))
        return self

    def revised(self, **changes: Any) -> "Network":
        """A copy that is checked again. `model_copy` would keep the lookups of the original."""
        return Network(**{name: getattr(self, name) for name in Network.model_fields} | changes)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @cached_property
    def station(self) -> dict[str, Station]:
        return {station.id: station for station in self.stations}

    @cached_property
    def line(self) -> dict[str, Line]:
        return {line.id: line for line in self.lines}

    @cached_property
    def section(self) -> dict[str, Station | Line]:
        return {**self.station, **self.line}

    @cached_property
    def stock(self) -> dict[str, RollingStock]:
        return {stock.id: stock for stock in self.rolling_stock}

    @cached_property
    def dynamics(self) -> "Dynamics":
        from infrastructure.area.dynamics import Dynamics

        return Dynamics(self)

    def stock_for(self, name: str | None, category: str | None = None) -> RollingStock | None:
        """The stock of that name, in any letter case; without a name, that of the category."""
        for stock in self.rolling_stock:
            names = [stock.id] if name else stock.categories
            if (wanted := name or category) and wanted.casefold() in map(str.casefold, names):
                return stock
        return None

    def posts(self, line: Line) -> tuple[float, float]:
        """The km of a line's two ends. If its stations have none, they count from its `start`."""
        start, end = self.station[line.start].km, self.station[line.end].km
        if start is None or end is None or start == end:
            return 0, self.line_km[line.id]
        return start, end

    def has_length(self, line: Line) -> bool:
        """False where `line_km` is only a guess."""
        posts = self.station[line.start].km, self.station[line.end].km
        return line.km is not None or (None not in posts and posts[0] != posts[1])

    @cached_property
    def spellings(self) -> dict[str, str]:
        """The id for each section's id and station's name in lower case, unless two share it."""
        ids: dict[str, set[str]] = {}
        for section in self.section.values():
            ids.setdefault(section.id.casefold(), set()).add(section.id)
        names: dict[str, set[str]] = {}
        for station in self.stations:
            names.setdefault(station.label.casefold(), set()).add(station.id)
        return {name: min(some) for name, some in (names | ids).items() if len(some) == 1}

    @cached_property
    def lines_at(self) -> dict[str, list[Line]]:
        touching: dict[str, list[Line]] = {station.id: [] for station in self.stations}
        for line in self.lines:
            touching[line.start].append(line)
            touching[line.end].append(line)
        return touching

    @cached_property
    def tracks_towards(self) -> dict[tuple[str, str], tuple[str, ...]]:
        """`Line.tracks_towards`, by line and end."""
        return {(x.id, end): x.tracks_towards(end) for x in self.lines for end in (x.start, x.end)}

    @cached_property
    def usual_tracks_towards(self) -> dict[tuple[str, str], tuple[str, ...]]:
        """`Line.usual_tracks_towards`, by line and end."""
        ends = self.tracks_towards
        return {(line, end): self.line[line].usual_tracks_towards(end) for line, end in ends}

    @cached_property
    def line_km(self) -> dict[str, float]:
        """Its own `km`, or else from the km posts. With neither, it has blocks of mean length."""
        known = {}
        for line in self.lines:
            start, end = self.station[line.start].km, self.station[line.end].km
            if line.km is not None:
                known[line.id] = line.km
            elif start is not None and end is not None:
                known[line.id] = max(abs(end - start), SHORTEST_KM)
        blocks = sum(self.line[line].blocks for line in known)
        per_block = sum(known.values()) / blocks if known else 1.0
        return {line.id: known.get(line.id, per_block * line.blocks) for line in self.lines}

    @cached_property
    def topology(self) -> "Topology":
        # Importing networkx takes longer than reading most areas, and many never need it.
        from infrastructure.area.topology import Topology

        return Topology(self)

    @cached_property
    def _routes(self) -> dict[tuple[str, str], dict[tuple[str, str], tuple[Route, ...]]]:
        """By station and line, and then by station track and line track."""
        throats: dict[tuple[str, str], dict[tuple[str, str], tuple[Route, ...]]] = {}
        for station in self.stations:
            for route in dict.fromkeys(station.routes):
                throat = throats.setdefault((station.id, route.line), {})
                tracks = route.track, route.line_track
                throat[tracks] = (*throat.get(tracks, ()), route)
        return throats

    def has_routes(self, station: str, line: str) -> bool:
        """False where no route names the line, so that any track reaches any track."""
        return (station, line) in self._routes

    def routes_between(
        self, station: str, track: str, line: str, line_track: str
    ) -> tuple[Route, ...] | None:
        """The routes that join two tracks, in the file's order. Empty if there is no way.

        None where no route names the line, so that any track reaches any track.
        """
        throat = self._routes.get((station, line))
        return None if throat is None else throat.get((track, line_track), ())

    def routes_for(
        self, before: str, came: str, after: str, track: str
    ) -> tuple[Route, ...] | None:
        """As `routes_between`, for a move from one section's track to the next's, either way."""
        if before in self.station:
            return self.routes_between(before, came, after, track)
        return self.routes_between(after, track, before, came)

    def reaches(self, station: str, track: str, line: str, line_track: str) -> bool:
        """Whether a train can pass between the station's track and the line's."""
        return self.routes_between(station, track, line, line_track) != ()

    def line_between(self, origin: str, destination: str) -> Line | None:
        """The first line that takes a train directly from one station to the other."""
        return self.direct_ways.get((origin, destination), (None,))[0]

    @cached_property
    def direct_ways(self) -> dict[tuple[str, str], tuple[Line]]:
        """`line_between` as a way of one line, by origin and destination."""
        return {
            (self.line[line].other_end(end), end): (self.line[line],)
            for (line, end), tracks in reversed(self.tracks_towards.items())
            if tracks
        }

    def label(self, section: str) -> str:
        """A station's name. A line is called after its ends, unless they have no names."""
        line = self.line.get(section)
        if line is None:
            return self.station[section].label if section in self.station else section
        start, end = self.station[line.start], self.station[line.end]
        if not (start.name or end.name):
            return section
        alike = sum(each.other_end(start.id) == end.id for each in self.lines_at[start.id])
        return f"{start.label}–{end.label}" + (f" ({section})" if alike > 1 else "")

    def suggest_station(self, wrong: str) -> str:
        """A sentence that offers the closest station, with a leading space; or nothing."""
        spellings = {s.id: f'"{s.id}"' for s in self.stations}
        spellings |= {s.name: f'"{s.name}" ({s.id})' for s in self.stations if s.name}
        return did_you_mean(wrong, spellings)


@lru_cache(maxsize=4096)
def _shares(seconds: int, blocks: int) -> tuple[int, ...]:
    marks = [seconds * block // blocks for block in range(blocks + 1)]
    return tuple(after - before for before, after in pairwise(marks))


def layout_faults(
    stations: Sequence[Station], lines: Sequence[Line]
) -> Iterator[tuple[Section, str]]:
    """What is wrong with sections that are each sound alone."""
    seen: set[str] = set()
    for section in (*stations, *lines):
        if section.id in seen:
            yield section, f'the id "{section.id}" is used twice; give each section its own'
        seen.add(section.id)
    ids = {station.id: f'"{station.id}"' for station in stations}
    for station in stations:
        for way in sorted(set(station.usual_way.values()) - ids.keys()):
            yield station, f'usual_way at {station.id} names "{way}", which is not a station'
    for line in lines:
        for end in (line.start, line.end):
            if end not in ids:
                hint = did_you_mean(end, ids)
                yield line, f'line {line.id} ends at "{end}", which is not a station.{hint}'


def stock_faults(fleet: Sequence[RollingStock]) -> Iterator[tuple[int, str]]:
    """The index of each rolling stock that has the id or a category of an earlier one."""
    owners: dict[tuple[str, str], int] = {}
    for index, stock in enumerate(fleet):
        for kind, name in (("id", stock.id), *(("category", c) for c in stock.categories)):
            if owners.setdefault((kind, name.casefold()), index) != index:
                yield index, f'two kinds of rolling stock have the {kind} "{name}"'


def route_faults(station: Station, lines: Mapping[str, Line]) -> Iterator[tuple[int, str]]:
    """The index of each route that names a track or a line that is not there, and the cause."""
    for index, route in enumerate(station.routes):
        line = lines.get(route.line)
        if route.track not in station.tracks:
            cause = f'track "{route.track}", but the tracks are {", ".join(station.tracks)}'
        elif line is None or station.id not in (line.start, line.end):
            here = [x.id for x in lines.values() if station.id in (x.start, x.end)]
            known = f"the lines that end there are {', '.join(here)}"
            cause = f'line "{route.line}", but {known if here else "no line ends there"}'
        elif route.line_track not in line.tracks:
            known = ", ".join(line.tracks)
            cause = f'line_track "{route.line_track}", but the tracks of {line.id} are {known}'
        else:
            continue
        yield index, f"route {index + 1} of station {station.id} names {cause}"
