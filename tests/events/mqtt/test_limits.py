"""What a real Mosquitto announces or refuses, under each of its settings."""

import asyncio
import signal
from dataclasses import replace

import pytest
from structlog.testing import capture_logs

from events.feeds.listening import Connected, listen
from events.mqtt import link as link_module
from events.mqtt.embedded import LOOPBACK
from events.mqtt.handshake import connect
from events.mqtt.publisher import NotPublishedError, Publisher, TooLargeError
from tests.broker_fixtures import needs_mosquitto
from tests.events.mqtt.links import address_of, linked, send, take, until

pytestmark = needs_mosquitto
LARGE = b'"%s"' % (b"x" * 3000)


async def test_a_denied_topic_is_a_fault_until_the_acl_allows_it(broker):
    broker.restart(acl="topic readwrite #\ntopic deny plan\ntopic deny rejected")
    watcher = broker.watch("plan", "rejected")
    async with linked(broker) as link:
        link.outbox.retain("plan", b"7")
        link.outbox.notify("rejected", b"8")
        await until(lambda: len(link.outbox.refusals) == 2)
        cause = "the broker refuses plan, rejected: Not authorized (code 135)"
        assert link.faults == {"publishing": cause}

        broker.reload_acl("topic readwrite #")
        await until(lambda: not link.faults)
        await until(lambda: (watcher.on("plan"), watcher.on("rejected")) == ([7], [8]))
        assert link.connections == 1


@pytest.mark.parametrize("setting", ["max_packet_size", "message_size_limit"])
async def test_a_message_that_is_too_large_costs_no_connection_and_leaves_no_old_value(
    broker, setting
):
    broker.restart(f"{setting} 1000")
    watcher = broker.watch("plan", "trains/1")
    async with linked(broker) as link:
        link.outbox.retain("plan", b"1")
        await until(lambda: watcher.on("plan"))
        link.outbox.retain("plan", LARGE)
        link.outbox.retain("trains/1", b"2")
        await until(lambda: (watcher.on("plan"), watcher.on("trains/1")) == ([1, None], [2]))
        assert "plan: Packet too large" in await until(lambda: link.faults.get("publishing"))

        link.outbox.retain("plan", b"3")
        await until(lambda: not link.faults)
        assert link.connections == 1


async def test_every_size_around_the_limit_is_either_accepted_or_kept_back(broker):
    broker.restart("max_packet_size 1000")
    connection = await connect(address_of(broker))
    answers = await connection.publish(("a/é", bytes(size), False) for size in range(980, 1001))
    await connection.aclose()
    # The packet has 12 bytes beside its payload, and 2 more are allowed for a longer length.
    assert [answer.is_too_large for answer in answers] == [n > 986 for n in range(980, 1001)]


async def test_in_mqtt_3_the_message_at_which_the_broker_hangs_up_is_found_and_kept_back(broker):
    broker.restart("max_packet_size 1000")
    watcher = broker.watch("trains/#")
    async with linked(replace(address_of(broker), is_embedded=True)) as link:
        for topic, payload in [("trains/1", b"1"), ("plan", LARGE), ("trains/2", b"2")]:
            link.outbox.retain(topic, payload)
        await until(lambda: watcher.on("trains/2") and link.outbox.refusals)
        assert list(link.outbox.refusals) == ["plan"]
        assert link.outbox.is_too_large("plan")
        assert link.connections == 4


async def test_no_more_are_in_flight_than_the_broker_allows(broker):
    broker.restart("max_inflight_messages 10")
    sent, answered, in_flight = [], [], []

    async def relay(reader, writer, kind, seen):
        """Every packet here is short enough for a length of one byte."""
        while head := await reader.read(1):
            length = await reader.readexactly(1)
            packet = head + length + await reader.readexactly(length[0])
            if head[0] >> 4 == kind:
                seen.append(packet)
                in_flight.append(len(sent) - len(answered))
            writer.write(packet)
        writer.close()

    async def serve(reader, writer):
        answers, onward = await asyncio.open_connection(LOOPBACK, broker.port)
        await asyncio.gather(relay(reader, onward, 3, sent), relay(answers, writer, 4, answered))

    async with await asyncio.start_server(serve, LOOPBACK, 0) as server:
        await send(replace(address_of(broker), port=server.sockets[0].getsockname()[1]), range(100))

    assert (len(answered), max(in_flight)) == (100, 10)


