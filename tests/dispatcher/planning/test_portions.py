"""A junction J with lines to A, B and C, each ten minutes long.

Train 1 runs from A over J to C, and portion 3 from B joins it. Train 2 runs back, and portion 4
splits from it for B.
"""

import random
from dataclasses import replace

import pytest

from infrastructure.area import read_area, write_area
from infrastructure.area.occupation import timetable_conflicts
from infrastructure.plan.checking import PlanChecker
from models.errors import InputError
from tests.dispatcher.planning.desk import Desk, reasons
from tests.dispatcher.state.stories import DATE, at

TIMETABLE = """train,station,arrival,departure,track,joins,splits_from
1,A,,08:00,,,
1,J,08:10,08:16,1,,
1,C,08:26,,,,
3,B,,08:02,,,
3,J,08:12,,{track},1,
2,C,,08:40,,,
2,J,08:50,08:54,1,,
2,A,09:04,,,,
4,J,08:50,08:56,{track},,2
4,B,09:06,,,,
"""


def junction(folder, track="2", tracks='["1", "2"]', timetable=TIMETABLE):
    stations = {"A": '["1", "2"]', "B": '["1", "2"]', "C": '["1", "2"]', "J": tracks}
    parts = ['timezone = "Europe/Stockholm"']
    parts += [
        f'[[stations]]\nid = "{s}"\ntracks = {t}\nclear_time = 30' for s, t in stations.items()
    ]
    parts += [f'[[lines]]\nfrom = "{end}"\nto = "J"\ntracks = ["1"]' for end in "ABC"]
    (folder / "network.toml").write_text("\n".join(parts))
    (folder / "timetable.csv").write_text(timetable.format(track=track))
    return read_area(folder)


@pytest.fixture(params=["a track each", "one of two tracks", "the only track"])
def desk(request, tmp_path):
    layouts = {
        "a track each": ("2",),
        "one of two tracks": ("1",),
        "the only track": ("1", '["1"]'),
    }
    return Desk(junction(tmp_path, *layouts[request.param]))


def test_punctual_portions_keep_the_timetable(desk):
    plan, area = desk.planner.plan, desk.situation.area

    assert [train.delay for train in plan.trains] == [0, 0, 0, 0]
    assert plan.train("3").at("J").track == area.timetable.train("3", None).calls[-1].track
    assert timetable_conflicts(area, [DATE]) == []


def test_the_joined_train_waits_for_its_late_portion(desk):
    plan = desk.tell("07:55", "delay", train="3", station="B", seconds=600)

    assert plan.departure("1", "J") == at("08:22") + 180
    assert reasons(plan, "1") == ["1 waits 9 min at J for its portion 3"]


def test_a_portion_stands_until_the_train_that_it_joins_is_there(desk):
    desk.tell("07:55", "delay", train="1", station="A", seconds=900)
    desk.tell("08:12", "arrival", train="3", station="J")
    desk.tell("08:15", "departure", train="1", station="A")
    plan = desk.tell("08:20", "tick")

    assert plan.departure("3", "J") == plan.arrival("1", "J") == at("08:25")


def test_both_portions_wait_for_the_train_that_splits(desk):
    plan = desk.tell("07:55", "delay", train="2", station="C", seconds=1200)

    assert (plan.arrival("2", "J"), plan.departure("4", "J")) == (at("09:10"), at("09:13"))
    assert "for its set, which 2 brings" in reasons(plan, "4")[0]


def test_a_portion_is_held_by_the_closure_that_holds_its_set(desk):
    desk.tell("08:30", "cancel", train="1")
    plan = desk.tell("08:30", "closure", section="C-J")

    assert {held.train: held.event for held in plan.held} == {"2": desk.event, "4": desk.event}


def test_no_third_train_takes_a_track_that_a_portion_stands_on(tmp_path):
    third = TIMETABLE + "5,B,,08:13,,,\n5,J,08:23,,1,,\n"
    desk = Desk(junction(tmp_path, "1", '["1"]', third))
    desk.tell("07:55", "delay", train="1", station="A", seconds=1200)
    plan = desk.tell("08:12", "arrival", train="3", station="J")

    assert plan.arrival("5", "J") == plan.departure("1", "J") + 30


