"""Makes an area from a railML file's infrastructure, its timetable, or both."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from events.feeds.importing import MARGIN, Imported, Layout, Ledger
from events.feeds.layouts import with_timetabled_moves
from events.feeds.railml import timetable2, timetable3
from events.feeds.railml.services import Services
from events.feeds.railml.trains import Runs
from infrastructure.area import Area, Network, Row, Timetable
from infrastructure.area.drafting import Place, draft_network
from infrastructure.layout.fitting import Fitted
from infrastructure.layout.graph import NOT_NEEDED, Element, as_name
from infrastructure.layout.railml import version2, version3
from infrastructure.layout.railml.document import Document, ElementError, read_document
from infrastructure.layout.railml.network import surveyed_network
from infrastructure.layout.railml.survey import Survey
from models.errors import InputError
from models.files import refusing_memory_errors

_SWITCHES = ("switch", "switchIS")


def import_file(
    path: Path,
    layout: Layout,
    timezone: str | None = None,
    first: dt.date | None = None,
    days: int | None = None,
) -> Imported:
    """A record is an element that stands in one of the file's lists."""
    document = read_document(path)
    try:
        with refusing_memory_errors(path):
            return _import(document, path, layout, timezone, first, days)
    except ElementError as error:
        raise InputError(f"{path}, {error}") from None


def _import(
    document: Document,
    path: Path,
    layout: Layout,
    timezone: str | None,
    first: dt.date | None,
    days: int | None,
) -> Imported:
    survey, services = _read(document)
    stations = _stations(survey, services, layout.network)
    runs = Runs(services.trains, stations, first, days)
    places = {p.id: Place(p.name, p.position) for p in survey.points.values()}
    fitted, zone = Fitted(), timezone or "UTC"

    def own_network() -> Network:
        nonlocal fitted
        ways = [
            replace(w, rows=[_without_track_id(r, survey) for r in w.rows])
            for w in runs.itineraries()
        ]
        passes = any(not row.stop for way in ways for row in way.rows)
        draft = (
            draft_network(layout.name, zone, ways, places, lists_passes=passes) if ways else None
        )
        if survey.graph.pieces:
            network, fitted = surveyed_network(survey, draft, layout.name, zone, path)
            return network
        if draft is None:
            raise _nothing_in(path, services, runs)
        return draft

    network = layout.resolve(own_network, places)
    trains = runs.trains(network, _track_names(survey, fitted))
    if not trains and (layout.network or (services.trains and not survey.graph.pieces)):
        raise _nothing_in(path, services, runs)
    area, added = Area(network, Timetable(trains=tuple(trains))), list[str]()
    if fitted.surveyed:
        area, added = with_timetabled_moves(area)
    ledger = _account(document, survey, fitted, services, runs, network)
    notes = [
        *(_layout_notes(document, network, fitted) if fitted.stations else ()),
        *survey.notes,
        *added,
        *_timetable_notes(runs, bool(timezone or layout.network)),
    ]
    imported = Imported(area, [], ledger, notes, needs_trains=False)
    return layout.finish(imported) if trains else layout.with_map(imported)


def _read(document: Document) -> tuple[Survey, Services]:
    infrastructure = document.parts("infrastructure")
    if document.version == 2:
        return version2.read_infrastructure(infrastructure), timetable2.read_timetable(document)
    survey = version3.read_infrastructure(infrastructure, document.parts("interlocking"))
    return survey, timetable3.read_timetable(document)


def _stations(survey: Survey, services: Services, network: Network | None) -> dict[str, str]:
    """The area's id for each of the file's. A timetable alone may not describe its places."""
    names = {id: [point.id, point.name or "", id] for id, point in survey.points.items()}
    if not names:
        rows = (r for s in services.trains for leg in s.legs for part in leg for r in part.rows)
        names = {row.station: [row.station] for row in rows if as_name(row.station) == row.station}
    known: dict[str, str] = {}
    for station in network.stations if network else ():
        known |= dict.fromkeys((station.label, station.id), station.id)
    return {id: next((known[n] for n in own if n in known), own[0]) for id, own in names.items()}


def _without_track_id(row: Row, survey: Survey) -> Row:
    """A draft takes track names from the rows, and an id of the file's is not one."""
    return replace(row, track=None if row.track in survey.read else as_name(row.track))


def _track_names(survey: Survey, fitted: Fitted) -> dict[tuple[str, str], str]:
    graph = survey.graph
    return {
        (station, source): berth.track
        for station, berths in fitted.surveyed.items()
        for berth in berths
        for source in graph.piece(berth.run).sources
    }


def _nothing_in(path: Path, services: Services, runs: Runs) -> InputError:
    causes = [*services.faults.values(), *runs.faults.values()]
    if services.trains and not causes:
        return InputError(f"{path}: none of its trains runs on the days asked for")
    listed = "".join(f"\n{cause}" for cause in causes[:10])
    return InputError(f"{path}: has no tracks to import, and no train that can be used{listed}")


def _account(
    document: Document,
    survey: Survey,
    fitted: Fitted,
    services: Services,
    runs: Runs,
    network: Network,
) -> Ledger:
    faults = services.faults | runs.faults
    running = {
        node.id
        for working in runs.workings
        if working.service.node.id not in runs.faults
        for node in (working.service.node, *(part.node for part in working.parts))
    }
    for service in services.trains:
        for part in (part for leg in service.legs for part in leg):
            cause = runs.faults.get(
                service.node.id, "does not run on the days imported, or runs coupled"
            )
            for id in {service.node.id, part.node.id} - running:
                faults.setdefault(id, cause)
    running |= services.read | {id for id, p in survey.points.items() if p.id in network.station}
    ledger, elements = Ledger(), []
    for node in document.listed():
        if node.id in running:
            ledger.records += 1
            ledger.use(
                f"{node.tag}: " + ("a station" if node.id in survey.points else "in the timetable")
            )
        else:
            known = node.id in survey.read or node.id in survey.points or node.id in fitted.used
            unread = faults.get(node.id) or survey.unread.get(node.id)
            unread = unread or (None if known else NOT_NEEDED)
            elements.append(Element(node.id, node.tag, str(node), unread))
    ledger.enter(elements, fitted)
    return ledger


def _layout_notes(document: Document, network: Network, fitted: Fitted) -> Iterator[str]:
    switches = {node.id for node in document.parts("infrastructure").all(*_SWITCHES)}
    routes = sum(len(station.routes) for station in network.stations)
    yield (
        f"Derived {len(network.stations)} stations, {len(network.lines)} lines and {routes} "
        f"routes. {len(switches & fitted.on_routes)} of the {len(switches)} switches lie on a "
        "route. Correct what network.toml marks as GUESS."
    )
    if fitted.guessed_sides:
        yield f"GUESS: which end each line comes in at, at {', '.join(fitted.guessed_sides)}."


def _timetable_notes(runs: Runs, has_zone: bool) -> Iterator[str]:
    if runs.workings:
        period = f"{runs.days[0]} to {runs.days[-1]}" if runs.days else "every train as daily"
        yield f"Imported {period}."
        yield f"Assumed, where the file has none: min_run is the running time less {MARGIN:.0%}."
    if not has_zone:
        yield "Assumed: times are in UTC. Give --timezone if they are not."
