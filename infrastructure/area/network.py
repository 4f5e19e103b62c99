"""The track layout: stations, and the lines between them."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from operator import not_
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from infrastructure.area.limits import MAX_LINES, MAX_STATIONS, MAX_STOCK, Name
from infrastructure.area.prices import Prices
from infrastructure.area.sections import DEFAULT_SPEED, Line, Record, Route, Section, Station
from infrastructure.area.suggestions import did_you_mean
from infrastructure.running.stock import RollingStock

if TYPE_CHECKING:
    from infrastructure.area.dynamics import Dynamics
    from infrastructure.area.topology import Topology

__all__ = ["DEFAULT_SPEED", "Line", "Network", "Record", "Route", "Section", "Station"]

# Two stations can share a km post, and a line of no length would get no running time.
SHORTEST_KM = 0.1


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

        return Dynamics(self, self.stock)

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
