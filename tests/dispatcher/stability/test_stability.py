import json
import shutil
from pathlib import Path

import pytest

from dispatcher.stability.propagation import Delay
from dispatcher.stability.report import assess_stability
from infrastructure.area import Area, Connection, read_area
from models.errors import InputError, NoScheduleError

MEET = Path(__file__).parents[3] / "examples/meet"
LATE = [Delay("1", "A", 1200)]
HEADER = "train,station,arrival,departure,track,min_run,min_dwell,next_train\n"


def on_the_meet_line(tmp_path, rows):
    shutil.copy(MEET / "network.toml", tmp_path)
    (tmp_path / "timetable.csv").write_text(HEADER + "\n".join(rows))
    return read_area(tmp_path)


def test_two_trains_on_single_track_need_a_run_and_a_clear_time_per_period():
    report = assess_stability(read_area(MEET))

    # Each train runs 600 + 60 + 600 s, and then its opposite can set out 30 s later.
    assert (report["cycle_time"], report["margin"], report["stable"]) == (1290, 2310, True)
    assert sorted(leg["seconds"] for leg in report["critical_circuit"]) == [30, 30, 1260, 1260]
    # Train 1 is in at B two minutes before train 2 leaves, less the clear time.
    assert report["recovery"][0]["others"] == {"2": 90}
    assert report["recovery"][0]["own"] == 60


def test_too_short_a_period_is_not_stable():
    report = assess_stability(read_area(MEET), period=1200, start=8 * 3600)

    assert not report["stable"] and report["shortfalls"]


def test_a_delay_spreads_exactly_when_it_exceeds_the_recovery_time():
    def late_trains(seconds):
        report = assess_stability(read_area(MEET), delays=[Delay("1", "A", seconds)])
        return set(report["propagation"]["by_train"])

    assert (late_trains(90), late_trains(91)) == ({"1"}, {"1", "2"})


def test_rescheduling_moves_the_meet():
    report = assess_stability(read_area(MEET), delays=LATE, reschedule_seconds=60)
    changed = report["rescheduled"]

    # Less 180 s each, the final delays add up to the example's 1,890 and 1,110.
    assert report["propagation"]["by_train"] == {"1": {"B": 1200, "C": 1140}, "2": {"A": 1110}}
    assert changed["by_train"] == {"1": {"B": 1350, "C": 1290}}
    assert [(o["first"], o["second"], o["from"]) for o in changed["orders"]] == [("2", "1", "A-B")]


def test_a_set_that_shuttles_carries_its_delay_into_later_periods(tmp_path):
    rows = []
    for hour in (8, 9):
        rows += [
            f"out{hour},A,,{hour}:00,1,,120,",
            f"out{hour},B,{hour}:25,,1,1500,120,back{hour}",
            f"back{hour},B,,{hour}:30,1,,120,",
            f"back{hour},A,{hour}:55,,1,1500,120,{'out9' if hour == 8 else ''}",
        ]
    report = assess_stability(on_the_meet_line(tmp_path, rows), delays=[Delay("out8", "A", 600)])
    spread = report["propagation"]

    # Each turnaround has 180 s to spare.
    assert (report["cycle_time"], report["recovery"][0]["next_period"]) == (2 * 1620, 360)
    assert spread["by_train"] == {
        "out8": {"B": 600}, "back8": {"A": 420}, "out9": {"B": 240}, "back9": {"A": 60},
    }  # fmt: skip
    assert spread["settled"] == "09:56"


@pytest.mark.parametrize(("price", "kept"), [(479, False), (481, True)])
def test_a_connection_is_kept_while_waiting_costs_less_than_its_price(tmp_path, price, kept):
    rows = ["1,A,,8:00,1,,60,", "1,B,8:10,,1,600,60,", "2,B,,8:15,2,,60,", "2,C,8:25,,1,600,60,"]
    area = on_the_meet_line(tmp_path, rows)
    connection = Connection(
        from_train="1", to_train="2", station="B", min_transfer=180, price=price
    )
    area = Area(area.network, area.timetable.model_copy(update={"connections": (connection,)}))

    report = assess_stability(area, delays=[Delay("1", "A", 600)], reschedule_seconds=60)

    assert report["propagation"]["by_train"]["2"] == {"C": 480}
    assert (not report["rescheduled"]["dropped_connections"]) == kept


def test_trains_that_meet_on_the_open_line_are_reported(tmp_path):
    rows = ["1,A,,8:00,1,,60,", "1,B,8:10,,1,600,60,", "2,B,,8:05,1,,60,", "2,A,8:15,,1,600,60,"]

    area, delays = on_the_meet_line(tmp_path, rows), [Delay("1", "A", 5), Delay("2", "B", 5)]

    assert assess_stability(area, delays=delays[:1])["left_out"] == ["2"]
    with pytest.raises(NoScheduleError, match=r"trains (1, 2|2, 1) wait for each other"):
        assess_stability(area, delays=delays)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delays": [Delay("9", "A", 1)]}, 'no train "9"'),
        ({"delays": [Delay("1", "C", 1)]}, 'does not leave "C", only: A, B'),
        ({"start": 3600}, "no train sets out between 01:00 and 02:00"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        assess_stability(read_area(MEET), **options)


def test_the_command(dispatcher):
    done = dispatcher("stability", MEET, "--delay", "1:A:1200", "--reschedule", "--json")
    text = dispatcher("stability", MEET, "--delay", "1:A:1200")
    wrong = dispatcher("stability", MEET, "--delay", "1:A")

    assert json.loads(done.stdout)["rescheduled"]["total_delay"] == 2640
    assert "Cycle time 1290 s, 35.8% of the period: stable" in text.stdout
    assert wrong.returncode == 2 and "TRAIN:STATION:SECONDS" in wrong.stderr


def test_a_delay_spreads_over_a_diamond_and_rescheduling_lets_the_other_train_cross_first():
    area = read_area(MEET.with_name("junction"))
    report = assess_stability(area, delays=[Delay("1", "W", 900)], reschedule_seconds=5)

    # Train 1 crosses at 08:26, and train 2, due at 08:21, follows 150 s later.
    assert report["propagation"]["by_train"]["2"]["J"] == 450
    assert report["recovery"][0]["others"] == {"2": 450}
    assert "2" not in report["rescheduled"]["by_train"]
