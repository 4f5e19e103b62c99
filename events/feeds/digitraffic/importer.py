"""Makes an area and its events from an answer of Digitraffic's REST API."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from events.feeds.digitraffic.happenings import facts, omissions
from events.feeds.digitraffic.planned import itinerary, plan_rows, visits_within
from events.feeds.digitraffic.trains import FINLAND, LiveTrain, read_trains
from events.feeds.fields import unused_note
from events.feeds.importing import MARGIN_NOTE, Imported, Layout, Ledger
from events.schemas import Event
from infrastructure.area import Area, Network, Timetable, Train, complete_calls
from infrastructure.area.clock import offset_needed
from infrastructure.area.completion import RowError
from infrastructure.area.drafting import Place, draft_network
from infrastructure.area.limits import MAX_TRAINS
from models.errors import InputError
from models.files import refusing_memory_errors


def import_file(path: Path, layout: Layout, places: Mapping[str, Place]) -> Imported:
    """A record is a train."""
    ledger, unused = Ledger(), Counter[str]()
    with refusing_memory_errors(path):
        records = read_trains(path, ledger, unused)
        if not records:
            raise ledger.refusal(path)
        if len(records) > MAX_TRAINS:
            raise InputError(f"{path}: has more than the limit of {MAX_TRAINS:,} trains")
        ways = [itinerary(train) for _, train in records]
        network = layout.resolve(
            lambda: draft_network(layout.name, FINLAND.key, ways, places, lists_passes=True),
            places,
        )
        area, events = _translate(records, network, ledger)
    omitted = Counter(
        reason
        for _, train in records
        for reason, _ in omissions(train, visits_within(train, network))
    )
    notes = [f"Not passed on, {count} times: {reason}." for reason, count in omitted.most_common()]
    notes += unused_note(unused)
    return layout.finish(Imported(area, events, ledger, [MARGIN_NOTE, *notes]))


def _translate(
    records: list[tuple[str, LiveTrain]], network: Network, ledger: Ledger
) -> tuple[Area, list[Event]]:
    # An answer does not say when it was given, but that was soon after its latest actual time.
    first_due = min(train.rows[0].planned for _, train in records)
    now = max((seen for _, train in records if (seen := train.last_seen)), default=first_due)
    trains: list[Train] = []
    events: list[Event] = []
    for place, train in records:
        visits = visits_within(train, network)
        if train.deleted:
            ledger.leave_out(place, "marked as deleted")
        elif not visits:
            ledger.leave_out(place, "runs outside the network")
        else:
            times = [row.planned for visit in visits for row in visit.rows]
            offset = offset_needed(train.date, times, network.zone)
            try:
                calls = complete_calls(network, plan_rows(train, visits, network, offset))
            except RowError as error:
                ledger.leave_out(place, f"the train {error.faults[0][1]}")
                continue
            trains.append(
                Train(
                    id=train.number,
                    date=train.date,
                    calls=calls,
                    category=train.category,
                    utc_offset=offset,
                )
            )
            own = [event for _, event in facts(train, visits, network, now)]
            events += own
            part = "whole" if len(visits) == len(train.visits) else "as far as the network goes"
            ledger.use(f"in the timetable, {part}" + (", and as events" if own else ""))
    trains.sort(key=lambda train: (train.date, train.calls[0].departure, train.id))
    events.sort(key=lambda event: event.time)
    return Area(network, Timetable(trains=tuple(trains))), events
