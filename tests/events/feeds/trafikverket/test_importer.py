import datetime as dt
import gzip
import json
import random
from contextlib import suppress

import pytest

from dispatcher.state import State, apply
from events.feeds.importing import write_import
from events.feeds.trafikverket.importer import import_file
from infrastructure.area import read_area, read_network
from infrastructure.area.clock import format_clock
from infrastructure.area.moves import missing_moves
from models.errors import InputError
from tests.damage import damaged
from tests.events.feeds.trafikverket.rows import envelope, iso, row

REAL_DAY = "data/sweden/karlskrona-malmo-arrivals-2025-10-06.jsonl.gz"
LOCAL = [
    row("1", "Önd", "08:10", "08:11:05", TrackAtLocation="2"),
    row("1", "Vöv", "08:16", "08:17:00", TrackAtLocation="x"),
    row("1", "Hm", "08:26", "08:26:30", TrackAtLocation="6b"),
]


def lines(rows):
    return "".join(f"{r if isinstance(r, str) else json.dumps(r)}\n" for r in rows).encode()


@pytest.fixture
def load(tmp_path):
    def run(content):
        (tmp_path / "rows").write_bytes(content if isinstance(content, bytes) else lines(content))
        return import_file(tmp_path / "rows", read_network("karlskrona-malmo"))

    return run


def stations(train):
    return [call.station for call in train.calls]


def told(imported):
    return [(e.type, getattr(e, "station", None)) for e in imported.events]


def test_a_late_train_is_followed_when_a_fresh_set_takes_over_its_number(load):
    imported = load(
        [
            row("1", "E", "15:08", "15:32:00"),
            row("1", "Lu", "15:19", "15:46:00"),
            row("1", "Mc", "15:33", "16:01:00"),
            row("1", "Tri", "15:38", "15:39:00"),  # 30 planned minutes from Eslöv, in 7
            row("1", "Hie", "15:42", "15:43:00"),
        ]
    )

    assert told(imported) == [
        ("arrival", "E"),
        ("cancel", None),
        ("arrival", "Lu"),
        ("arrival", "Mc"),
    ]
    assert imported.events[1].start == "Mc"


def test_arrivals_alone_give_a_train_from_its_origin_with_events(load):
    imported = load(LOCAL)
    (train,) = imported.area.timetable.trains

    assert stations(train) == ["Cr", "Kap", "Önd", "Vöv", "Atp", "Hm"]
    assert [format_clock(c.arrival) for c in train.calls[1:] if c.stop] == [
        "08:10",
        "08:16",
        "08:26",
    ]
    assert all(c.departure - c.arrival >= c.min_dwell >= 30 for c in train.calls if c.stop)
    assert [event.track for event in imported.events] == ["2", None, "6"]
    assert imported.events[0].time == dt.datetime.fromisoformat(iso("08:11:05")).timestamp()


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(lines(LOCAL)),
        json.dumps(LOCAL, indent=1, ensure_ascii=False).encode("utf-16"),
        json.dumps(envelope(LOCAL)).encode(),
        lines([envelope(LOCAL[:1]), envelope(LOCAL[1:])]),
        lines([r | {"EstimatedTimeAtLocation": float("nan")} for r in reversed(LOCAL)]),
    ],
    ids=["gzip", "list", "envelope", "envelopes", "pandas"],
)
def test_every_packing_gives_the_same_area(load, content):
    imported, plain = load(content), load(LOCAL)

    assert (imported.area.timetable.trains, imported.events) == (
        plain.area.timetable.trains,
        plain.events,
    )


def test_departures_are_used_where_the_file_has_them(load):
    leaving = [("Cr", "08:01", "08:02"), ("Önd", "08:11", "08:12"), ("Vöv", "08:18", "08:19")]
    imported = load(LOCAL + [row("1", *times, ActivityType="Avgang") for times in leaving])

    calls = [call for call in imported.area.timetable.trains[0].calls if call.listed]
    assert [format_clock(call.departure) for call in calls[:3]] == ["08:01", "08:11", "08:18"]
    assert [event.type for event in imported.events] == ["departure", "arrival"] * 3


