"""What every import shares: an account of each record, and the files that it writes."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import orjson

from events.feeds.layouts import fates, with_timetabled_moves
from events.schemas import Cancel, Event, event_json
from infrastructure.area import Area, Network, Row, write_area
from infrastructure.area.cutting import corridor
from infrastructure.area.drafting import carry_timetable
from infrastructure.area.drafting.guesses import is_guessed
from infrastructure.area.writing import connections_text, network_text
from models.errors import InputError
from models.files import read_bytes, read_json, write_file

if TYPE_CHECKING:
    from infrastructure.area.drafting import Place
    from infrastructure.layout.fitting import Fitted
    from infrastructure.layout.graph import Element
    from infrastructure.layout.osm.overlay import Overlay

MARGIN = 0.05
"""The share of a timetabled running time that a late train is taken to make up."""
MARGIN_NOTE = f"Assumed: min_run is the timetabled running time less {MARGIN:.0%}."
_EXAMPLES = 3


@dataclass
class Ledger:
    """Each record that is read must be entered once: as used, or as left out for a reason."""

    records: int = 0
    used: Counter[str] = field(default_factory=Counter)
    left_out: dict[str, list[str]] = field(default_factory=dict)
    passed_over: Counter[str] = field(default_factory=Counter)

    def use(self, how: str) -> None:
        self.used[how] += 1

    def leave_out(self, place: str, reason: str) -> None:
        """`place` finds the record in the source, such as "line 14"."""
        self.left_out.setdefault(reason, []).append(place)

    def pass_over(self, reason: str) -> None:
        """Leave out a sound record that was not asked for. There can be millions to list."""
        self.passed_over[reason] += 1

    def enter(self, elements: Iterable["Element"], fitted: "Fitted") -> None:
        """Read and enter the elements of a layout."""
        for element, used, how in fates(elements, fitted):
            self.records += 1
            if used:
                self.use(how)
            else:
                self.leave_out(element.place, how)

    def report(self) -> dict[str, Any]:
        return {
            "records": self.records,
            "used": self.used.total(),
            "left_out": self.left_out_count,
            "used_as": dict(self.used.most_common()),
            "left_out_because": self.left_out,
            "not_asked_for": dict(self.passed_over),
        }

    def summary(self, what: str) -> list[str]:
        return [
            f"{self.records} {what} read",
            f"{self.used.total()} used",
            *(f"{count:8}  {how}" for how, count in self.used.most_common()),
            f"{self.left_out_count} left out",
            *self.reasons(),
        ]

    @property
    def left_out_count(self) -> int:
        return sum(map(len, self.left_out.values())) + self.passed_over.total()

    def refusal(self, source: object) -> InputError:
        reasons = "".join(f"\n{line}" for line in self.reasons())
        return InputError(f"{source}: none of its {self.records} records is usable{reasons}")

    def reasons(self) -> list[str]:
        lines = [f"{count:8}  {reason}" for reason, count in self.passed_over.most_common()]
        for reason, places in sorted(self.left_out.items(), key=lambda item: -len(item[1])):
            lines.append(f"{len(places):8}  {reason} ({_examples(places)})")
        return lines


@dataclass
class Layout:
    """Where an import takes its network from."""

    network: Network | None = None
    """None to draft one from the data."""
    name: str = "area"
    """For a draft."""
    via: Sequence[str] = ()
    """The stations of a corridor to cut out."""
    map: Path | None = None
    """An OpenStreetMap extract, whose tracks and routes replace the network's."""
    _overlay: "Overlay | None" = field(default=None, init=False, repr=False)

    def resolve(
        self, draft: Callable[[], Network], places: Mapping[str, "Place"] | None = None
    ) -> Network:
        """The `places` find the stations on the map. Without one, a code or a name must."""
        network = self.network or draft()
        network = corridor(network, self.via) if self.via else network
        if self.map is None:
            return network
        from infrastructure.layout.osm.overlay import overlay

        positions = {id: place.position for id, place in (places or {}).items() if place.position}
        self._overlay = overlay(self.map, network, positions, revise=self.network is None)
        return self._overlay.network

    def with_map(self, imported: "Imported") -> "Imported":
        """With the account of the map, and with the routes that trains need but it lacks."""
        if self._overlay is None:
            return imported
        ledger = Ledger()
        ledger.enter(self._overlay.elements, self._overlay.fitted)
        area, added = with_timetabled_moves(imported.area)
        notes = [*imported.notes, *self._overlay.notes, *added]
        return replace(imported, area=area, notes=notes, map_ledger=ledger)

    def finish(self, imported: "Imported") -> "Imported":
        """With a track for each train everywhere, and with what that has added to a draft."""
        imported = self.with_map(imported)
        idle = {
            (event.date, event.train)
            for event in imported.events
            if isinstance(event, Cancel) and not (event.start or event.to or event.stops)
        }
        carried = carry_timetable(imported.area, self.network is None, idle)
        notes = [
            *self._draft_notes(carried.area.network),
            "Assumed: each track and passing time that the source does not give.",
            *listing("Stops moved to another track, as theirs was taken", carried.moved),
            *listing("Conflicts left for the plans to solve", carried.conflicts),
        ]
        details = {"tracks_changed": carried.moved, "conflicts": carried.conflicts}
        return replace(
            imported,
            area=carried.area,
            notes=[*notes, *imported.notes],
            details={**details, **imported.details},
        )

    def _draft_notes(self, network: Network) -> list[str]:
        if self.network or not any(is_guessed(s, "tracks") for s in network.stations):
            return []
        single = sum(len(line.tracks) == 1 for line in network.lines)
        return [
            f"Drafted network.toml: {len(network.stations)} stations and {len(network.lines)} "
            f"lines, {single} of them single track. Correct what it marks as GUESS."
        ]


