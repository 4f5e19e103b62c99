import asyncio

import pytest

from events.mqtt import handshake, inbox
from events.mqtt.address import Broker
from events.mqtt.embedded import embedded_broker, free_port
from events.mqtt.publisher import Publisher
from models.errors import InputError
from tests.broker_fixtures import needs_mosquitto
from tests.brokers import LocalBroker
from tests.events.mqtt.links import linked, send, take, until


@needs_mosquitto
async def test_what_was_not_acknowledged_comes_again(broker):
    address = Broker.from_url(broker.url)
    async with linked(address) as link:
        await send(address, range(10))
        assert await take(link, 4) == [0, 1, 2, 3]
        assert await take(link, 3, acknowledge=False) == [4, 5, 6]
    await send(address, range(10, 100))
    async with linked(address) as link:
        assert await take(link, 96) == list(range(4, 100))


@needs_mosquitto
async def test_a_burst_outlasts_mosquittos_default_queue_and_a_giant_is_left_out(tmp_path):
    with LocalBroker(tmp_path, "allow_anonymous true\nmax_queued_messages 1000") as broker:
        address = Broker.from_url(broker.url)
        async with linked(address) as link, Publisher(address) as publisher:
            await publisher.send("in/x", bytes(handshake.MAX_PACKET_BYTES))
            await send(address, range(1500))
            assert await take(link, 1500) == list(range(1500))


async def test_retained_state_returns_after_the_broker_lost_it(broker, tmp_path):
    async with linked(Broker.from_url(broker.url)) as link:
        link.outbox.retain("plan", b"7")
        await asyncio.to_thread(broker.watch("plan").latest, "plan")
        broker.stop()
        (tmp_path / "broker" / "mosquitto.db").unlink(missing_ok=True)
        broker.start()
        assert await asyncio.to_thread(broker.watch("plan").latest, "plan") == 7
    assert broker.watch("status").latest("status") == "gone"


async def test_a_full_inbox_holds_the_broker_back_and_drops_nothing(broker, monkeypatch):
    monkeypatch.setattr(inbox, "MOST_WAITING_MESSAGES", 5)
    address = Broker.from_url(broker.url)
    async with linked(address) as link:
        await send(address, range(60))
        await until(lambda: len(link.inbox) >= 5)
        assert len(link.inbox) == 5
        assert await take(link, 60) == list(range(60))


@needs_mosquitto
async def test_a_publisher_carries_on_after_an_outage(broker):
    address = Broker.from_url(broker.url)
    async with linked(address) as link, Publisher(address) as publisher:
        await publisher.send("in/x", b"1")
        assert await take(link, 1) == [1]
        broker.restart()
        await publisher.send("in/x", b"2")
        while await take(link, 1) != [2]:
            pass


async def test_a_publisher_names_the_broker_that_it_cannot_reach():
    port = free_port()
    with pytest.raises(InputError, match=rf"mqtt://127.0.0.1:{port}: .*refused"):
        await send(Broker.from_url(f"mqtt://me:hush@127.0.0.1:{port}"), [1])


async def test_a_broker_without_mqtt_5_is_found_out_and_keeps_the_order(monkeypatch, short_trials):
    monkeypatch.setattr(handshake, "_SECOND_TRIAL_SECONDS", 0.2)
    async with (
        embedded_broker() as address,
        linked(Broker.from_url(str(address))) as link,
    ):
        await send(address, range(100))
        assert await take(link, 100) == list(range(100))