@pytest.mark.parametrize(
    ("setting", "reason"),
    [("retain_available false", "Retain not supported"), ("max_qos 0", "QoS not supported")],
)
async def test_a_lesser_broker_is_used_and_its_reason_is_a_fault(broker, setting, reason):
    broker.restart(setting)
    watcher = broker.watch("plan")
    async with linked(broker) as link:
        link.outbox.retain("plan", b"7")
        await until(lambda: watcher.on("plan"))
        assert reason in link.faults["broker_limits"]
        assert link.connections == 1
    with pytest.raises(NotPublishedError, match=f"in/x: {reason}"):
        async with Publisher(address_of(broker)) as publisher:
            await publisher.send("in/x", b"1", retain=True)


async def test_all_connect_to_a_broker_that_wants_an_id_and_a_short_keep_alive(broker):
    broker.restart("allow_zero_length_clientid false\nmax_keepalive 10")
    bursts = listen(address_of(broker), ["in/#"], 0.1)
    async with linked(broker) as link:
        assert isinstance(await anext(bursts), Connected)
        await send(broker, [1])
        assert await take(link, 1) == [1]
    while not (heard := await anext(bursts)):
        pass
    await bursts.aclose()
    assert heard == [("in/x", b"1")]


async def test_a_broker_that_stalls_at_the_start_is_still_spoken_to_in_mqtt_5(broker, short_trials):
    broker.signal(signal.SIGSTOP)
    asyncio.get_running_loop().call_later(0.6, broker.signal, signal.SIGCONT)
    connection = await connect(address_of(broker))
    await connection.aclose()
    assert connection.speaks_version_5


async def test_a_shared_client_id_is_a_fault_until_the_connection_lasts(broker, monkeypatch):
    monkeypatch.setattr(link_module, "_DROPS_TO_FLAP", 2)
    async with linked(broker) as link:
        async with linked(broker):
            assert "keeps dropping" in await until(lambda: link.faults.get("connection"))
        monkeypatch.setattr(link_module, "_STEADY_SECONDS", 0.1)
        await until(lambda: not link.faults)


async def test_a_publisher_sends_all_but_what_is_too_large_and_names_that(broker):
    broker.restart("max_packet_size 1000")
    async with linked(broker) as link, Publisher(address_of(broker)) as publisher:
        with pytest.raises(TooLargeError, match=r"in/x: Packet too large.*3002 bytes"):
            await publisher.send_all(("in/x", LARGE if n == 5 else b"%d" % n) for n in range(50))
        assert await take(link, 49) == [n for n in range(50) if n != 5]


async def test_a_publisher_says_once_that_nobody_listens(broker):
    with capture_logs() as logged:
        await send(broker, range(50))
    assert [(each["event"][:17], each["topic"]) for each in logged] == [
        ("nobody subscribes", "in/x")
    ]


async def test_a_publisher_sends_again_when_the_quota_is_used_up(broker):
    """Mosquitto cannot be made to say so at will, so a relay changes its first answer."""

    async def relay(reader, writer, first_answer=None):
        while data := await reader.read(1 << 16):
            if first_answer and data[0] == 0x40:
                data, first_answer = first_answer, None
            writer.write(data)
        writer.close()

    async def serve(reader, writer):
        answers, onward = await asyncio.open_connection(LOOPBACK, broker.port)
        await asyncio.gather(relay(reader, onward), relay(answers, writer, b"\x40\x03\0\1\x97"))

    async with linked(broker) as link, await asyncio.start_server(serve, LOOPBACK, 0) as server:
        await send(replace(address_of(broker), port=server.sockets[0].getsockname()[1]), [7])
        assert await take(link, 2) == [7, 7]
