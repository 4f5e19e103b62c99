"""Each way in which a real Mosquitto loses accepted messages, and outages in which it does not."""

import asyncio
import time

import pytest

from events.mqtt import link as link_module
from events.mqtt import losses
from events.mqtt.losses import DROPPED, ROLLED_BACK, SESSION_LOST, SessionRecord
from tests.broker_fixtures import needs_mosquitto
from tests.events.mqtt.links import linked, send, take, until

pytestmark = needs_mosquitto


async def visit(broker, record, count=0):
    """Connect as a service that has started again, and give the causes of the losses found."""
    began = time.time()
    async with linked(broker, record) as link:
        await take(link, count)
        await until(lambda: record.echoes and record.whole_until > began)
        await until(lambda: not link.detector.waited())
    return [loss.cause for loss in record.losses]


@pytest.fixture
async def record(broker):
    record = SessionRecord()
    assert await visit(broker, record) == []
    return SessionRecord.stored(record.model_dump_json().encode())


async def test_an_outage_of_both_that_loses_nothing_raises_no_alarm(broker, record):
    await send(broker, range(500))
    broker.restart()
    assert await visit(broker, record, 500) == []


async def test_a_lost_session_raises_an_alarm_that_spans_the_events(broker, record, monkeypatch):
    sent = time.time()
    await send(broker, range(5))
    broker.restart(store=b"")
    assert await visit(broker, record) == [SESSION_LOST]
    assert sent - 60 < record.losses[0].since < sent < record.losses[0].until

    monkeypatch.setattr(losses, "ALARM_SECONDS", 0)
    async with linked(broker, record):
        await until(lambda: not record.losses)


@pytest.mark.parametrize(("sent", "found"), [(40, []), (51, [DROPPED])])
async def test_a_queue_that_overflowed_in_our_absence_raises_an_alarm(broker, record, sent, found):
    broker.restart("max_queued_messages 50")
    await send(broker, range(sent))
    assert await visit(broker, record, 40) == found


async def test_a_queue_that_overflows_behind_a_stalled_service_raises_an_alarm(
    broker, record, monkeypatch
):
    monkeypatch.setattr("events.mqtt.handshake._MOST_UNACKNOWLEDGED", 10)
    broker.restart("max_queued_messages 50")
    async with linked(broker, record) as link:
        await send(broker, range(100))
        sent = time.time()
        await until(lambda: record.retained / 1e6 > sent)

        async def catch_up():
            await take(link, 100)

        taking = asyncio.create_task(catch_up())
        assert [loss.cause for loss in await until(lambda: record.losses)] == [DROPPED]
        taking.cancel()


async def test_a_broker_that_went_back_to_an_older_store_raises_an_alarm(broker, record):
    older = broker.saved_store()
    await visit(broker, record)
    await send(broker, range(5))
    broker.restart(store=older)
    assert await visit(broker, record) == [ROLLED_BACK]


async def test_a_broker_that_goes_by_the_user_name_keeps_the_session(broker):
    broker.restart("use_username_as_clientid true")
    broker.url, record = broker.url.replace("//", "//service@"), SessionRecord()
    await visit(broker, record)
    broker.url = broker.url.replace("service@", "feed@")
    await send(broker, range(5))
    broker.url = broker.url.replace("feed@", "service@")
    assert await visit(broker, record, 5) == []


async def test_an_acl_without_probes_is_no_fault_and_clearing_still_holds(broker):
    broker.restart(acl="topic readwrite in/#\ntopic write status\ntopic write trains/#")
    async with linked(broker) as link:
        link.outbox.retain("trains/1", b"1")
        await until(lambda: not link.outbox)
        await send(broker, [1])
        older = broker.saved_store()
        await until(lambda: link.connections == 2)
        link.outbox.retain("trains/1", b"")
        await until(lambda: not link.outbox)
        await send(broker, [2])
        broker.restart(store=older)
        await until(lambda: link.connections == 3)
        assert (link.faults, link.detector.record.losses) == ({}, [])
    broker.restart(acl="topic read #")
    assert broker.retained("#") == {"status": b'"gone"'}


async def test_a_broker_that_stops_delivering_is_a_fault(broker, record, monkeypatch):
    monkeypatch.setattr(link_module, "_DEAF_SECONDS", 0.2)
    broker.restart(acl="topic write #")
    async with linked(broker, record) as link:
        assert "stopped delivering" in await until(lambda: link.faults.get("receiving"))
        broker.reload_acl("topic readwrite #")
        await until(lambda: not link.faults)
    assert [loss.cause for loss in record.losses] == [DROPPED]