def test_the_train_goes_on_alone_if_its_portion_is_cancelled(desk):
    desk.tell("07:55", "delay", train="3", station="B", seconds=1800)
    plan = desk.tell("07:56", "cancel", train="3")

    assert (plan.departure("1", "J"), plan.alarms) == (at("08:16"), ())


def test_the_portion_becomes_the_train_if_that_is_cancelled_as_far_as_the_junction(desk):
    desk.tell("07:55", "cancel", train="1", to="J")
    plan = desk.tell("07:55", "delay", train="3", station="B", seconds=600)
    assert (plan.departure("1", "J"), plan.alarms) == (at("08:25"), ())

    plan = desk.tell("07:56", "cancel", train="3")
    assert [(alarm.kind, alarm.trains[0]) for alarm in plan.alarms] == [("no_set", "1")]


def test_a_portion_has_no_set_if_the_train_that_brings_it_is_cancelled(desk):
    plan = desk.tell("07:55", "cancel", train="2")

    assert [alarm.text for alarm in plan.alarms] == [
        "train 4 has no set at J: 2, which was to form it, is cancelled"
    ]


def test_a_portion_still_has_its_set_if_the_train_ends_where_they_split(desk):
    desk.tell("07:55", "cancel", train="2", from_="J")
    plan = desk.tell("07:55", "delay", train="2", station="C", seconds=600)

    assert (plan.departure("4", "J"), plan.alarms) == (at("09:03"), ())


@pytest.mark.parametrize(
    ("late", "early", "fault"),
    [
        (("3", "B"), "1", "1 leaves J without its portion 3"),
        (("2", "C"), "4", "4 leaves J without the set of 2"),
    ],
)
def test_the_checker_finds_a_train_that_does_not_wait(tmp_path, late, early, fault):
    desk = Desk(junction(tmp_path))
    punctual = desk.planner.plan.train(early)
    plan = desk.tell("07:55", "delay", train=late[0], station=late[1], seconds=420)
    trains = [punctual if train.train == early else train for train in plan.trains]

    checker = PlanChecker(desk.situation.area.network)
    assert checker.faults(replace(plan, trains=trains), desk.situation) == [fault]


@pytest.mark.parametrize("seed", range(4))
def test_trains_that_run_by_the_plan_couple_and_split_whatever_the_delays(desk, seed):
    chance = random.Random(seed)
    for train, station in (("1", "A"), ("3", "B"), ("2", "C")):
        plan = desk.tell(
            "07:55", "delay", train=train, station=station, seconds=chance.randrange(1500)
        )
    arrivals = {}
    while ahead := [
        (move.enter, train.train, move.section, move.track)
        for train in plan.trains
        for move in train.movements[1:]
        if "-" not in move.section and (train.train, move.section) not in arrivals
    ]:
        time, train, station, track = min(ahead)
        arrivals[train, station] = time
        clock = "{:02}:{:02}:{:02}".format(*_parts(time - at("00:00")))
        plan = desk.tell(clock, "arrival", train=train, station=station, track=track)
        assert plan.alarms == ()

    assert arrivals["1", "C"] >= arrivals["3", "J"] + 180 + 600
    assert arrivals["4", "B"] >= arrivals["2", "J"] + 180 + 600


def _parts(seconds):
    return seconds // 3600, seconds // 60 % 60, seconds % 60


def test_an_area_is_written_with_its_portions(tmp_path):
    area = junction(tmp_path)
    write_area(area, tmp_path / "copy")

    assert read_area(tmp_path / "copy").timetable == area.timetable


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{track},1,", "{track},9,", 'line 6: train 3 joins train "9", which the timetable does'),
        ("{track},1,", "{track},3,", "train 3 joins itself"),
        ("3,J,08:12", "3,J,08:17", "joins train 1, which does not leave J within six hours after"),
        ("4,J,08:50,08:56", "4,J,08:40,08:45", "splits from train 2, which does not arrive at J"),
    ],
)
def test_a_portion_must_meet_its_train(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        junction(tmp_path, timetable=TIMETABLE.replace(old, new))
