import pytest

from events.feeds.bridge import bridge
from events.feeds.monitor import FeedMonitor
from events.mqtt.publisher import NotPublishedError
from events.schemas import Tick
from infrastructure.area import read_area
from tests.broker_fixtures import needs_mosquitto
from tests.events.mqtt.links import address_of, until
from tests.services import MEET

pytestmark = needs_mosquitto
TOPIC = "rail/meet/events/source"


async def carry(broker, monitor, *ids):
    async def batches():
        for name in ids:
            yield [Tick(id=name, time=1_772_434_500)]

    await bridge(batches(), read_area(MEET), address_of(broker), monitor, once=False)


async def test_a_feed_counts_an_event_that_is_too_large_and_goes_on(broker):
    broker.restart("max_packet_size 200")
    watcher, monitor = broker.watch(TOPIC), FeedMonitor("source")

    await carry(broker, monitor, "a", "b" * 200, "c")

    await until(lambda: [event["id"] for event in watcher.on(TOPIC)] == ["a", "c"])
    assert monitor.left_out == {"too large for the broker": 1}


async def test_a_feed_ends_when_its_topic_is_denied(broker):
    broker.restart(acl="topic read #")

    with pytest.raises(NotPublishedError, match=f"{TOPIC}: Not authorized"):
        await carry(broker, FeedMonitor("source"), "a")
