import datetime as dt
from zoneinfo import ZoneInfo

import pytest

from infrastructure.area import read_area
from infrastructure.area.clock import instant
from infrastructure.area.running import running_times
from tests.infrastructure.area.samples import HEADER, save


def calls(folder, rows, header=HEADER):
    return read_area(save(folder, timetable=f"{header}\n{rows}")).timetable.trains[0].calls


def test_a_skipped_station_is_passed_at_its_share_of_the_distance(tmp_path):
    _, passed, last = calls(tmp_path, "1,Båa,,08:00\n1,Sög,08:20,,1000", f"{HEADER},min_run")

    assert (passed.station, passed.stop, passed.listed) == ("Mru", False, False)
    assert passed.arrival == passed.departure == 8 * 3600 + 300  # 7.5 of 30 km
    assert (passed.min_run, last.min_run) == (250, 750)
    assert (passed.line, last.line) == ("Båa-Mru", "Mru-Sög")


def test_minimum_times_default_to_the_timetable_and_a_minute_at_a_stop(tmp_path):
    first, middle, last = calls(tmp_path, "1,Båa,,08:00\n1,Mru,08:10,08:15\n1,Sög,08:30,")

    assert [call.min_run for call in (first, middle, last)] == [0, 600, 900]
    assert [call.min_dwell for call in (first, middle, last)] == [60, 60, 60]
    assert (first.departure - first.arrival, last.departure - last.arrival) == (60, 60)


def test_a_dated_train_takes_the_place_of_the_daily_one(tmp_path):
    rows = "1,Båa,,08:00,\n1,Mru,08:10,,\n1,Båa,,09:00,2026-03-14\n1,Mru,09:10,,2026-03-14"
    timetable = read_area(save(tmp_path, timetable=f"{HEADER},date\n{rows}")).timetable

    for day, hour in ((14, 9), (15, 8)):
        (train,) = timetable.trains_on(dt.date(2026, 3, day))
        assert train.calls[0].departure == hour * 3600


def test_one_way_tracks_are_offered_in_their_direction_only(tmp_path):
    line = read_area(save(tmp_path)).network.line["Mru-Sög"]

    assert (line.tracks_towards("Sög"), line.tracks_towards("Mru")) == (("1",), ("2",))


@pytest.mark.parametrize(
    ("day", "hours", "expected"),
    [
        (dt.date(2026, 3, 28), 25.5, "2026-03-29T01:30+01:00"),
        (dt.date(2026, 3, 28), 26.5, "2026-03-29T03:00+02:00"),  # 02:30 does not exist
        (dt.date(2026, 3, 29), 8, "2026-03-29T08:00+02:00"),
        (dt.date(2026, 10, 25), 2.5, "2026-10-25T02:30+02:00"),  # the first of the two
        (dt.date(2026, 10, 25), 8, "2026-10-25T08:00+01:00"),
    ],
)
def test_times_follow_the_local_clock_when_it_changes(day, hours, expected):
    unix = instant(day, int(hours * 3600), ZoneInfo("Europe/Stockholm"))

    assert unix == dt.datetime.fromisoformat(expected).timestamp()


def test_running_times_follow_the_equations_of_motion(tmp_path):
    network = read_area(save(tmp_path)).network
    way = [network.line["Båa-Mru"]]

    # 7,500 m at 25 m/s, and 25 s lost at each end.
    assert running_times(network, way, True, True, 90, 0.5) == pytest.approx([350])
    # Too feeble to reach the line's speed: half the way each at 0.03 m/s² takes 500 s.
    assert running_times(network, way, True, True, 90, 0.03) == pytest.approx([1000])
