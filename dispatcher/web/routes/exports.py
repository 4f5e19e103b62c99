"""The plan in the formats that other programs read."""

import asyncio
from email.utils import formatdate, parsedate_to_datetime
from functools import lru_cache
from weakref import WeakKeyDictionary

from fastapi import APIRouter, HTTPException, Request, Response

from dispatcher.exports.decisions import decisions_csv
from dispatcher.exports.table import plan_csv
from dispatcher.service.service import Service
from dispatcher.web.requests import TheService
from dispatcher.web.trip_updates import PublishedTripUpdates
from infrastructure.plan import Plan, parse_plan
from models.errors import InputError

router = APIRouter(prefix="/api", tags=["plans"])

_CSV, _PROTOBUF = "text/csv", "application/x-protobuf"
_parsed = lru_cache(maxsize=1)(parse_plan)
_published: WeakKeyDictionary[Service, PublishedTripUpdates] = WeakKeyDictionary()


@router.get("/plan.csv", response_class=Response, responses={200: {"content": {_CSV: {}}}})
async def table(service: TheService, lines: bool = False) -> Response:
    """The latest plan with a row per train and station, and with `lines` one per block too."""
    plan = await _latest(service)
    content = await asyncio.to_thread(plan_csv, plan, service.area.network, lines)
    return Response(content, media_type=_CSV)


@router.get("/decisions.csv", response_class=Response, responses={200: {"content": {_CSV: {}}}})
async def decisions(service: TheService) -> Response:
    """Who decided what: the latest plan's answered actions, locks, restrictions, cancellations."""
    return Response(decisions_csv(await _latest(service)), media_type=_CSV)


@router.get(
    "/gtfs-rt/trip-updates",
    response_class=Response,
    responses={
        200: {"content": {_PROTOBUF: {}}},
        304: {"description": "Nothing has changed since If-Modified-Since."},
    },
)
async def realtime(service: TheService, request: Request) -> Response:
    """The latest plan as GTFS-Realtime TripUpdates."""
    if service not in _published:
        _published[service] = PublishedTripUpdates(service.settings.clock == "wall")
    try:
        content, timestamp = await _published[service].of(await _latest(service), service.area)
    except InputError as error:
        raise HTTPException(503, str(error)) from None
    headers = {"Last-Modified": formatdate(timestamp, usegmt=True), "Cache-Control": "no-cache"}
    if _modified_since(request) >= timestamp:
        return Response(status_code=304, headers=headers)
    return Response(content, media_type=_PROTOBUF, headers=headers)


def _modified_since(request: Request) -> float:
    """HTTP has a date that cannot be read ignored."""
    try:
        return parsedate_to_datetime(request.headers.get("if-modified-since", "")).timestamp()
    except (ValueError, OverflowError):
        return 0


async def _latest(service: Service) -> Plan:
    if service.bulletin.plan is None:
        raise HTTPException(503, "there is no plan yet", {"Retry-After": "1"})
    return await asyncio.to_thread(_parsed, service.bulletin.plan)
