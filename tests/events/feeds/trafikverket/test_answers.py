"""What the API's documented answers and fields mean for the plan, live and in an import."""

import asyncio
import gzip
import json
from xml.etree.ElementTree import fromstring

import pytest
from structlog.testing import capture_logs

from events.feeds.importing import Ledger, write_import
from events.feeds.monitor import FeedMonitor
from events.feeds.polling import WebSource
from events.feeds.trafikverket.announcements import parse_row
from events.feeds.trafikverket.api import Api
from events.feeds.trafikverket.feed import follow
from events.feeds.trafikverket.importer import import_file
from events.schemas import Tick
from infrastructure.area import read_network
from models.errors import InputError
from tests.events.feeds.line import CASES, at, case, iso, line, planned
from tests.events.feeds.trafikverket.rows import envelope
from tests.events.feeds.web_server import ScriptedServer

NOW = "10:40"
ROWS = case("trafikverket-deleted")[0]
"""Train 1 leaves A at 10:58, stops at B from 11:09 to 11:10, and reaches C at 11:21."""
TIMETABLE = "1,A,,10:58\n1,B,11:09,11:10\n1,C,11:21,"
ON_TIME = {"A": "10:58", "B": "11:10", "C": "ends"}
BUS = {"TypeOfTraffic": [{"Code": "YNA002", "Description": "Buss"}]}
AWAIT = {"Deviation": [{"Code": "ANA088", "Description": "Invänta tid"}]}


class Feed:
    """The feed against a server with those answers. Each poll takes a minute."""

    def __init__(self, folder, *answers, polls=1, timetable="", now=NOW):
        self.folder, self.now = folder, at(now)
        self.monitor = FeedMonitor("test", lambda: self.now)
        self.events, self.ticks = [], []
        with ScriptedServer(*answers) as server:
            self.requests = server.requests
            asyncio.run(self._run(server.url, line(folder, timetable), polls))

    async def _run(self, url, area, polls):
        async with WebSource(first_pause=0.001, attempts=3) as source:
            api = Api(source, url, "hush", area.network.station)
            batches = follow(api, area, self.monitor, 0, lambda: self.now)
            for _ in range(polls):
                self.events += await anext(batches)
                self.ticks.append(self.monitor.tick())
                self.now += 60

    @property
    def plan(self):
        return planned(self.folder, [*self.events, Tick(id="end", time=self.now)])

    def asked(self, attribute):
        return [fromstring(request).find("QUERY").get(attribute) for request in self.requests]


def polled(folder, first, *later, **options):
    answers = [envelope(first, "1"), envelope([], "1")]
    answers += [envelope(rows, str(number)) for number, rows in enumerate(later, 2)]
    return Feed(folder, *answers, polls=1 + len(later), **options)


def imported(folder, document):
    (folder / "rows.json").write_text(json.dumps(document))
    result = import_file(folder / "rows.json", read_network(CASES / "network.toml"))
    write_import(result, folder / "area", "rows")
    return result


def imported_plan(folder, document):
    events = imported(folder, document).events
    return planned(folder / "area", [*events, Tick(id="now", time=at(NOW))])


def changed(row, clock="10:39", **fields):
    return row | {"ModifiedTime": iso(clock)} | fields


def status(code, document):
    return code, {}, json.dumps(document).encode()


def test_a_cut_answer_is_kept_and_the_rest_is_asked_for(tmp_path):
    cut = case("trafikverket-206")
    last = cut["RESPONSE"]["RESULT"][0]["TrainAnnouncement"][-1]
    rest = last | {"ActivityType": "Ankomst", "LocationSignature": "D"}
    rest["AdvertisedTimeAtLocation"] = iso("11:48")
    quiet = envelope([], "2")
    feed = Feed(tmp_path, quiet, status(206, cut), envelope([rest], "6"), polls=2)

    assert feed.asked("changeid") == ["0", "2", "5"]
    assert feed.plan == {
        "1": {"A": "10:57", "B": "11:09", "C": "ends"},
        "2": {"C": "11:37", "D": "ends"},
    }


