import json

import pytest

from infrastructure.area.review import review_area
from tests.infrastructure.area.samples import HEADER, NETWORK, TIMETABLE, save

FIRST = "1,Mru,,08:00\n1,Sög,08:10,"


def review(folder, rows, header=HEADER, **files):
    return review_area(save(folder, timetable=f"{header}\n{rows}", **files))


@pytest.mark.parametrize(
    ("rows", "conflict"),
    [
        (
            "1,Båa,,08:00\n1,Mru,08:10,\n2,Mru,,08:05\n2,Båa,08:15,",
            "08:05 Båa-Mru track 1: train 2 runs head-on into train 1",
        ),
        (
            "1,Båa,,23:55\n1,Mru,24:10,\n2,Mru,,00:05\n2,Båa,00:15,",
            "00:05 Båa-Mru track 1: train 2 runs head-on into train 1",
        ),
        (f"{FIRST}\n2,Mru,,08:02\n2,Sög,08:20,", "is within the headway of 180 s after train 1"),
        (f"{FIRST}\n2,Mru,,08:04:59\n2,Sög,08:15,", "enters a block that is not clear of train 1"),
        (f"{FIRST}\n2,Mru,,08:05\n2,Sög,08:09,", "train 2 overtakes train 1"),
        ("1,Mru,08:00,08:01\n2,Mru,08:01:29,08:03", "is within the clear time of 30 s after"),
        ("1,Sög,8:00,9:00\n2,Sög,8:10,9:00\n3,Sög,8:20,9:00", "no other track is free"),
    ],
)
def test_each_rule_finds_its_conflict(tmp_path, rows, conflict):
    (found,) = review(tmp_path, rows).conflicts

    assert conflict in found


@pytest.mark.parametrize(
    "rows",
    [
        f"{FIRST}\n2,Mru,,08:05\n2,Sög,08:15,",  # the first of two blocks is free at 08:05
        "1,Mru,08:00,08:01\n2,Mru,08:01:30,08:03",
        "1,Sög,8:00,9:00\n2,Sög,8:10,9:00",
    ],
)
def test_trains_exactly_far_enough_apart_do_not_conflict(tmp_path, rows):
    assert review(tmp_path, rows).conflicts == []


def test_a_set_that_turns_round_holds_its_track_against_others_only(tmp_path):
    turn = "1,Båa,,7:50\n1,Mru,8:00,,2\n2,Mru,,8:30\n2,Båa,8:40,"
    header = f"{HEADER},next_train"

    assert review(tmp_path, turn, header).conflicts == []
    assert review(tmp_path, f"{turn}\n3,Mru,8:10,8:11", header).conflicts == [
        "08:10 Mru track 1: train 3 takes the track of train 1"
    ]


def test_what_may_not_be_intended_is_a_warning(tmp_path):
    found = review(
        tmp_path,
        "1,Mru,,08:00\n1,Sög,08:10,,700\n2,Sög,,08:11",
        f"{HEADER},min_run,driver",
        network=NETWORK.replace('timezone = "Europe/Stockholm"', ""),
        connections="from_train,to_train,station\n1,2,Sög",
    )

    expected = ["read as UTC", '"driver" is not read', "600 s from Mru to Sög", "has 60 s, but"]
    assert all(part in text for part, text in zip(expected, found.warnings, strict=True))


def test_the_command_tells_faults_from_conflicts_by_its_exit_code(tmp_path, dispatcher):
    faulty = dispatcher("check", save(tmp_path, timetable=TIMETABLE.replace("Sög", "Sog")))
    save(tmp_path, timetable=f"{HEADER}\n1,Mru,8:00,8:05\n2,Mru,8:01,8:02")
    clashing = dispatcher("check", tmp_path, "--strict", "--json")

    assert (faulty.returncode, faulty.stderr.count("Did you mean")) == (2, 2)
    assert (clashing.returncode, len(json.loads(clashing.stdout)["conflicts"])) == (1, 1)


def test_a_train_that_reverses_does_not_wait_for_itself_but_others_wait_for_it(tmp_path):
    there_and_back = "1,Båa,,08:00\n1,Mru,08:10,08:10:10\n1,Båa,08:20,"
    network = NETWORK.replace('["1"]\nclear_time = 30', '["1"]\nclear_time = 120')
    follower = "2,Båa,,08:21\n2,Mru,08:31,"

    assert review(tmp_path, there_and_back, network=network).conflicts == []
    (found,) = review(tmp_path, f"{there_and_back}\n{follower}", network=network).conflicts
    assert "train 2 is within the clear time of 120 s after train 1" in found
