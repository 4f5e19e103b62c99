"""The plan in the formats that other programs read."""

import asyncio
from functools import lru_cache

from fastapi import APIRouter, HTTPException, Response

from dispatcher.exports.cuts import cuts_in
from dispatcher.exports.table import plan_csv
from dispatcher.service.service import Service
from dispatcher.web.requests import TheService
from events.feeds.gtfs.output import trip_updates
from events.feeds.gtfs.references import References, read_references
from infrastructure.area import Area
from infrastructure.plan import Plan, parse_plan
from models.errors import InputError

router = APIRouter(prefix="/api", tags=["plans"])

_CSV, _PROTOBUF = "text/csv", "application/x-protobuf"
_parsed = lru_cache(maxsize=1)(parse_plan)


@router.get("/plan.csv", response_class=Response, responses={200: {"content": {_CSV: {}}}})
async def table(service: TheService, lines: bool = False) -> Response:
    """The latest plan with a row per train and station, and with `lines` one per block too."""
    plan = await _latest(service)
    content = await asyncio.to_thread(plan_csv, plan, service.area.network, lines)
    return Response(content, media_type=_CSV)


@router.get(
    "/gtfs-rt/trip-updates", response_class=Response, responses={200: {"content": {_PROTOBUF: {}}}}
)
async def realtime(service: TheService) -> Response:
    """The latest plan as GTFS-Realtime TripUpdates."""
    plan, area, cuts = await _latest(service), service.area, cuts_in(service.traffic.state)
    try:
        references = await asyncio.to_thread(_references.of, area)
    except InputError as error:
        raise HTTPException(503, str(error)) from None
    content = await asyncio.to_thread(trip_updates, plan, area, references, cuts)
    return Response(content, media_type=_PROTOBUF)


async def _latest(service: Service) -> Plan:
    if service.bulletin.plan is None:
        raise HTTPException(503, "there is no plan yet", {"Retry-After": "1"})
    return await asyncio.to_thread(_parsed, service.bulletin.plan)


class _LatestReferences:
    """Read once for each reading of the area."""

    _known: tuple[Area, References] | None = None

    def of(self, area: Area) -> References:
        known = self._known
        if known is None or known[0] is not area:
            known = self._known = area, read_references(area)
        return known[1]


_references = _LatestReferences()