def test_an_import_keeps_a_cut_answer_and_says_that_it_is_cut(tmp_path):
    result = imported(tmp_path, case("trafikverket-206"))

    assert result.report()["used"] == 5
    assert 'cut short by the API: "Maximum response size is reached"' in result.summary()


def test_only_a_whole_and_current_answer_earns_a_tick(tmp_path):
    stuck = status(206, envelope(ROWS, "7"))
    answers = envelope([], "7"), envelope([], "7"), stuck, envelope([], "3"), envelope([], "8")
    feed = Feed(tmp_path, *answers, polls=5)

    assert [tick and tick.time for tick in feed.ticks] == [
        *(at("10:40"), at("10:41"), None, None, at("10:44"))
    ]


def test_what_the_api_does_not_support_stops_the_feed_with_its_message(tmp_path):
    with pytest.raises(InputError, match='status 501: "this feature is not supported"'):
        Feed(tmp_path, status(501, case("trafikverket-501")), envelope([]))


def test_a_passing_fault_is_logged_in_the_apis_words_without_the_key(tmp_path):
    fault = {"RESPONSE": {"RESULT": [{"ERROR": {"MESSAGE": "No database for hush"}}]}}
    with capture_logs() as lines:
        feed = Feed(tmp_path, status(500, fault), (200, {}, b"<html>"), envelope([]))

    assert lines[0]["cause"] == 'status 500: "No database for ***"'
    assert feed.monitor.left_out == {"an answer that cannot be read": 1}


@pytest.mark.parametrize(
    "kind",
    [BUS["TypeOfTraffic"], [{"Code": "YNA002", "Description": None}], "Ersättningsbuss", ["Taxi"]],
)
def test_buses_are_left_out_and_counted(tmp_path, kind):
    (rows,) = case("trafikverket-bus")
    rows[4:] = [row | {"TypeOfTraffic": kind} for row in rows[4:]]
    feed, reason = polled(tmp_path, rows), "a bus, or other traffic that is not a train"

    assert feed.plan == {"1": {"A": "11:00", "B": "11:12", "C": "ends"}}
    assert feed.monitor.left_out == {reason: 4}
    assert len(imported(tmp_path, rows).ledger.left_out[reason]) == 4


@pytest.mark.parametrize("timetable", ["", TIMETABLE], ids=["added", "timetabled"])
@pytest.mark.parametrize("withdrawal", [{"Deleted": True}, BUS], ids=["deleted", "bus"])
def test_withdrawn_rows_cancel_the_train_or_its_end(tmp_path, timetable, withdrawal):
    def plan(*polls):
        feed = polled(tmp_path, ROWS, *polls, timetable=timetable)
        assert set(feed.asked("includedeletedobjects")) == {"true"}
        return feed.plan

    gone = [changed(row, **withdrawal) for row in ROWS]

    assert plan(gone) == {}
    assert plan(gone[2:]) == {"1": {"A": "10:58", "B": "ends"}}
    assert plan(gone, [changed(row, "10:41") for row in ROWS]) == {"1": ON_TIME}


def test_an_import_leaves_out_a_train_whose_last_version_is_deleted(tmp_path):
    other = [row | {"AdvertisedTrainIdent": "2"} for row in ROWS]
    result = imported(tmp_path, [*case("trafikverket-deleted"), other])

    assert [train.id for train in result.area.timetable.trains] == ["2"]


@pytest.mark.parametrize("new_id", [False, True])
def test_a_row_that_is_retimed_cancels_nothing(tmp_path, new_id):
    later = changed(ROWS[3], AdvertisedTimeAtLocation=iso("11:30"))
    rows = [changed(ROWS[3], Deleted=True), later | {"ActivityId": "new"}] if new_id else [later]

    events = polled(tmp_path, ROWS, rows).events

    assert [(event.type, event.rows[-1].arrival) for event in events] == [
        ("add_train", "11:21"),
        ("add_train", "11:30"),
    ]


def test_a_cancelled_stop_does_not_cancel_the_way_to_it(tmp_path):
    rows = [row | {"Canceled": row["LocationSignature"] == "B"} for row in ROWS]
    feed = polled(tmp_path, rows, timetable=TIMETABLE)

    assert feed.plan == {"1": ON_TIME | {"B": "11:09"}}  # It runs through as soon as it gets there.
    assert [e.stops for e in (*feed.events, *imported(tmp_path, rows).events)] == [("B",)] * 2


