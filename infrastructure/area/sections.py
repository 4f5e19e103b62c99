"""Stations, their routes, and lines. Durations are seconds."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from operator import not_
from typing import Annotated, Any, Protocol, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from infrastructure.area.limits import (
    MAX_BLOCKS,
    MAX_KM,
    MAX_ROUTES,
    MAX_TRACKS,
    MAX_USES,
    Metres,
    Name,
    Seconds,
)
from infrastructure.running.profile import MAX_GRADIENT, MAX_SECTIONS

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


class Sections(Protocol):
    """As much of a network as its topology and its running times are worked out from."""

    @property
    def name(self) -> str: ...

    @property
    def station(self) -> Mapping[str, Station]: ...

    @property
    def line(self) -> Mapping[str, Line]: ...

    @property
    def line_km(self) -> Mapping[str, float]: ...


@lru_cache(maxsize=4096)
def _shares(seconds: int, blocks: int) -> tuple[int, ...]:
    marks = [seconds * block // blocks for block in range(blocks + 1)]
    return tuple(after - before for before, after in pairwise(marks))
