"""Finds trains in the timetable, which reaches further than the plan."""

import datetime as dt
from collections.abc import Iterator
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Response

from dispatcher.web.requests import TheService, json_response
from infrastructure.area import Area, Train
from infrastructure.area.limits import DAY, MAX_NAME
from infrastructure.plan.times import iso

router = APIRouter(prefix="/api", tags=["plans"])

_MOST = 20
_MOST_CALLING = 80


@router.get("/trains")
async def trains(
    search: Annotated[str, Query(min_length=1, max_length=MAX_NAME)], service: TheService
) -> Response:
    """Up to 20 timetabled trains that run within 24 hours and have that text in their public name,
    or have it as their id, with their calls. Exact matches come first, and then the soonest."""
    return json_response(find_trains(service.area, search, service.now()))


@router.get("/departures")
async def departures(station: str, service: TheService) -> Response:
    """The 80 timetabled trains that leave a station nearest to now, before or after, as above."""
    if station not in service.area.network.station:
        raise HTTPException(404, "the network has no station with that id")
    return json_response(find_departures(service.area, station, service.now()))


def find_departures(area: Area, station: str, now: int) -> list[dict[str, Any]]:
    found = [
        (abs(area.time_of(train, day, call.departure) - now), train, day)
        for train, day in _around(area, now)
        for call in train.calls[:-1]
        if call.station == station
    ]
    found.sort(key=lambda each: each[0])
    return [_described(area, train, day) for _, train, day in found[:_MOST_CALLING]]


def find_trains(area: Area, search: str, now: int) -> list[dict[str, Any]]:
    wanted, found = search.casefold(), []
    for train, day in _around(area, now):
        is_exact = wanted in (train.id.casefold(), train.label.casefold())
        if is_exact or wanted in train.label.casefold():
            start = area.time_of(train, day, train.calls[0].departure)
            if start < now + DAY and area.time_of(train, day, train.calls[-1].arrival) >= now:
                found.append((not is_exact, start, train, day))
    found.sort(key=lambda each: each[:2])
    return [_described(area, train, day) for _, _, train, day in found[:_MOST]]


def _around(area: Area, now: int) -> Iterator[tuple[Train, dt.date]]:
    """Yesterday's, today's and tomorrow's."""
    today = dt.datetime.fromtimestamp(now, area.network.zone).date()
    for day in (today + dt.timedelta(days) for days in (-1, 0, 1)):
        yield from ((train, day) for train in area.timetable.trains_on(day))


def _described(area: Area, train: Train, day: dt.date) -> dict[str, Any]:
    def time(clock: int) -> str:
        return iso(area.time_of(train, day, clock), area.network.timezone)

    calls = [
        call.model_dump(include={"station", "track", "stop", "line", "line_track"})
        | {"arrival": time(call.arrival), "departure": time(call.departure)}
        for call in train.calls
    ]
    return {"train": train.id, "date": day, "public_name": train.public_name, "calls": calls}
