"""What real feeds do beside the reference. Each folder in cases/ shows one kind."""

import datetime as dt
from pathlib import Path

import pytest

from benchmarks.punctual_morning import FEEDS, drafted, punctual_morning
from dispatcher import plan_area
from events.feeds.gtfs.importer import import_feed
from events.feeds.importing import Layout, write_import
from infrastructure.area import read_area, read_network
from models.errors import InputError
from tests.events.feeds.gtfs.feeds import area_from

CASES = Path(__file__).parent / "cases"
DAY = dt.date(2026, 3, 2)


def case(name, folder, **options):
    return area_from(CASES / name / "gtfs", folder, **options)


def plan_at(area, time, *events):
    tick = {"id": "now", "type": "tick", "time": time}
    plan = plan_area(area.folder, [*events, tick], work_limit=2000)
    return plan, {train["train"]: train for train in plan["trains"]}


def stations(area, name):
    return "".join(call.station for call in area.timetable.train(name, DAY).calls)


def test_a_rare_meet_gives_two_tracks_and_no_delay(tmp_path):
    area, _ = case("rare-meet", tmp_path)

    morning = punctual_morning(area, DAY)

    assert len(area.network.lines[0].tracks) == 2
    assert (morning.deadlocks, morning.changes, morning.actions, morning.worst) == (0, [], {}, 0)


def test_no_train_is_sent_back_the_way_it_came(tmp_path):
    area, _ = case("backtrack", tmp_path)

    assert (stations(area, "viaM"), stations(area, "direct")) == ("PMV", "PV")


@pytest.mark.parametrize("routes", [(), ["R"]])
def test_a_replacement_bus_is_left_out(tmp_path, routes):
    area, report = case("replacement-bus", tmp_path, routes=routes)

    assert [train.id for train in area.timetable.trains] == ["t1"]
    assert report["not_asked_for"] == {
        "its trip_route_type is not rail, as for a replacement bus": 4
    }


@pytest.mark.parametrize(
    ("name", "leaves", "arrives"),
    [
        ("N1", "2026-10-25T02:45:00+02:00", "2026-10-25T02:15:00+01:00"),
        ("N2", "2026-10-25T02:10:00+01:00", "2026-10-25T02:40:00+01:00"),
        ("M1", "2026-03-28T23:10:00+01:00", "2026-03-28T23:40:00+01:00"),
        ("T1", "2026-03-02T08:00:00+01:00", "2026-03-02T08:30:00+01:00"),
    ],
)
def test_times_count_from_noon_less_twelve_hours(tmp_path, name, leaves, arrives):
    area, _ = case("clock-change", tmp_path)
    before = dt.datetime.fromisoformat(leaves) - dt.timedelta(minutes=5)

    first, *_, last = plan_at(area, before.isoformat())[1][name]["movements"]

    assert (first["planned_departure"], last["planned_arrival"]) == (leaves, arrives)
    assert {call.min_run for t in area.timetable.trains for call in t.calls[1:]} == {570}


def test_a_time_that_starts_again_at_midnight_is_the_next_day(tmp_path):
    area, _ = case("midnight-wrap", tmp_path)

    assert area.timetable.train("late", DAY).calls[2].arrival == 24 * 3600 + 300


def test_a_repeated_row_is_left_out(tmp_path):
    area, report = case("duplicate-trip-row", tmp_path)

    assert len(area.timetable.trains) == 2
    assert report["other_rows_left_out"] == {"repeats an earlier row": ["trips.txt, line 4"]}


def test_missing_stops_are_named_as_the_cause(tmp_path):
    with pytest.raises(InputError, match=r"its stop is not in stops\.txt") as refusal:
        case("stops-missing-with-date", tmp_path, first=DAY)

    assert "no train runs" not in str(refusal.value)


@pytest.fixture
def coupled(tmp_path):
    folder = CASES / "coupled-portions"
    write_import(import_feed(folder / "gtfs", Layout(read_network(folder))), tmp_path, folder)
    return read_area(tmp_path)


def test_coupled_portions_are_one_train_until_they_part(coupled):
    plan, trains = plan_at(coupled, "2026-03-02T07:55:00Z")

    assert (stations(coupled, "front"), stations(coupled, "rear")) == ("ABCD", "CE")
    assert (plan["objective"], trains["front"]["delay"], trains["rear"]["delay"]) == (0, 0, 0)


def test_a_portion_waits_for_the_train_that_brings_it(coupled):
    late = {"id": "1", "type": "delay", "time": "2026-03-02T07:55:00Z", "train": "front"}

    _, trains = plan_at(coupled, late["time"], late | {"station": "A", "seconds": 1800})

    arrives = next(m["enter"] for m in trains["front"]["movements"] if m["section"] == "C")
    assert trains["rear"]["movements"][0]["leave"] > arrives > "2026-03-02T08:45"


@pytest.mark.parametrize("name", ["caltrain", "lirr"])
def test_a_punctual_morning_needs_no_dispatching(shared, tmp_path, name):
    file, day = FEEDS[name]
    area = drafted(shared / "data" / file, day, tmp_path)

    morning = punctual_morning(area, day, minutes=12)

    assert (morning.deadlocks, morning.changes, morning.actions, morning.worst) == (0, [], {}, 0)
