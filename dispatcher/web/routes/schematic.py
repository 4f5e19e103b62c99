"""A station's tracks, switches and routes, laid out for drawing."""

import asyncio
from dataclasses import asdict

from fastapi import APIRouter, HTTPException, Response

from dispatcher.web.requests import TheService, json_response
from infrastructure.area import Network

router = APIRouter(prefix="/api", tags=["plans"])


@router.get("/schematic")
async def station_schematic(station: str, service: TheService) -> Response:
    """Where to draw a station's tracks, switches and routes. Its tracks are one unit apart."""
    return await schematic_of(service.area.network, station)


async def schematic_of(network: Network, station: str) -> Response:
    if station not in network.station:
        raise HTTPException(404, "the network has no station with that id")
    # A large station takes long enough to hold up the intake of events.
    return await asyncio.to_thread(_laid_out, network, station)


def _laid_out(network: Network, station: str) -> Response:
    # Importing networkx would slow every start of the service.
    from infrastructure.area.schematic import schematic

    return json_response(asdict(schematic(network, station)))