@dataclass(frozen=True)
class Imported:
    area: Area
    events: Sequence[Event]
    """In the order that they are to be applied. None at all, where the source has no actuals."""
    ledger: Ledger
    notes: Sequence[str] = ()
    """What was inferred, for the user to judge."""
    files: Mapping[str, bytes] = field(default_factory=dict)
    """More files for the area's folder, by name."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """More for import.json: the whole of what the notes give examples of."""
    map_ledger: Ledger | None = None
    needs_trains: bool = True
    """False for a source that may describe only the infrastructure."""

    def __post_init__(self) -> None:
        entered = self.ledger.used.total() + self.ledger.left_out_count
        if entered != self.ledger.records:
            raise RuntimeError(f"{self.ledger.records} records read, but {entered} accounted for")

    def report(self) -> dict[str, Any]:
        return {
            "format": 1,
            **self.ledger.report(),
            "trains": len(self.area.timetable.trains),
            "events": len(self.events),
            "connections": len(self.area.timetable.connections),
            **({"layout": self.map_ledger.report()} if self.map_ledger else {}),
            "notes": list(self.notes),
            **self.details,
        }

    def summary(self) -> str:
        of_map = self.map_ledger.summary("elements of the map") if self.map_ledger else []
        return "\n".join([*self.ledger.summary("records"), *of_map, *self.notes])


def listing(what: str, cases: Sequence[str]) -> list[str]:
    """A note that counts the cases and gives examples, or none if there is no case."""
    return [f"{what}: {len(cases)} ({_examples(cases)})."] if cases else []


def _examples(cases: Sequence[str]) -> str:
    return "; ".join(cases[:_EXAMPLES]) + ("; …" if len(cases) > _EXAMPLES else "")


def fitted(row: Row, network: Network) -> Row:
    """Without a stop or a track that the network does not allow."""
    station = network.station[row.station]
    stop = bool(row.stop and station.platforms)
    track = row.track if row.track in station.usable_tracks(stop) else None
    return replace(row, stop=stop, track=track)


def with_margin(rows: Sequence[Row]) -> list[Row]:
    """For a source that has no minimum running times."""
    result = list(rows[:1])
    for before, row in pairwise(rows):
        left = before.arrival if before.departure is None else before.departure
        came = row.departure if row.arrival is None else row.arrival
        seconds = (came or 0) - (left or 0)
        result.append(replace(row, min_run=max(0, round(seconds * (1 - MARGIN)))))
    return result


def write_import(imported: Imported, folder: Path, source: object) -> None:
    """Write the area, its events.jsonl if it has events, and the account as import.json."""
    if imported.needs_trains and not imported.area.timetable.trains:
        raise imported.ledger.refusal(source)
    # An import may replace an earlier one, but not a timetable that someone typed in.
    if not (folder / "import.json").exists() and any(folder.glob("[Tt]imetable.*")):
        raise InputError(f"{folder}: already holds a timetable; choose another --output")
    _put_old_connections_aside(folder, imported.area)
    write_file(folder / "import.json", orjson.dumps(imported.report(), option=orjson.OPT_INDENT_2))
    _keep_old_network(folder, imported.area.network)
    write_area(imported.area, folder)
    for name, content in imported.files.items():
        write_file(folder / name, content)
    zone = imported.area.network.zone
    if imported.events or (folder / "events.jsonl").exists():
        lines = b"".join(event_json(event, zone) + b"\n" for event in imported.events)
        write_file(folder / "events.jsonl", lines)


def _put_old_connections_aside(folder: Path, area: Area) -> None:
    """Those of an earlier import name trains that may be gone, and the user may have added some."""
    path, report = folder / "connections.csv", folder / "import.json"
    was_imported = False
    with suppress(InputError, AttributeError):
        was_imported = bool(read_json(report).get("connections"))
    if path.is_file() and (was_imported or area.timetable.connections):
        if (old := read_bytes(path)) != connections_text(area.timetable).encode():
            write_file(folder / "connections.csv.old", old)
        path.unlink()


def _keep_old_network(folder: Path, network: Network) -> None:
    """It may hold the user's corrections to a draft."""
    path = folder / "network.toml"
    if path.is_file() and (old := read_bytes(path)) != network_text(network).encode():
        write_file(folder / "network.toml.old", old)
