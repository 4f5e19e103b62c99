"""Drafts a network from the planned times of TrainAnnouncement rows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise, starmap

from events.feeds.trafikverket.announcements import SWEDEN, Announcement
from events.feeds.trafikverket.journeys import LONGEST_GAP, JourneyKey, journey_key
from events.feeds.trafikverket.planned import DWELL
from infrastructure.area import Network, Row
from infrastructure.area.clock import clock_at
from infrastructure.area.drafting import Itinerary, Place, draft_network


def draft_from(
    rows: Sequence[Announcement], name: str, places: Mapping[str, Place] | None = None
) -> Network:
    trains: dict[JourneyKey, list[Announcement]] = defaultdict(list)
    for row in rows:
        trains[journey_key(row)].append(row)
    itineraries = [
        _itinerary(key, run) for key, own in sorted(trains.items()) for run in _runs(own)
    ]
    return draft_network(name, SWEDEN.key, _with_departures(itineraries), places or {})


def _runs(rows: list[Announcement]) -> list[list[Announcement]]:
    """The end of last night's train can have the same date and number as tonight's."""
    runs: list[list[Announcement]] = []
    for row in sorted(rows, key=lambda row: (row.planned, row.actual or 0, not row.is_arrival)):
        if not runs or row.planned - runs[-1][-1].planned > LONGEST_GAP:
            runs.append([])
        runs[-1].append(row)
    return runs


def _itinerary(key: JourneyKey, announcements: list[Announcement]) -> Itinerary:
    day, train = key
    rows = []
    for station, group in groupby(announcements, lambda row: row.station):
        visit = list(group)
        arrival, departure = (clock_at(day, row.planned, SWEDEN) for row in (visit[0], visit[-1]))
        # 1a and 1b are the halves of track 1, and "x" stands for none.
        track = visit[0].track.rstrip("abcdABCD")
        rows.append(
            Row(
                station,
                arrival,
                None if visit[-1].is_arrival else departure,
                track if track.isalnum() and track != "x" else None,
                stop=any(row.advertised for row in visit),
            )
        )
    return Itinerary(train, day, rows, runs=not all(row.cancelled for row in announcements))


def _with_departures(itineraries: list[Itinerary]) -> list[Itinerary]:
    """Where only arrivals are known, a train leaves as late as the quicker trains show it can.

    Otherwise its wait for a meet would count as time on the line, and single track as double.
    """
    times: dict[frozenset[str], list[int]] = defaultdict(list)
    for itinerary in itineraries:
        for here, there in pairwise(itinerary.rows):
            times[frozenset((here.station, there.station))].append(_between(here, there))
    quick = {hop: sorted(seconds)[len(seconds) // 10] for hop, seconds in times.items()}

    def leaving(here: Row, there: Row) -> Row:
        if here.departure is not None:
            return here
        wait = _between(here, there) - quick[frozenset((here.station, there.station))]
        wait = max(0, min(wait + DWELL * bool(here.stop), _between(here, there) - DWELL))
        return replace(here, departure=(here.arrival or 0) + wait)

    return [
        replace(each, rows=[*starmap(leaving, pairwise(each.rows)), each.rows[-1]])
        for each in itineraries
    ]


def _between(here: Row, there: Row) -> int:
    return (there.arrival or 0) - (here.arrival or 0)