def test_every_row_is_used_or_left_out_for_a_reason(load):
    nameless = row("", "Väd", "11:16", route=("", ""))
    ledger = load(
        [
            *LOCAL,
            LOCAL[0],
            row("1", "Cst", "12:00"),
            row("2", "Hm", "09:00", Deleted=True),
            row("3", "Hm", "25:61"),
            nameless,
            nameless | {"OperationalTrainNumber": "44"},
            '{"cut": ',
        ]
    ).ledger

    assert (ledger.records, ledger.used.total()) == (10, 4)
    assert ledger.left_out == {
        "a repeat, or an older version, of another row": ["line 1"],
        "at a place outside the network": ["line 5: Cst"],
        "marked as deleted": ["line 6"],
        "AdvertisedTimeAtLocation cannot be read": ["line 7"],
        "names no train": ["line 8"],
        "not a valid JSON object": ["line 10"],
    }


def test_a_train_that_calls_twice_at_malmo_returns_by_the_ring(load):
    times = [("Mc", "13:44"), ("Tri", "13:49"), ("Hie", "13:53"), ("Mc", "14:11")]
    (train,) = load([row("1", *t, route=("Kg", "Mc")) for t in times]).area.timetable.trains

    assert stations(train) == ["Mc", "Tri", "Hie", "Fsb", "Mc"]


def test_a_train_for_another_line_runs_on_to_the_junction(load):
    (train,) = load([row("1", "Båa", "13:45", route=("Ck", "Em"))]).area.timetable.trains

    assert stations(train) == ["Ck", "Båa", "Gua"]


def test_the_tail_of_last_nights_train_is_kept_apart_from_tonights(load):
    rows = [row("1", "Lu", time, route=("G", "Hb")) for time in ("00:21", "23:57")]
    early, late = load(rows).area.timetable.trains

    assert (early.date.day, format_clock(early.calls[0].arrival)) == (5, "24:21")
    assert (late.date.day, format_clock(late.calls[0].arrival)) == (6, "23:57")


def test_a_set_forms_the_next_train_back(load):
    inbound = [row("1", s, t, route=("Hm", "Ck")) for s, t in (("Båa", "12:08"), ("Ck", "12:12"))]
    outbound = [row(n, "Båa", t, route=("Ck", "Hm")) for n, t in (("2", "12:16"), ("3", "12:50"))]
    timetable = load(inbound + outbound).area.timetable
    first, formed = (timetable.train(name, dt.date(2025, 10, 6)) for name in "13")

    assert first.next_train == "3"  # train 2 leaves a minute after it arrives
    assert first.calls[-1].track == formed.calls[0].track


def test_a_late_set_is_ignored_once_another_has_taken_over(load):
    rows = [row("1", "Önd", "08:10", "08:40"), *LOCAL[1:]]

    assert told(load(rows)) == [("arrival", "Vöv"), ("arrival", "Hm")]


@pytest.mark.parametrize(
    ("cancelled", "start", "to"),
    [("Önd Vöv Hm", None, None), ("Hm", "Vöv", None), ("Önd Vöv", None, "Vöv")],
)
def test_cancelled_rows_cancel_that_part_of_the_run(load, cancelled, start, to):
    times = [("Önd", "08:10"), ("Vöv", "08:16"), ("Hm", "08:26")]
    (cancel,) = load([row("1", s, t, Canceled=s in cancelled.split()) for s, t in times]).events

    assert (cancel.type, cancel.start, cancel.to) == ("cancel", start, to)


def test_a_cancelled_train_that_runs_after_all_is_restored_when_it_is_seen(load):
    imported = load([r | {"Canceled": True} for r in LOCAL])

    assert told(imported)[:3] == [("cancel", None), ("lift", None), ("arrival", "Önd")]


def test_only_a_track_announced_before_the_day_is_timetabled(load):
    def track(modified):
        rows = [r | {"ModifiedTime": modified} for r in LOCAL]
        return load(rows).area.timetable.trains[0].calls[2].track

    assert (track("2025-09-22T00:00:00Z"), track("2025-10-06T06:11:00Z")) == ("2", "1")


def test_refusals_name_the_cause_and_overwrite_nothing(load, tmp_path):
    error = {"RESPONSE": {"RESULT": [{"ERROR": {"MESSAGE": "Invalid login"}}]}}
    (tmp_path / "timetable.csv").write_text("typed in")

    with pytest.raises(InputError, match="Invalid login"):
        load([error])
    with pytest.raises(InputError, match=r"(?s)none of its 1 records.*outside the network"):
        write_import(load([row("1", "Cst", "12:00")]), tmp_path / "new", "rows")
    with pytest.raises(InputError, match="already holds a timetable"):
        write_import(load(LOCAL), tmp_path, "rows")