def test_a_planned_delay_is_a_forecast_while_it_is_valid(tmp_path):
    (rows,) = case("trafikverket-planned-delay")
    void = changed(rows[0], PlannedEstimatedTimeAtLocationIsValid=False)

    assert polled(tmp_path, rows).plan["1"]["A"] == "11:33"
    assert imported_plan(tmp_path, rows)["1"]["A"] == "11:33"
    assert polled(tmp_path, rows, [void]).plan["1"]["A"] == "10:58"


def test_a_train_under_way_gets_the_estimates_that_tell_of_a_new_delay(tmp_path):
    left = changed(ROWS[0], TimeAtLocation=iso("11:03"))
    carried = changed(ROWS[1], EstimatedTimeAtLocation=iso("11:14"))
    held = changed(ROWS[2], EstimatedTimeAtLocation=iso("11:45"))
    feed = polled(tmp_path, [left, carried, held, ROWS[3]], timetable=TIMETABLE, now="11:04")

    assert feed.plan["1"]["B"] == "11:45"
    assert feed.monitor.left_out == {"an estimate that only carries the train's delay on": 1}


def test_an_estimate_is_not_used_where_a_time_is_to_be_awaited(tmp_path):
    (rows,) = case("trafikverket-time-missing")
    feed = polled(tmp_path, rows)

    assert [event.type for event in feed.events] == ["add_train"]
    assert list(feed.monitor.left_out) == ["an estimate, where passengers are told to await a time"]
    assert imported(tmp_path, rows).events == []


def test_a_late_train_whose_time_is_to_be_awaited_stays_late(tmp_path):
    late = changed(ROWS[0], "10:38", EstimatedTimeAtLocation=iso("11:30"))
    polls = [late, *ROWS[1:]], [changed(ROWS[0], **AWAIT)]

    assert polled(tmp_path, *polls).plan["1"]["A"] == "11:30"
    assert imported_plan(tmp_path, polls)["1"]["A"] == "11:30"


def test_rows_that_come_in_a_later_poll_give_the_whole_route(tmp_path):
    first, rest, seen = case("trafikverket-rows-later")
    for polls in ([first, rest, seen[:3]], [first, seen[:1], rest, seen[1:3]]):
        assert list(polled(tmp_path, *polls, now="10:12").plan["1"])[-2:] == ["C", "D"]


def test_a_new_route_keeps_what_was_known_of_the_train(tmp_path):
    late = changed(ROWS[0], EstimatedTimeAtLocation=iso("11:30"))

    assert polled(tmp_path, [late, ROWS[1]], ROWS[2:]).plan["1"]["A"] == "11:30"


def test_a_night_trains_rows_of_two_dates_are_one_route(tmp_path):
    times = "24T23:40", "24T23:51", "24T23:52", "25T00:03"
    rows = [
        row | {"AdvertisedTimeAtLocation": f"2026-12-{time}:00+01:00"}
        for row, time in zip(ROWS, times, strict=True)
    ]
    rows[3] |= {"ScheduledDepartureDateTime": "2026-12-25T00:00:00+01:00"}
    rows[3] |= {"OperationalTrainNumber": "501"}

    assert list(polled(tmp_path, rows, now="23:00").plan["1"]) == ["A", "B", "C"]


def test_an_import_counts_the_fields_that_it_does_not_use(tmp_path):
    rows = [row | {"Operator": "SJ", "Booking": []} for row in ROWS]

    assert "how often each is given: Operator 4." in imported(tmp_path, rows).summary()


def test_the_buses_of_the_recorded_day_are_left_out(shared):
    day = gzip.decompress((shared / "data/sweden/all-arrivals-2025-10-06.jsonl.gz").read_bytes())
    # Every bus has the word somewhere, and so have the trains that buses replace.
    rows = [parse_row(json.loads(r), "", Ledger()) for r in day.splitlines() if b"Buss" in r]

    assert len({row.train for row in rows if not row.by_rail}) == 151
