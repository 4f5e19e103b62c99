import pytest

from dispatcher import plan_area
from infrastructure.area import read_area, write_area
from models.errors import InputError

NETWORK = """timezone = "Europe/Stockholm"
stations = [{ id = "A", tracks = ["1"] }, { id = "B", tracks = ["1"] }]
lines = [{ from = "A", to = "B", tracks = ["1"] }]
"""


def area_with(folder, date, leaves, arrives, offset):
    (folder / "network.toml").write_text(NETWORK)
    (folder / "timetable.csv").write_text(
        "train,station,arrival,departure,date,utc_offset\n"
        f"1,A,,{leaves},{date},{offset}\n1,B,{arrives},,{date},\n"
    )
    return folder


@pytest.mark.parametrize(
    ("train", "leaves", "arrives"),
    [
        (("2026-10-25", "02:10", "02:40", ""), "10-25T02:10:00+02", "10-25T02:40:00+02"),
        (("2026-10-25", "02:10", "02:40", "UTC+01:00"), "10-25T02:10:00+01", "10-25T02:40:00+01"),
        (("2026-10-24", "26:45", "27:15", "+2"), "10-25T02:45:00+02", "10-25T02:15:00+01"),
        (("2026-03-29", "00:00", "00:30", "UTC+02:00"), "03-28T23:00:00+01", "03-28T23:30:00+01"),
    ],
)
def test_an_offset_says_which_hour_is_meant(tmp_path, train, leaves, arrives):
    write_area(read_area(area_with(tmp_path, *train)), tmp_path)
    now = f"2026-{leaves}:00"

    plan = plan_area(tmp_path, [{"id": "now", "type": "tick", "time": now}], work_limit=0)

    first, *_, last = plan["trains"][0]["movements"]
    assert (first["planned_departure"], last["planned_arrival"]) == (now, f"2026-{arrives}:00")


@pytest.mark.parametrize(
    ("date", "offset", "fault"),
    [
        ("", "UTC+01:00", "needs a date or a calendar"),
        ("2026-07-01", "UTC+01:00", r"around 2026-07-01 Europe/Stockholm has UTC\+02:00"),
        ("2026-10-25", "CET", "is no offset from UTC"),
    ],
)
def test_an_offset_must_be_one_that_the_area_has(tmp_path, date, offset, fault):
    with pytest.raises(InputError, match=f"line 2: .*{fault}"):
        read_area(area_with(tmp_path, date, "02:10", "02:40", offset))