def test_damaged_files_give_clean_refusals_or_areas_that_read_back(load, tmp_path):
    rng, accepted = random.Random(1), 0
    sound = lines([*LOCAL, row("1", "Vöv", "08:17", ActivityType="Avgang", Canceled=True)])
    for _ in range(60):
        with suppress(InputError):
            imported = None
            write_import(attempt := load(damaged(sound, rng)), tmp_path / "area", "rows")
            imported = attempt
        if imported:
            accepted += 1
            assert read_area(tmp_path / "area").timetable.trains == imported.area.timetable.trains

    assert accepted > 30


@pytest.fixture(scope="module")
def real_day(shared):
    rows = [
        json.loads(line) for line in gzip.decompress((shared / REAL_DAY).read_bytes()).splitlines()
    ]
    return rows, import_file(shared / REAL_DAY, read_network("karlskrona-malmo"))


def test_the_real_day_is_used_whole_and_all_its_events_are_accepted(real_day):
    _, imported = real_day
    state = State.start(imported.area, clock="events")
    for event in imported.events:
        state = apply(state, event)

    assert (imported.ledger.records, imported.ledger.left_out) == (4336, {})
    assert state.events_applied == len(imported.events) > 4250
    assert imported.area.timetable.train("1036", dt.date(2025, 10, 6)).next_train == "1093"


def test_nothing_that_happens_later_reaches_the_timetable_or_earlier_events(real_day, load):
    rows, whole = real_day
    cut = iso("15:45")
    unknown = {
        "TimeAtLocation": None,
        "TimeAtLocationWithSeconds": None,
        "Canceled": False,
        "TrackAtLocation": "x",
    }

    def as_known_at_the_cut(r):
        announced = r["ModifiedTime"] < "2025-10-05T22"
        happened = r.get("TimeAtLocationWithSeconds", r["AdvertisedTimeAtLocation"]) < cut
        return r if announced or happened else r | unknown

    short = load([as_known_at_the_cut(r) for r in rows])
    moment = dt.datetime.fromisoformat(cut).timestamp()

    assert short.area.timetable.trains == whole.area.timetable.trains
    assert [e for e in short.events if e.time < moment] == [
        e for e in whole.events if e.time < moment
    ]


def test_a_file_that_ends_at_noon_gives_the_same_morning(real_day, load):
    rows, whole = real_day
    short = load([r for r in rows if r["AdvertisedTimeAtLocation"] < iso("12:00")])

    def morning(imported):
        return [t for t in imported.area.timetable.trains if t.calls[-1].arrival < 10 * 3600]

    assert len(morning(short)) > 100
    assert morning(short) == morning(whole)


def test_the_command_writes_an_area_with_its_events_and_account(tmp_path, dispatcher):
    (tmp_path / "rows").write_bytes(lines(LOCAL))
    options = "--network", "karlskrona-malmo", "--output", tmp_path / "area"
    done = dispatcher("import", "trafikverket", tmp_path / "rows", *options)

    assert "3 records read" in done.stdout
    assert len((tmp_path / "area/events.jsonl").read_bytes().splitlines()) == 3
    assert json.loads((tmp_path / "area/import.json").read_bytes())["used"] == 3
    assert "ASSUMED" in (tmp_path / "area/network.toml").read_text(encoding="utf-8")


def test_a_long_file_of_something_else_is_refused_early(load):
    with pytest.raises(InputError, match=r"(?s)over 10,000 rows cannot be read.*ActivityType"):
        load(b"{}\n" * 1_000_000)


def test_an_announced_track_is_kept_only_where_routes_join_it(load):
    announced = {"ModifiedTime": iso("12:00", "2025-10-01"), "route": ("Hb", "Dk.kh")}
    calls = [("Lu", "08:00", "3"), ("Mc", "08:12", "10"), ("Tri", "08:17", "1")]
    area = load([row("1", s, t, TrackAtLocation=k, **announced) for s, t, k in calls]).area

    [train] = area.timetable.trains
    tracks = {call.station: call.track for call in train.calls}
    assert (tracks["Lu"], tracks["Mc"], tracks["Tri"]) == ("3", "1", "1")


def test_routes_join_the_tracks_of_every_train_of_the_real_day(shared):
    area = import_file(shared / REAL_DAY, read_network("karlskrona-malmo")).area

    assert [move for t in area.timetable.trains for move in missing_moves(area.network, t)] == []
