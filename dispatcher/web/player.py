"""Serves the page over a finished series of plans. No service runs, and nothing can be posted."""

import zlib
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import uvicorn
from fastapi import FastAPI, HTTPException, Response

from dispatcher.service.settings import Http
from dispatcher.web.address import listen, url_of
from dispatcher.web.guard import Guard
from dispatcher.web.requests import json_response
from dispatcher.web.routes import page
from dispatcher.web.routes.flows import flows_of
from dispatcher.web.routes.schematic import schematic_of
from infrastructure.area import Network
from infrastructure.plan import parse_plan, plan_json
from infrastructure.plan.times import iso
from models.errors import InputError
from models.files import MIB, read_lines

_MOST_BYTES = 2048 * MIB


class Reel:
    """The plans of a `plans.jsonl`, checked, and packed to about a tenth of their size."""

    def __init__(self, path: Path, network: Network) -> None:
        self.times: list[int] = []
        self._packed: list[bytes] = []
        ways: dict[object, tuple[str, ...]] = {}
        for number, line in read_lines(path, _MOST_BYTES):
            place = f"{path}, line {number}"
            plan = parse_plan(line, place)
            if self.times and plan.now < self.times[-1]:
                moment = iso(plan.now, network.timezone)
                raise InputError(f"{place}: the plan of {moment} is older than the one before it")
            used = {movement.section for train in plan.trains for movement in train.movements}
            if unknown := used - network.section.keys():
                raise InputError(f'{place}: the network has no section "{min(unknown)}"')
            for train in plan.trains:
                way = tuple(m.section for m in train.movements if m.section in network.station)
                ways[train.key] = max(way, ways.get(train.key, ()), key=len)
            self.times.append(plan.now)
            self._packed.append(zlib.compress(plan_json(plan), 1))
        if not self.times:
            raise InputError(f"{path}: has no plan")
        self.flows = flows_of(Counter(ways.values()))

    def plan(self, index: int) -> bytes:
        return zlib.decompress(self._packed[index])


def build_player(network: Network, plans: Path, http: Http) -> FastAPI:
    app = FastAPI(openapi_url=None)
    reel = app.state.recording = Reel(plans, network)
    app.include_router(page.router)
    app.add_middleware(Guard, http=http)

    @app.get("/api/recording")
    async def contents() -> Response:
        area = network.model_dump(mode="json", by_alias=True)
        return json_response({"area": area, "times": reel.times})

    @app.get("/api/recording/{index}")
    async def plan(index: int) -> Response:
        if not 0 <= index < len(reel.times):
            raise HTTPException(404, f"the plans are numbered 0 to {len(reel.times) - 1}")
        return json_response(reel.plan(index))

    @app.get("/api/flows")
    async def flows() -> Response:
        return json_response(reel.flows)

    @app.get("/api/schematic")
    async def schematic(station: str) -> Response:
        return await schematic_of(network, station)

    return app


def play(network: Network, plans: Path, http: Http, on_ready: Callable[[str], None]) -> None:
    """Serve until Ctrl-C. `on_ready` is given the page's address."""
    app = build_player(network, plans, http)
    config = uvicorn.Config(app, log_level="warning", server_header=False, ws="none")
    with listen(http) as listener, suppress(KeyboardInterrupt):
        on_ready(url_of(listener))
        uvicorn.Server(config).run([listener])
