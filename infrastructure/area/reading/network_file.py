"""Reads network.toml."""

import re
import tomllib
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast
from zoneinfo import available_timezones

from pydantic import ValidationError

from infrastructure.area.limits import MAX_LINES, MAX_ROUTES, MAX_STATIONS, MAX_STOCK
from infrastructure.area.network import (
    Line,
    Network,
    Route,
    Section,
    Station,
    layout_faults,
    route_faults,
    stock_faults,
)
from infrastructure.area.reading.cells import clean, key_of, loose_name, match_name, parse_number
from infrastructure.area.reading.faults import Faults, explain, quoted
from infrastructure.area.reading.running_tables import FORMS, RunningFiles, check_extent
from infrastructure.running import RollingStock
from models.errors import InputError
from models.files import MIB, numbered_lines, read_text

MAX_NETWORK_BYTES = 16 * MIB

# TOML has no decimal commas, and nothing else that this could mean.
_DECIMAL_COMMA = re.compile(r"^([ \t]*\w+[ \t]*=[ \t]*-?\d+),(\d+[ \t]*(?:#.*)?)$", re.MULTILINE)
_TABLE_HEADER = re.compile(
    r"^[ \t]*\[\[[ \t]*(stations|lines|rolling_stock)[ \t]*\]\]", re.M | re.IGNORECASE
)
# The TOML parser's time and memory grow with the square of a dotted key's length.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){32}""")
_NUMBERS = (
    "format",
    "km",
    "clear_time",
    "headway",
    "blocks",
    "stop_penalty",
    "speed",
    "route_time",
    "mass",
    "length",
    "max_speed",
    "power",
    "braking",
    "rotating_mass",
)
_LISTS_OF_TABLES = ("stations", "lines", "routes", "rolling_stock")
_ROUTE_START = re.compile(r"\{[^{}]{0,400}\bline|^[ \t]*\[\[[ \t]*stations\.routes", re.IGNORECASE)
_ROUTES_FORM = 'routes must be a list, such as [{ track = "1", line = "A-B", line_track = "1" }]'

S = TypeVar("S", bound=Section)


@dataclass
class _Place:
    """Where a table and its keys stand in the file, and the comment that opens it."""

    line: int | None = None
    keys: dict[str, int] = field(default_factory=dict)
    comment: list[str] = field(default_factory=list)
    routes: list[int] = field(default_factory=list)

    def line_of(self, key: str) -> int | None:
        return self.keys.get(key, self.line)

    def line_of_route(self, index: int, count: int) -> int | None:
        return self.routes[index] if len(self.routes) == count else self.line_of("routes")


def read_network_file(path: Path, faults: Faults) -> tuple[Network | None, set[str]]:
    """The sound part of the network, and the ids of the sections left out for their faults."""
    text = read_text(path, MAX_NETWORK_BYTES).replace("\u00a0", " ")
    text = _TABLE_HEADER.sub(lambda m: f"[[{m[1].lower()}]]", _DECIMAL_COMMA.sub(r"\1.\2", text))
    return _NetworkReader(path, text, faults).read()


