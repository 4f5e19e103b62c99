import datetime as dt
import shutil

import pytest

from infrastructure.area import read_area, write_area, writing
from models.errors import InputError
from tests.services import MEET

ROWS = "train,station,arrival,departure,calendar\n1,A,,08:00,{0}\n1,B,08:10,,{0}\n"


def area_with(folder, timetable):
    shutil.copy(MEET / "network.toml", folder)
    dates = "calendar,date\nweek,2026-03-02\nweek,2026-03-03\nodd,2026-03-03\n"
    (folder / "calendars.csv").write_text(dates)
    (folder / "timetable.csv").write_text(timetable)
    return read_area(folder)


def test_a_train_runs_on_each_date_of_its_calendar_and_is_written_once(tmp_path, monkeypatch):
    area = area_with(tmp_path, ROWS.format("week"))
    monkeypatch.setattr(writing, "LONG_TIMETABLE", 0)
    write_area(area, tmp_path / "copy")

    assert list(area.timetable.by_date) == [dt.date(2026, 3, 2), dt.date(2026, 3, 3)]
    assert len((tmp_path / "copy/timetable.csv").read_text().splitlines()) == 3
    assert read_area(tmp_path / "copy").timetable.trains == area.timetable.trains


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (ROWS.format("weak"), "line 2: .* calendars.csv lacks"),
        (ROWS.format("week") + "1,A,,09:00,odd\n1,B,09:10,,odd\n", "runs twice on 2026-03-03"),
    ],
)
def test_a_faulty_calendar_is_named(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        area_with(tmp_path, rows)


def test_a_calendar_in_another_case_is_the_same_and_a_misspelt_one_is_warned_of(
    tmp_path, dispatcher
):
    area_with(tmp_path, ROWS.format("week").replace("week", "WEEK", 1))
    calendars = next(tmp_path.rglob("calendars.csv"))
    calendars.write_text("calendar,date\nweek,2026-03-02\nWeek,2026-03-03\nweak,2026-03-04\n")

    assert [day.day for day in read_area(calendars.parent).timetable.by_date] == [2, 3]
    checked = dispatcher("check", calendars.parent)
    assert 'line 4: no train has the calendar "weak"' in checked.stdout
