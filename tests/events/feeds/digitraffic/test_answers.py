"""What Digitraffic's documented answers and fields mean for the plan, live and in an import."""

import asyncio
import datetime as dt
from contextlib import aclosing

import pytest

from events.feeds.digitraffic.changes import Changes
from events.feeds.digitraffic.feed import follow
from events.feeds.digitraffic.rest import Rest
from events.feeds.digitraffic.trains import parse_train
from events.feeds.importing import Layout, write_import
from events.feeds.monitor import FeedMonitor
from events.feeds.polling import WebSource
from events.mqtt.address import Broker
from events.schemas import Tick
from tests.brokers import PATIENCE
from tests.events.feeds.digitraffic.trains import imported, stamp, train, unix
from tests.events.feeds.line import at, case, iso, line, planned
from tests.events.feeds.web_server import SILENCE, ScriptedServer

LATE, UNKNOWN = case("digitraffic-unknown-delay")
"""Train 1 is due to leave A at 10:49 for C. First it is expected at 11:19, then nobody knows."""
NOW = Tick(id="now", time=at("10:40"))


def version(number, base=UNKNOWN, rows=None, **first_row):
    first, *others = rows or base["timeTableRows"]
    return base | {"version": number, "timeTableRows": [first | first_row, *others]}


def told(area, *versions):
    monitor = FeedMonitor("test")
    changes = Changes(area, monitor, lambda: at("11:00"))
    return [event for each in versions for event in changes.events([parse_train(each)])], monitor


@pytest.mark.parametrize(
    ("later", "leaves"),
    [
        ([UNKNOWN], "11:19"),
        ([UNKNOWN, version(4)], "11:19"),
        ([version(3, liveEstimateTime=iso("10:50"))], "11:19"),
        ([version(3, liveEstimateTime=iso("11:40"))], "11:40"),
        ([UNKNOWN, version(4, LATE, liveEstimateTime=iso("11:00"))], "11:00"),
        ([UNKNOWN, version(4, unknownDelay=False)], "10:49"),
    ],
)
def test_a_train_stays_late_while_its_delay_is_unknown(tmp_path, later, leaves):
    area = line(tmp_path)
    result = imported(tmp_path, LATE, *later, layout=Layout(area.network))
    write_import(result, tmp_path / "imported", "trains")

    assert planned(tmp_path, [*told(area, LATE, *later)[0], NOW])["1"]["A"] == leaves
    assert planned(tmp_path / "imported", [NOW, *result.events])["1"]["A"] == leaves


def test_what_is_not_passed_on_is_counted_once(tmp_path):
    area = line(tmp_path)
    _, monitor = told(area, UNKNOWN, version(4), LATE, train(7))
    summary = imported(tmp_path, UNKNOWN | {"trainType": "IC"}).summary()

    assert monitor.left_out == {
        "a delay of unknown length, with no estimate to keep": 1,
        "an older version of a train": 1,
        "a train that runs outside the network": 1,
    }
    assert "1 times: a delay of unknown length" in summary
    assert "how often each is given: trainType 1." in summary


def test_an_added_train_that_is_extended_on_its_way_keeps_its_reports_and_estimates(tmp_path):
    rows = [*LATE["timeTableRows"]]
    rows[2] = rows[2] | {"liveEstimateTime": iso("11:30"), "estimateSource": "MIKU_USER"}
    left = {"actualTime": iso("10:50"), "liveEstimateTime": None}
    to_b, to_c = (version(n, LATE, rows[:n], **left) for n in (3, 4))
    back_to_b = to_b | {"version": 5}
    area = line(tmp_path)

    plan = planned(tmp_path, told(area, to_b, to_c)[0])
    assert plan == {"1": {"A": "10:50", "B": "11:30", "C": "ends"}}
    assert "C" not in planned(tmp_path, told(area, to_b, to_c, back_to_b)[0])["1"]


def test_a_cancelled_stop_is_passed_on(tmp_path):
    (cancel,) = imported(tmp_path, train(rows={n: {"cancelled": True} for n in (1, 2)})).events

    assert (cancel.stops, cancel.start, cancel.to) == (("BBB",), None, None)


async def test_the_catch_up_goes_on_until_nothing_newer_comes():
    pages = [train(1, version=6)], [{"version": 7}], [train(2, version=9)], []
    with ScriptedServer(*pages) as server:
        async with WebSource() as web:
            monitor = FeedMonitor("test")
            changed = await Rest(web, server.url, monitor, 0).changed_since(5)

    assert [path[-1] for path, _ in server.asked] == ["5", "6", "7", "9"]
    assert ([each.number for each in changed.trains], changed.complete) == (["1", "2"], True)
    assert monitor.left_out == {"trainNumber is missing": 1}


async def test_a_train_that_only_the_api_says_is_deleted_is_cancelled(
    tmp_path, broker, monkeypatch
):
    monkeypatch.setattr("events.feeds.digitraffic.feed.REFRESH", 0)
    area, monitor = imported(tmp_path).area, FeedMonitor("test")
    with ScriptedServer([train(version=5)], [train(version=6, deleted=True)], []) as server:
        async with WebSource() as web, asyncio.timeout(PATIENCE):
            rest = Rest(web, server.url, monitor, 0)
            async with aclosing(
                follow(area, Broker.from_url(broker.url), rest, {}, monitor)
            ) as feed:
                while not (events := await anext(feed)):
                    pass

    assert [event.type for event in events] == ["cancel"]


def circuit(minute):
    names = {"trainNumber": "9", "station": "ZZZ", "trackSection": "a", "type": "RELEASE"}
    return names | {"timestamp": stamp(minute)}


async def ticks_after(area, broker, rest, *messages):
    """The time of the tick, if any, that follows each message."""
    monitor, sender, ticks = FeedMonitor("test"), broker.watch(), []
    feed = follow(area, Broker.from_url(broker.url), rest, {}, monitor)
    async with aclosing(feed), asyncio.timeout(PATIENCE):
        await anext(feed)
        for count, message in enumerate(messages, 1):
            sender.send("train-tracking/x" if "timestamp" in message else "trains/x", message)
            while sum(monitor.left_out.values()) < count:
                await anext(feed)
            ticks.append((tick := monitor.tick()) and tick.time)
    return ticks


async def test_ticks_follow_the_track_circuits_of_the_whole_country(tmp_path, broker):
    messages = circuit(1), circuit(1), circuit(2)

    assert await ticks_after(line(tmp_path), broker, None, *messages) == [unix(1), None, unix(2)]


async def test_a_new_version_of_todays_train_earns_a_tick_and_a_recording_none(tmp_path, broker):
    now = dt.datetime.now(dt.UTC)
    today = train(version=2, rows={n: {"scheduledTime": now.isoformat()} for n in range(4)})
    recorded, live = await ticks_after(line(tmp_path), broker, None, train(), today)

    assert recorded is None
    assert live >= int(now.timestamp())


async def test_there_is_no_tick_while_missed_reports_are_still_to_come(tmp_path, broker):
    with ScriptedServer(SILENCE) as server:
        async with WebSource() as web:
            rest = Rest(web, server.url, FeedMonitor("test"))

            assert await ticks_after(line(tmp_path), broker, rest, circuit(1)) == [None]