class _NetworkReader:
    def __init__(self, path: Path, text: str, faults: Faults) -> None:
        self.path, self.faults = path, faults
        document = _parse_toml(text, path)
        self.places = _find_places(text)
        self.top = self._tidy(document, self.places[""][0])
        self.place_of: dict[int, _Place] = {}
        self.station_ids: dict[str, list[str]] = {}
        self.unsound: set[str] = set()
        self.files = RunningFiles(path.parent)
        self.stations: dict[str, Station] = {}

    def read(self) -> tuple[Network | None, set[str]]:
        stations = self._sections("stations", Station, MAX_STATIONS)
        for station in stations:
            self.station_ids.setdefault(loose_name(station.id), []).append(station.id)
        self.stations = {station.id: station for station in stations}
        lines = self._sections("lines", Line, MAX_LINES)
        stations = self._with_sound_routes(stations, lines)
        lines = [line for line in lines if not {line.start, line.end} & self.unsound]
        refused = set()
        for section, message in layout_faults(stations, lines):
            if not any(f'"{name}", which' in message for name in self.unsound):
                self.faults.error(self.path, self.place_of[id(section)].line, message)
            refused.add(id(section))
        self.unsound |= {section.id for section in (*stations, *lines) if id(section) in refused}
        if self.unsound:
            stations, lines = _sound_part(stations, lines, refused)
        if not stations:
            if not self.unsound:
                self.faults.error(self.path, None, "has no [[stations]]")
            return None, self.unsound
        return self._network(stations, lines), self.unsound

    def _with_sound_routes(self, stations: list[Station], lines: list[Line]) -> list[Station]:
        """Each route spelt as the sections spell its names. A station with a bad one gets none."""
        by_id = {line.id: line for line in lines}
        lines_at: dict[str, dict[str, Line]] = {}
        for line in by_id.values():
            for end in (line.start, line.end):
                lines_at.setdefault(end, {})[line.id] = line
        sound = []
        for written in stations:
            place, here = self.place_of[id(written)], lines_at.get(written.id, {})
            routes = tuple(_respelt(route, written, here) for route in written.routes)
            station = written.model_copy(update={"routes": routes})
            for index, message in route_faults(station, here):
                # A line that was left out for a fault of its own is not a fault of the route.
                if routes[index].line not in self.unsound:
                    self.faults.error(self.path, place.line_of_route(index, len(routes)), message)
                station = written.model_copy(update={"routes": ()})
            self.place_of[id(station)] = place
            sound.append(station)
        return sound

    def _routes(self, tables: Any, station: str, place: _Place) -> list[Route]:
        subject, line = f"station {quoted(station)}", place.line_of("routes")
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            self.faults.error(self.path, line, f"{subject}: {_ROUTES_FORM}")
            return []
        if len(tables) > MAX_ROUTES:
            cause = f"has more than the limit of {MAX_ROUTES:,} routes"
            self.faults.error(self.path, line, f"{subject}: {cause}")
            return []
        routes = []
        for index, table in enumerate(tables):
            line = place.line_of_route(index, len(tables))
            try:
                routes.append(Route.model_validate(self._tidy_keys(table, _Place(line))))
            except ValidationError as error:
                for _, message in explain(error, Route):
                    self.faults.error(self.path, line, f"{subject}, route {index + 1}: {message}")
        return routes if len(routes) == len(tables) else []

    def _network(self, stations: list[Station], lines: list[Line]) -> Network:
        place = self.places[""][0]
        if "timezone" not in self.top:
            self.faults.warn(self.path, None, "has no timezone, so the timetable is read as UTC")
        elif isinstance(zone := self.top["timezone"], str) and not re.match(
            "[A-Z][a-z]+/[A-Z][a-z]", zone
        ):
            self.top["timezone"] = _zones().get(zone.casefold(), zone)
        folder = re.sub(r"[^\w.-]+", "-", self.path.resolve().parent.name)[:100] or "area"
        sections: dict[str, Any] = {
            "stations": stations,
            "lines": lines,
            "rolling_stock": self._fleet(),
        }
        try:
            return Network.model_validate({"name": folder} | self.top | sections)
        except ValidationError as error:
            for key, message in explain(error, Network):
                newer = "format must be 1; was the file written by a newer version?"
                self.faults.error(
                    self.path, place.line_of(key), newer if key == "format" else message
                )
            return Network(**sections)

    def _fleet(self) -> list[RollingStock]:
        fleet: list[tuple[RollingStock, _Place]] = []
        for table, place in self._tables("rolling_stock", MAX_STOCK):
            fields = self._tidy_keys(table, place)
            name = str(fields.get("id", "?"))
            try:
                fleet.append((RollingStock.model_validate(self.files.stock_fields(fields)), place))
                continue
            except InputError as error:
                complaints = [("file", str(error))]
            except ValidationError as error:
                complaints = list(explain(error, RollingStock, FORMS))
            self.unsound.add(name)
            for key, message in complaints:
                subject = f"rolling stock {quoted(name)}"
                self.faults.error(self.path, place.line_of(key), f"{subject}: {message}")
        repeats = dict(stock_faults([stock for stock, _ in fleet]))
        for index, message in repeats.items():
            self.faults.error(self.path, fleet[index][1].line, message)
        return [stock for index, (stock, _) in enumerate(fleet) if index not in repeats]

    def _with_profile(self, line: Line, file: str | None, place: _Place) -> Line:
        try:
            line = self.files.with_profile(line, file, self.stations) if file else line
            check_extent(line, self.stations)
        except InputError as error:
            self.faults.error(
                self.path, place.line_of("profile"), f"line {quoted(line.id)}: {error}"
            )
        return line

    def _sections(self, kind: str, model: type[S], limit: int) -> list[S]:
        sections = (self._section(model, *pair) for pair in self._tables(kind, limit))
        return [section for section in sections if section is not None]

    def _tables(self, kind: str, limit: int) -> list[tuple[dict[str, Any], _Place]]:
        tables = self.top.pop(kind, [])
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise InputError(f"{self.path}: start each of the {kind} with [[{kind}]]")
        if len(tables) > limit:
            raise InputError(f"{self.path}: has more than the limit of {limit:,} {kind}")
        places = self.places[kind]
        if len(places) != len(tables):
            places = [_Place(self.places[""][0].line_of(kind)) for _ in tables]
        return list(zip(tables, places, strict=True))

    def _section(self, model: type[S], table: dict[str, Any], place: _Place) -> S | None:
        fields = self._tidy(table, place)
        for end in ("from", "to"):
            if isinstance(name := fields.get(end), str):
                fields[end] = match_name(name, self.station_ids.get(loose_name(name), []))
        if model is Station and "routes" in fields:
            fields["routes"] = self._routes(fields["routes"], str(fields.get("id", "?")), place)
        names_file = model is Line and isinstance(fields.get("profile"), str)
        file = fields.pop("profile") if names_file else None
        try:
            section = model.model_validate(fields)
        except ValidationError as error:
            ends = f"{fields.get('from', '?')}-{fields.get('to', '?')}" if model is Line else "?"
            name = str(fields.get("id", ends))
            self.unsound.add(name)
            subject = f"{model.__name__.lower()} {quoted(name)}"
            for key, message in explain(error, model, FORMS):
                self.faults.error(self.path, place.line_of(key), f"{subject}: {message}")
            return None
        if isinstance(section, Line):
            section = cast(S, self._with_profile(section, file, place))
        self.place_of[id(section)] = place
        return section

    def _tidy(self, table: dict[str, Any], place: _Place) -> dict[str, Any]:
        return {"note": " ".join(place.comment)} | self._tidy_keys(table, place)

    def _tidy_keys(self, table: dict[str, Any], place: _Place) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for spelling, value in table.items():
            key = key_of(spelling)
            if key in fields:
                self.faults.error(self.path, place.line_of(key), f"{quoted(key)} is set twice")
            fields[key] = value if key in _LISTS_OF_TABLES else _tidy_value(value)
            if key in FORMS and isinstance(value, list):
                fields[key] = [_tidy_value(row) for row in value]
            if key in _NUMBERS and isinstance(value, str | bool):
                fields[key] = str(value)
                with suppress(ValueError):  # the model refuses it, with the other faults
                    fields[key] = parse_number(clean(str(value)))
        return fields


