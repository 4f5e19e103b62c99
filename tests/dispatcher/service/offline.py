"""A service that is not running: it takes events, but has neither a broker nor a planner."""

import json
import time
from contextlib import closing, contextmanager

from dispatcher.service.intake import Message
from dispatcher.service.service import Service
from dispatcher.service.settings import Settings
from events.journal import Journal, Suspects
from events.mqtt.address import Broker
from infrastructure.area import read_area
from tests.services import MEET


def event(name, kind="tick", at="07:55", **fields):
    return {"id": name, "time": f"2026-03-02T{at}:00+01:00", "type": kind, **fields}


def delay(name, seconds=1200, train="1", station="A", **fields):
    return event(name, "delay", train=train, station=station, seconds=seconds, **fields)


@contextmanager
def offline_service(folder, area=MEET, **settings):
    loaded = read_area(area)
    with Journal(folder, loaded.name) as journal, closing(Suspects(folder)) as suspects:
        chosen = Settings(folder, **{"clock": "events"} | settings)
        yield Service(loaded, chosen, Broker("127.0.0.1", 0), journal, suspects)


async def take(service, *events, stream="traffic"):
    payloads = [e if isinstance(e, bytes) else json.dumps(e).encode() for e in events]
    return await service.intake.take([Message(stream, "test", p, time.time()) for p in payloads])
