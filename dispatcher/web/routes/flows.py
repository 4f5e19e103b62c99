"""Which ways the trains take, as a network's tracks do not tell its main line from its branches."""

import asyncio
from collections import Counter
from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter, Response

from dispatcher.web.requests import TheService, json_response
from infrastructure.area import Timetable

router = APIRouter(prefix="/api", tags=["plans"])


@router.get("/flows")
async def flows(service: TheService) -> Response:
    """For each two or three stations in a row, how many of the timetable's trains run that way, in
    either direction."""
    return json_response(await asyncio.to_thread(_of_timetable, service.area.timetable))


def flows_of(ways: Mapping[tuple[str, ...], int]) -> list[dict[str, Any]]:
    """`ways` has the number of trains for each sequence of stations."""
    counts = Counter[tuple[str, ...]]()
    for way, trains in ways.items():
        for length in (2, 3):
            for start in range(len(way) - length + 1):
                stations = way[start : start + length]
                counts[min(stations, stations[::-1])] += trains
    return [{"stations": stations, "trains": trains} for stations, trains in sorted(counts.items())]


def _of_timetable(timetable: Timetable) -> list[dict[str, Any]]:
    # The dates of a train share its calls, and there can be months of them.
    calls = {id(train.calls): train.calls for train in timetable.trains}
    ways = Counter[tuple[str, ...]]()
    for key, trains in Counter(id(train.calls) for train in timetable.trains).items():
        ways[tuple(call.station for call in calls[key])] += trains
    return flows_of(ways)