def _respelt(route: Route, station: Station, lines: dict[str, Line]) -> Route:
    line = match_name(route.line, lines)
    line_track = match_name(route.line_track, lines[line].tracks if line in lines else ())
    names = {"track": match_name(route.track, station.tracks), "line": line}
    return route.model_copy(update=names | {"line_track": line_track})


def _sound_part(
    stations: list[Station], lines: list[Line], refused: set[int]
) -> tuple[list[Station], list[Line]]:
    """Enough of a faulty network to check the timetable against."""
    bare: dict[str, object] = {"usual_way": {}, "routes": ()}
    kept = {s.id: s.model_copy(update=bare) for s in stations if id(s) not in refused}
    lines = [x for x in lines if id(x) not in refused and x.start in kept and x.end in kept]
    return list(kept.values()), lines


def _tidy_value(value: Any, depth: int = 0) -> Any:
    """Nothing in the file is nested deeper than a list in a table."""
    if isinstance(value, list):
        return [] if depth > 1 else [_tidy_value(item, 2) for item in value]
    if isinstance(value, dict):
        return {} if depth else {clean(key): _tidy_value(item, 1) for key, item in value.items()}
    if isinstance(value, int) and value.bit_length() > 64:
        return float("inf")  # Python refuses even to print the longest integers
    return clean(value) if isinstance(value, str) else value


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        if _DEEP_KEY.search(text):
            raise RecursionError
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply") from None
    except ValueError as error:
        where = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", str(error), re.DOTALL)
        if where is None:
            raise InputError(f"{path}: not valid TOML: {str(error)[:200]}") from None
        line = text.split("\n", int(where[2]))[int(where[2]) - 1]
        cure = '; use plain quotation marks (")' if re.search("[“”„‘’]", line) else ""
        place = f"line {where[2]}, column {where[3]}"
        raise InputError(
            f"{path}, {place}: not valid TOML: {where[1][:200]}, in {quoted(line.strip())}{cure}"
        ) from None


def _find_places(text: str) -> dict[str, list[_Place]]:
    """tomllib keeps no positions, so they are found by the look of each line."""
    place = _Place()
    places: dict[str, list[_Place]] = {
        "": [place],
        "stations": [],
        "lines": [],
        "rolling_stock": [],
    }
    for number, line in numbered_lines(text):
        if not line.lstrip().startswith("#"):
            place.routes += [number] * len(_ROUTE_START.findall(line))
        if header := _TABLE_HEADER.match(line):
            place = _Place(number)
            places[header[1]].append(place)
        elif line.startswith("#") and not place.keys:
            place.comment.append(line[1:].strip())
        elif "=" in line:
            place.keys.setdefault(key_of(line.partition("=")[0].strip("\"' ")), number)
    return places


@cache
def _zones() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}
