import asyncio
import gzip
import json
import subprocess
import sys
from contextlib import aclosing

import pytest

from events.feeds.digitraffic.feed import follow
from events.feeds.digitraffic.importer import import_file
from events.feeds.digitraffic.rest import Rest
from events.feeds.digitraffic.trains import read_places
from events.feeds.importing import Layout, write_import
from events.feeds.monitor import FeedMonitor
from events.feeds.polling import WebSource
from events.mqtt.address import Broker
from events.mqtt.embedded import LOOPBACK, free_port
from events.schemas import parse_event
from infrastructure.area import read_area
from tests.broker_fixtures import needs_mosquitto
from tests.brokers import PATIENCE, LocalBroker, wait_until
from tests.events.feeds.digitraffic.trains import imported, train
from tests.events.feeds.plans import after, first_plan, verdict
from tests.events.feeds.web_server import SILENCE, ScriptedServer
from tests.services import ROOT


def topic_of(train):
    keys = "departureDate trainNumber trainCategory trainType operatorShortCode commuterLineID"
    levels = [str(train.get(key, "")) for key in keys.split()]
    running = json.dumps(train.get("runningCurrently", False))
    return "/".join(["trains", *levels, running, train.get("timetableType", "")])


async def next_events(batches):
    async with asyncio.timeout(PATIENCE):
        while not (events := await anext(batches)):
            pass
    return [(event.type, event.station) for event in events]


def test_the_state_is_loaded_through_failures_and_a_gap_is_filled(tmp_path, broker):
    area = imported(tmp_path).area
    failures = (429, {"Retry-After": "0"}, b""), SILENCE, (200, {}, b"")
    answers = [train(version=5, actual=[3])], [train(version=6, actual=[3, 14])], []

    async def run(url):
        async with WebSource(timeout=1, first_pause=0.01) as web:
            monitor = FeedMonitor("test")
            rest = Rest(web, url, monitor, 0.01)
            feed = follow(area, Broker.from_url(broker.url), rest, {}, monitor, 0.05)
            async with aclosing(feed) as batches:
                first = await next_events(batches)
                await asyncio.to_thread(broker.restart)
                return first, await next_events(batches)

    with ScriptedServer(*failures, *answers) as server:
        assert asyncio.run(run(server.url)) == ([("departure", "AAA")], [("arrival", "BBB")])
    assert [path for path, _ in server.asked[3:5]] == ["/live-trains", "/trains?version=5"]
    assert server.asked[0][1]["Accept-Encoding"] == "gzip"


@needs_mosquitto
def test_the_feed_comes_over_websocket_with_tls_and_outlives_bad_messages(tmp_path):
    area, port = imported(tmp_path).area, free_port()
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = (
        f"req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:{LOOPBACK}"
    )
    files = "-keyout", key, "-out", certificate
    subprocess.run(["openssl", *request.split(), *files], check=True, capture_output=True)
    listener = f"listener {port} {LOOPBACK}\nprotocol websockets\nsocket_domain ipv4"
    settings = f"allow_anonymous true\n{listener}\ncertfile {certificate}\nkeyfile {key}"

    async def run(sender):
        source = Broker.from_url(f"wss://{LOOPBACK}:{port}/mqtt", ca_file=certificate)
        async with aclosing(follow(area, source, None, {}, FeedMonitor("test"), 0.05)) as batches:
            await asyncio.wait_for(anext(batches), PATIENCE)
            for message in (b"{", [], {"trainNumber": 1}, train(actual=[3])):
                sender.send("train-tracking/x", message)
                sender.send(topic_of(train()), message)
            return await next_events(batches)

    with LocalBroker(tmp_path / "broker", settings) as broker:
        assert asyncio.run(run(broker.watch())) == [("departure", "AAA")]


@pytest.fixture(scope="module")
def finland(shared, tmp_path_factory):
    data, folder = shared / "data/digitraffic", tmp_path_factory.mktemp("finland")
    places = read_places(data / "stations.json")
    result = import_file(data / "live-trains-2025-02-17T0225Z.json.gz", Layout(name="fi"), places)
    write_import(result, folder, "sample")
    state = after(read_area(folder), result.events)
    return result, state, first_plan(state)


def test_all_of_finland_imports_and_gives_a_sound_plan(shared, finland):
    result, state, plan = finland

    assert (result.report()["records"], result.report()["used"]) == (506, 506)
    assert len(plan.trains) > 100
    assert verdict(shared, state.area, plan) == "conflict-free"


def test_the_second_sample_revises_the_plan_and_its_repeat_changes_nothing(
    shared, finland, broker, tmp_path
):
    _, state, before = finland
    sample = shared / "data/digitraffic/live-trains-2025-02-17T0258Z.json.gz"
    trains = json.loads(gzip.decompress(sample.read_bytes()))
    topic, log = "rail/fi/events/digitraffic", tmp_path / "feed.log"
    watcher = broker.watch(topic)

    def publish(marker):
        """The events up to those of a made-up last train, which shows that all have come."""
        watcher.messages.clear()
        for each in trains:
            watcher.send(topic_of(each), each, wait=False)
        running = next(each for each in trains if each["runningCurrently"])
        # Added trains go first in their burst, so only a second one shows that it has ended.
        for name in (f"{marker}A", f"{marker}B"):
            watcher.send(topic_of(running), running | {"trainNumber": name})
            wait_until(lambda name=name: any(name.encode() in m[1] for m in watcher.messages))
        return [parse_event(p) for _, p, _ in watcher.messages if b"MARKER" not in p]

    command = [sys.executable, "-m", "dispatcher", "feed", "digitraffic", state.area.folder]
    command += ["--source", broker.url, "--broker", broker.url]
    with log.open("wb") as errors, subprocess.Popen(command, stderr=errors, cwd=ROOT) as feed:
        try:
            wait_until(lambda: b"subscribed" in log.read_bytes(), "the feed to subscribe")
            events, repeated = publish("MARKER1"), publish("MARKER2")
        finally:
            feed.terminate()
    revised = after(state.area, events, state)
    plan = first_plan(revised)

    assert {"arrival", "departure", "add_train"} <= {event.type for event in events}
    assert (plan.now - before.now) // 60 == 35  # the samples' last actual times: 02:23, 02:58
    assert verdict(shared, state.area, plan) == "conflict-free"
    assert repeated == []
    assert after(state.area, events, revised) is revised
