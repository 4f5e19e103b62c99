import json
import subprocess
import sys

import httpx
from structlog.testing import capture_logs

from events.feeds.bridge import bridge
from events.feeds.monitor import MOST_REASONS, FeedMonitor
from events.mqtt.address import Broker
from events.schemas import Delay
from infrastructure.area import read_area
from tests.brokers import wait_until
from tests.services import ROOT

NOON = 1_772_449_200
MEET = ROOT / "examples/meet"


def test_only_a_source_whose_data_moves_on_earns_ticks():
    monitor = FeedMonitor("test", lambda: NOON + 600)

    def tick_after(moment):
        monitor.current_at(moment)
        return (tick := monitor.tick()) and tick.time - NOON

    assert monitor.tick() is None
    answers = [0, 0, 10, 30, 30, 5, 9999]
    assert [tick_after(NOON + seconds) for seconds in answers] == [
        *(0, None, None, 30, None, None),
        600,  # a source whose clock is fast cannot vouch for the future
    ]


def test_what_is_left_out_is_logged_at_once_and_its_repeats_at_intervals():
    now = NOON
    monitor = FeedMonitor("test", lambda: now)
    with capture_logs() as lines:
        for now in range(NOON, NOON + 301, 100):  # noqa: B007
            monitor.leave_out("a bus", "train 7", count=2)
            monitor.log_left_out()

    assert [(line["count"], line["total"]) for line in lines] == [(2, 2), (6, 8)]
    labels = {"source": "test", "reason": "a bus"}
    assert monitor.registry.get_sample_value("dispatcher_source_left_out_total", labels) == 8


def test_reasons_cannot_grow_without_end():
    monitor = FeedMonitor("test")
    for number in range(MOST_REASONS + 5):
        monitor.leave_out(f"reason {number}")

    assert (len(monitor.left_out), monitor.left_out["other reasons"]) == (MOST_REASONS + 1, 5)


async def test_a_tick_follows_its_batch_and_a_failed_poll_has_none(broker):
    area, monitor = read_area(MEET), FeedMonitor("test")
    topic = f"rail/{area.name}/events/test"
    watcher = broker.watch(topic)

    async def batches():
        yield []
        monitor.current_at(NOON)
        yield [Delay(id="late", time=NOON, train="1", station="A", seconds=60)]

    await bridge(batches(), area, Broker.from_url(broker.url), monitor, once=False)

    wait_until(lambda: len(watcher.on(topic)) == 2)
    assert [event["type"] for event in watcher.on(topic)] == ["delay", "tick"]


def test_a_feed_serves_its_metrics(broker, tmp_path):
    log = tmp_path / "feed.log"
    command = [sys.executable, "-m", "dispatcher", "feed", "digitraffic", MEET]
    command += ["--source", broker.url, "--broker", broker.url, "--metrics", "127.0.0.1:0"]
    with log.open("wb") as errors, subprocess.Popen(command, stderr=errors, cwd=ROOT) as feed:
        try:
            wait_until(lambda: b"subscribed" in log.read_bytes(), "the feed to subscribe")
            port = json.loads(log.read_text().splitlines()[0])["port"]
            text = httpx.get(f"http://127.0.0.1:{port}/metrics").text
        finally:
            feed.terminate()

    assert 'dispatcher_source_age_seconds{source="digitraffic"}' in text
    assert feed.returncode == 0
