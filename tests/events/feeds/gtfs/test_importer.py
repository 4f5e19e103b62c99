import datetime as dt
import random
from contextlib import suppress

import pytest

from events.feeds.gtfs.importer import import_feed
from events.feeds.importing import Layout, write_import
from infrastructure.area import read_area
from infrastructure.area.clock import format_clock
from models.errors import InputError
from tests.damage import damaged
from tests.events.feeds.gtfs.feeds import TABLES, area_from, zipped

MONDAY, SUNDAY = dt.date(2026, 3, 23), dt.date(2026, 3, 29)


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gtfs")
    return area_from(zipped(folder), folder)


def times(area, name, day=MONDAY):
    first, *others = area.timetable.train(name, day).calls
    clocks = [first.departure, *(call.arrival for call in others if call.listed)]
    return " ".join(map(format_clock, clocks))


def test_calendars_and_their_exceptions_give_the_dates(imported):
    assert [day.day for day in imported[0].timetable.by_date] == [23, 24, 26, 27, 29]


def test_stops_become_stations_by_parent_or_by_name_and_place(imported):
    calls = imported[0].timetable.train("back", MONDAY).calls

    assert ([call.station for call in calls], calls[-1].track) == (["C", "b1", "A"], "2")
    assert len(imported[0].network.lines) == 2


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("out", "08:00 08:10 08:22"),
        ("back", "08:40 08:50 09:00"),
        ("night", "23:55 24:15"),
        ("often@12:30:00", "12:30 12:40"),
    ],
)
def test_times(imported, name, expected):
    assert times(imported[0], name) == expected


def test_a_frequency_ends_before_its_end_time(imported):
    names = [name for name in imported[0].timetable.by_date[MONDAY] if "often" in name]

    assert names == ["often@12:00:00", "often@12:30:00"]


def test_when_the_clocks_go_forward_the_day_starts_at_eleven(imported):
    area = imported[0]
    train = area.timetable.train("spring", SUNDAY)
    leaves = area.time_of(train, SUNDAY, train.calls[0].departure)

    assert leaves == dt.datetime.fromisoformat("2026-03-29T00:30+01:00").timestamp()
    assert train.calls[-1].arrival - train.calls[0].departure == 9000


def test_a_block_is_a_turnaround(imported):
    trains = imported[0].timetable.trains_on(MONDAY)

    assert {t.id: t.next_train for t in trains if t.next_train} == {"out": "back"}


def test_every_stop_time_is_accounted_for(imported):
    report = imported[1]

    assert (report["records"], report["used"], report["left_out"]) == (14, 12, 2)
    assert report["left_out_because"] == {
        "its trip is not in trips.txt": ["stop_times.txt, line 15"]
    }


def test_days_can_be_chosen(tmp_path):
    area, _ = area_from(zipped(tmp_path), tmp_path, first=dt.date(2026, 3, 24), count=2)

    assert list(area.timetable.by_date) == [dt.date(2026, 3, 24)]
    with pytest.raises(InputError, match="the feed is for 2026-03-23 to 2026-03-29"):
        area_from(zipped(tmp_path), tmp_path, first=dt.date(2027, 1, 1))


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"stops": None}, "has no stops.txt"),
        ({"trips": "trip_id\n"}, "trips.txt: the header lacks route_id, service_id"),
        ({"agency": "agency_timezone\nMars\n"}, "agency.txt, line 2: agency_timezone"),
        ({"calendar_dates": "service_id,date,exception_type\nx,soon,1"}, 'line 2: date "soon"'),
    ],
)
def test_a_faulty_feed_is_refused_with_the_place(tmp_path, changed, cause):
    with pytest.raises(InputError, match=cause):
        import_feed(zipped(tmp_path, **changed), Layout())


def test_a_damaged_feed_is_refused_or_gives_an_area_that_opens(tmp_path):
    rng, opened = random.Random(1), 0
    for _ in range(120):
        name, result = rng.choice(list(TABLES)), None
        path = zipped(tmp_path, **{name: damaged(TABLES[name].encode(), rng)})
        with suppress(InputError):
            found = import_feed(path, Layout(), count=7, first=MONDAY)
            write_import(found, tmp_path / "area", path)
            result = found
        if result:
            trains = read_area(tmp_path / "area").timetable.trains
            assert len(trains) == len(result.area.timetable.trains)
            opened += 1
    assert opened > 30


def test_what_is_not_read_is_counted(tmp_path):
    shapes = "shape_id,shape_pt_sequence\ns,1\ns,2\n"
    routes = "route_id,route_type,route_color\nr,2,FF0000\nbus,3,\n"

    _, report = area_from(zipped(tmp_path, shapes=shapes, routes=routes), tmp_path)

    assert report["files_not_read"] == {"shapes.txt": 2}
    assert report["fields_not_used"] == {
        "agency.txt": {"agency_name": 1},
        "routes.txt": {"route_color": 1},
    }


@pytest.mark.parametrize("table", ["stops", "routes", "trips", "calendar", "stop_times"])
def test_a_table_that_repeats_its_rows_gives_the_same_timetable(imported, tmp_path, table):
    twice = TABLES[table] + TABLES[table].split("\n", 1)[1]

    area, _ = area_from(zipped(tmp_path, **{table: twice}), tmp_path)

    assert area.timetable.trains == imported[0].timetable.trains


def test_of_two_rows_that_contradict_the_first_is_used_and_the_second_named(tmp_path):
    area, report = area_from(zipped(tmp_path, trips=TABLES["trips"] + "r,extra,out,\n"), tmp_path)

    assert area.timetable.train("out", MONDAY)
    assert list(report["other_rows_left_out"].values()) == [["trips.txt, line 8"]]


def test_a_blank_time_follows_the_distance_along_the_shape(tmp_path):
    stop_times = """trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled
out,8:00:00,8:00:00,a1,1,0
out,,,b1,2,5
out,8:20:00,8:20:00,C,3,20
"""
    area, _ = area_from(zipped(tmp_path, stop_times=stop_times), tmp_path)

    assert times(area, "out") == "08:00 08:05 08:20"


def test_a_train_is_called_by_its_public_number_and_keeps_its_id(tmp_path):
    trips = """route_id,service_id,trip_id,trip_short_name,trip_headsign
r,week,out,8101,Sea
r,week,back,,8102
r,week,night,,Sea
r,week,often,8104,
"""
    area, _ = area_from(zipped(tmp_path, trips=trips), tmp_path)

    labels = {train.id: train.label for train in area.timetable.trains_on(MONDAY)}
    assert [labels[id] for id in ("out", "back", "night")] == ["8101", "8102", "night"]
    assert len(set(labels.values())) == len(labels)
