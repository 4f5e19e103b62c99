"""Each way in which a lost report or a late train once passed a wrong name to another train."""

from tests.dispatcher.state.stories import Story, area_of
from tests.dispatcher.state.test_sensors import sense

A1, A2, B1, B2 = ((station, None, track) for station, track in ("A1", "A2", "B1", "B2"))


def ab(block, track="1"):
    return "A-B", block, track


def bc(block, track="1"):
    return "B-C", block, track


def through(hour, minute, track="1"):
    """From A by B to C, with ten minutes on each line and two at B."""
    leave, arrive, onward, end = (f"{hour}:{minute + m:02}" for m in (0, 10, 12, 22))
    return [("A", None, leave, track), ("B", arrive, onward, track), ("C", end, None, track)]


def from_b(leave, arrive, track="1"):
    return [("B", None, leave, track), ("C", arrive, None, track)]


def move(day, time, here, there):
    """None stands for a report that is lost, or that there is no sensor to make."""
    if there:
        sense(day, time, "occupy", *there)
    if here:
        sense(day, time, "release", *here)


def run(day, *stays):
    here = None
    for time, there in stays:
        move(day, time, here, there)
        here = there


def test_a_train_whose_first_report_is_lost_is_known_by_the_track_that_it_clears():
    day = Story(area_of({"1": through(8, 0), "3": from_b("08:12", "08:22", "2")}))
    run(day, ("07:59", A1), ("08:00", ab(1)), ("08:10", B1))
    move(day, "08:12", B2, bc(1))

    assert (day.where("1"), day.where("3")) == (B1, bc(1))


def test_a_train_does_not_overtake_one_whose_arrival_went_unreported():
    day = Story(area_of({"1": through(8, 0), "3": through(8, 5)}))
    run(day, ("07:59", A1), ("08:00", ab(1)))
    run(day, ("08:04", A1), ("08:11", ab(1)))
    move(day, "08:30", B1, bc(1))

    assert (day.where("1"), day.where("3")) == (bc(1), ab(1))


def test_trains_over_half_an_hour_late_start_in_turn():
    trains = {"1": through(8, 0), "3": through(8, 5), "5": through(8, 30)}
    day = Story(area_of(trains))
    run(day, ("08:25", A1), ("08:40", ab(1)))
    move(day, "08:45", None, A1)

    assert [day.where(name) for name in "135"] == [ab(1), A1, None]


def test_a_late_train_goes_before_one_that_happens_to_be_due_as_it_appears():
    trains = {"1": through(8, 0), "3": through(8, 5), "5": through(8, 25)}
    day = Story(area_of(trains))
    run(day, ("08:15", A1), ("08:23", ab(1)))
    move(day, "08:24", None, A1)

    assert [day.where(name) for name in "135"] == [ab(1), A1, None]


def test_a_train_that_never_came_does_not_take_the_place_of_a_punctual_one():
    day = Story(area_of({"1": through(8, 0), "3": through(8, 15)}))
    move(day, "08:14", None, A1)

    assert (day.where("1"), day.where("3")) == (None, A1)


def test_a_train_held_outside_a_station_enters_before_a_later_one_starts_there():
    day = Story(area_of({"1": through(8, 0), "3": from_b("08:20", "08:30")}))
    run(day, ("07:59", A1), ("08:00", ab(1)))
    move(day, "08:25", None, B1)
    move(day, "08:27", B1, bc(1))

    assert (day.where("1"), day.where("3")) == (bc(1), None)


def test_the_train_behind_shows_that_an_arrival_was_taken_for_a_start():
    trains = {"1": through(8, 0), "3": from_b("08:05", "08:15"), "5": through(8, 10)}
    day = Story(area_of(trains))
    run(day, ("07:59", A1), ("08:00", ab(1)))
    move(day, "08:09", None, A1)
    move(day, "08:25", None, B1)
    assert day.where("3") == B1

    move(day, "08:26", A1, ab(1))
    assert [day.where(name) for name in "135"] == [B1, None, ab(1)]


def test_two_trains_that_leave_abreast_keep_their_timetabled_tracks():
    area = area_of({"1": through(8, 0), "3": through(8, 0, "2")}, line_tracks=("1", "2"))
    day = Story(area)
    move(day, "07:59", None, A1)
    move(day, "07:59", None, A2)
    move(day, "08:00", A1, ab(1))
    move(day, "08:00", A2, ab(1, "2"))
    move(day, "08:10", None, B2)
    move(day, "08:10", ab(1), None)
    move(day, "08:10", None, B1)
    move(day, "08:10", ab(1, "2"), None)

    assert (day.where("1"), day.where("3")) == (B1, B2)


def test_a_train_that_comes_out_of_a_long_silence_gets_its_name_back():
    day = Story(area_of({"1": through(8, 0)}, blocks=4))
    run(day, ("07:59", A1), ("08:00", ab(1)))
    move(day, "08:02:30", ab(1), None)
    move(day, "08:14:30", None, bc(2))
    assert day.blocked

    move(day, "08:17", bc(2), bc(3))
    assert (day.where("1"), day.blocked) == (bc(3), ())


def test_a_sensor_that_sticks_far_ahead_moves_no_train():
    day = Story(area_of({"1": through(8, 0)}, blocks=4))
    run(day, ("07:59", A1), ("08:00", ab(1)), ("08:02:30", ab(2)))
    move(day, "08:12", None, bc(1))

    assert (day.where("1"), len(day.blocked)) == (ab(2), 1)


def test_a_gap_is_no_likelier_for_a_train_that_has_only_just_appeared():
    day = Story(area_of({"1": through(8, 0), "3": from_b("08:12:30", "08:22:30", "2")}, blocks=2))
    run(day, ("07:59", A1), ("08:00", ab(1)), ("08:05", ab(2)), ("08:10", B1))
    move(day, "08:11:30", None, B2)
    move(day, "08:17", None, bc(2))

    assert (day.where("1"), day.where("3")) == (bc(2), B2)


def test_a_late_train_that_queued_for_its_first_track_takes_it_when_it_clears():
    trains = {"1": through(8, 0), "3": through(8, 5), "5": through(8, 30)}
    day = Story(area_of(trains))
    run(day, ("07:59", A1), ("08:49", ab(1)))
    move(day, "08:50", None, A1)

    assert [day.where(name) for name in "135"] == [ab(1), A1, None]


def test_a_lost_release_does_not_make_a_train_one_that_is_overdue_on_another_track():
    day = Story(area_of({"1": through(8, 0), "3": from_b("08:09", "08:19", "2")}))
    run(day, ("07:59", A1), ("08:00", ab(1)))
    move(day, "08:10", None, B1)
    move(day, "08:12", B1, bc(1))

    assert (day.where("1"), day.where("3")) == (bc(1), None)
