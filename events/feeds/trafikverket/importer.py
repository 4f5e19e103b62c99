"""Makes an area and its events from a file of TrainAnnouncement rows."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from events.feeds.importing import Imported, Layout, Ledger
from events.feeds.trafikverket.announcements import Announcement, read_announcements
from events.feeds.trafikverket.draft import draft_from
from events.feeds.trafikverket.happenings import journey_events
from events.feeds.trafikverket.journeys import Journey, gather_journeys, standing_rows
from events.feeds.trafikverket.planned import plan_train
from events.feeds.trafikverket.turnarounds import with_turnarounds
from events.schemas import Event
from infrastructure.area import Area, Network, Timetable, Train
from infrastructure.area.completion import RowError
from infrastructure.area.drafting import Place
from infrastructure.area.limits import MAX_TRAINS
from infrastructure.area.occupation import with_tracks
from models.errors import InputError
from models.files import refusing_memory_errors


def import_file(
    path: Path, network: Network | Layout, places: Mapping[str, Place] | None = None
) -> Imported:
    layout = network if isinstance(network, Layout) else Layout(network)
    ledger = Ledger()
    with refusing_memory_errors(path):
        versions, notes = read_announcements(path, ledger)
        rows = standing_rows(versions, ledger)
        if not rows and layout.network is None:
            raise ledger.refusal(path)
        network = layout.resolve(lambda: draft_from(rows, layout.name, places), places)
        imported = import_rows(rows, network, ledger)
        imported = replace(imported, notes=[*imported.notes, *notes])
        if layout.network is None:
            return layout.finish(imported)
    imported = layout.with_map(imported)
    return replace(imported, area=Area(imported.area.network, with_tracks(imported.area)))


def import_rows(rows: Iterable[Announcement], network: Network, ledger: Ledger) -> Imported:
    journeys = gather_journeys(rows, network, ledger)
    if len(journeys) > MAX_TRAINS:
        raise InputError(f"the file has more than the limit of {MAX_TRAINS:,} trains")
    planned: list[tuple[Journey, Train]] = []
    events: list[Event] = []
    for journey in journeys:
        try:
            planned.append((journey, plan_train(journey, network)))
        except RowError as error:
            for row in journey.rows:
                ledger.leave_out(row.place, f"its train {error.faults[0][1]}")
        else:
            events += journey_events(journey, network, ledger)

    trains = with_turnarounds(planned, network)
    trains.sort(key=lambda train: (train.date, train.calls[0].departure, train.id))
    timetable = Timetable(trains=tuple(trains))
    events.sort(key=lambda event: event.time)
    return Imported(Area(network, timetable), events, ledger, _notes(planned, trains))


def _notes(planned: list[tuple[Journey, Train]], trains: list[Train]) -> list[str]:
    visits = [visit for journey, _ in planned for visit in journey.visits[:-1]]
    departures = sum(visit.departure is None for visit in visits)
    starts = sum(train.calls[0].station != journey.visits[0].station for journey, train in planned)
    turns = sum(train.next_train is not None for train in trains)
    return [
        f"Inferred from planned times alone: {departures} departures, {starts} first stations, "
        f"{turns} turnarounds, the minimum times, and each track not announced before the day."
    ]
