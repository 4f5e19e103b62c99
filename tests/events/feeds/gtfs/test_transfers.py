"""Connections, through trains and coupled portions, on a line A-B-C with a branch B-D."""

import datetime as dt

import pytest

from tests.events.feeds.gtfs.feeds import area_from, zipped

MONDAY = dt.date(2026, 3, 23)
STOPS = "stop_id,stop_lat,stop_lon\nZ,55.9,14\nA,56,14\nB,56.1,14\nC,56.2,14\nD,56.15,14.2\n"
HEADER = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type,min_transfer_time\n"
MAIN = "A 8:00, B 8:10 8:11, C 8:20"


def imported(folder, transfers="", blocks=(), route_type=2, **trips):
    """A trip is its stops, such as "A 8:00, B 8:10 8:11"."""
    rows = [
        f"{trip},{stop[1]}:00,{stop[-1]}:00,{stop[0]},{number}\n"
        for trip, text in trips.items()
        for number, stop in enumerate(map(str.split, text.split(",")))
    ]
    listed = [f"r,week,{trip},{'set' * (trip in blocks)}\n" for trip in trips]
    path = zipped(
        folder,
        stops=STOPS,
        routes=f"route_id,route_type\nr,{route_type}\n",
        trips="route_id,service_id,trip_id,block_id\n" + "".join(listed),
        stop_times="trip_id,arrival_time,departure_time,stop_id,stop_sequence\n" + "".join(rows),
        transfers=HEADER + transfers,
    )
    return area_from(path, folder, first=MONDAY, count=2)


def connections(area):
    return {(c.from_train, c.to_train): c.min_transfer for c in area.timetable.connections}


def ways(area):
    trains = area.timetable.trains_on(MONDAY)
    return {train.id: "".join(call.station for call in train.calls) for train in trains}


def forms(area):
    return {t.id: t.next_train for t in area.timetable.trains_on(MONDAY) if t.next_train}


def portions(area):
    trains = area.timetable.trains_on(MONDAY)
    return {t.id: (t.splits_from, t.joins) for t in trains if t.splits_from or t.joins}


@pytest.mark.parametrize(
    ("transfers", "expected"),
    [
        ("B,B,,,1,", {("main", "branch"): 120}),  # not the train back, nor the later one
        ("B,B,,,1,60", {("main", "branch"): 60}),
        ("B,B,,,1,\nB,B,main,branch,3,", {}),
        ("B,B,,,1,\nB,B,main,later,1,", {("main", "branch"): 120, ("main", "later"): 180}),
        ("B,B,,,2,60", {}),
    ],
)
def test_a_timed_transfer_is_a_connection(tmp_path, transfers, expected):
    branch, later, back = "B 8:12, D 8:22", "B 8:40, D 8:50", "B 8:13, A 8:23"

    area, _ = imported(tmp_path, transfers, main=MAIN, branch=branch, later=later, back=back)

    assert connections(area) == expected


def test_transfers_that_give_nothing_are_counted(tmp_path):
    _, report = imported(
        tmp_path, "B,C,,,1,\nB,B,main,gone,1,\nA,A,,,x,\n,,main,gone,4,", main=MAIN
    )

    assert report["other_rows_left_out"] == {
        "a transfer between two stations": ["transfers.txt, line 2"],
        "a timed transfer that no two imported trains make": ["transfers.txt, line 3"],
        "its transfer_type or min_transfer_time cannot be read": ["transfers.txt, line 4"],
        "linked trips that are not imported, or do not meet": ["transfers.txt, line 5"],
    }


def test_a_damaged_transfers_file_is_named_and_the_rest_imported(tmp_path):
    area, report = area_from(zipped(tmp_path, transfers="from;to\nA;B\n"), tmp_path)

    assert area.timetable.trains
    assert any("transfers.txt: the header lacks transfer_type" in note for note in report["notes"])


def test_a_linked_trip_outranks_the_block_and_needs_no_more_time_than_it_has(tmp_path):
    trips = {"one": "A 8:00, B 8:10", "on": "B 8:10, C 8:20", "other": "B 8:30, D 8:40"}

    area, _ = imported(tmp_path, ",,one,on,4,", blocks=("one", "other"), **trips)

    one, on = (area.timetable.train(name, MONDAY) for name in ("one", "on"))
    assert forms(area) == {"one": "on"}
    assert (one.calls[-1].min_dwell, on.calls[0].min_dwell) == (0, 0)
    assert one.calls[-1].track == on.calls[0].track


def test_a_linked_trip_can_be_on_the_next_service_day(tmp_path):
    area, _ = imported(tmp_path, ",,one,on,5,", one="A 23:40, B 23:50", on="B 0:10, C 0:20")

    formed, days = area.timetable.formed_by(area.timetable.train("one", MONDAY), MONDAY)
    assert (formed.id, days) == ("on", 1)


def test_of_two_trips_that_one_becomes_the_second_is_a_portion(tmp_path):
    trips = {"one": "A 8:00, B 8:10", "on": "B 8:12, C 8:20", "off": "B 8:14, D 8:24"}

    area, _ = imported(tmp_path, ",,one,on,4,\n,,one,off,4,", **trips)

    assert (forms(area), portions(area)) == ({"one": "on"}, {"off": ("one", None)})
    assert connections(area) == {}


def test_of_two_trips_that_become_one_the_second_joins_it(tmp_path):
    trips = {"one": "A 8:00, B 8:10", "two": "D 8:02, B 8:12", "on": "B 8:16, C 8:24"}

    area, _ = imported(tmp_path, ",,one,on,4,\n,,two,on,4,", **trips)

    assert (forms(area), portions(area)) == ({"one": "on"}, {"two": (None, "on")})


def test_an_import_takes_away_the_connections_of_the_one_before(tmp_path):
    imported(tmp_path, "B,B,,,1,", main=MAIN, branch="B 8:12, D 8:22")

    area, _ = imported(tmp_path, main=MAIN)

    assert connections(area) == {}
    assert "main,branch" in (area.folder / "connections.csv.old").read_text()


@pytest.mark.parametrize(
    ("other", "way", "links"),
    [
        ("D 7:50, B 8:05 8:11, A 8:20, Z 8:30", "DB", [(None, "main")]),
        ("B 8:11, A 8:20, Z 8:30", None, []),
        ("D 7:50, B 8:05 8:11, A 8:20", "DBA", []),  # one short run can be chance
        ("D 7:50, B 8:05 8:12, A 8:21, Z 8:31", "DBAZ", []),
    ],
)
def test_trips_with_the_same_times_run_coupled(tmp_path, other, way, links):
    area, report = imported(tmp_path, main="C 8:00, B 8:10 8:11, A 8:20, Z 8:30", other=other)

    assert (ways(area)["main"], ways(area).get("other")) == ("CBAZ", way)
    assert (list(portions(area).values()), report["left_out"]) == (links, 0)


def test_metro_trains_with_the_same_times_stay_two(tmp_path):
    area, _ = imported(tmp_path, route_type=1, local=MAIN, express=MAIN)

    assert ways(area) == {"local": "ABC", "express": "ABC"}
