"""A link to a real broker, with quick rounds."""

import asyncio
from contextlib import asynccontextmanager

from events.mqtt.address import Broker
from events.mqtt.link import Channels, Link
from events.mqtt.losses import SessionRecord
from events.mqtt.publisher import Publisher
from tests.brokers import wait_until

CHANNELS = Channels(["in/#"], "status", b'"gone"', "probe", ["trains"])


def address_of(broker):
    return broker if isinstance(broker, Broker) else Broker.from_url(broker.url)


async def until(condition):
    return await asyncio.to_thread(wait_until, condition, patience=60)


@asynccontextmanager
async def linked(broker, record=None):
    link = Link(address_of(broker), "under-test", CHANNELS, record or SessionRecord())
    running = asyncio.create_task(link.run())
    try:
        await until(lambda: link.is_connected or running.done())
        yield link
    finally:
        link.close()
        await running


async def send(broker, numbers):
    async with Publisher(address_of(broker)) as publisher:
        await publisher.send_all(("in/x", b"%d" % number) for number in numbers)


async def take(link, count, acknowledge=True):
    taken = []
    while len(taken) < count:
        for delivery in await link.inbox.take(count - len(taken)):
            taken.append(int(delivery.payload))
            if acknowledge:
                delivery.acknowledge()
    return taken
