from tests.dispatcher.state.stories import EAST, Story, area_of, at


def departed():
    day = Story()
    day.tell("08:00", "departure", train="1", station="A")
    return day


def test_a_silent_train_keeps_its_track_and_goes_stale():
    day = departed()

    assert not day.train("1", "08:13").stale
    train = day.train("1", "08:40")
    assert (train.stale, train.lost, train.position, train.next_report) == (True, False, 1, 2)


def test_after_an_hour_it_frees_the_line_but_stays_in_the_picture():
    train = departed().train("1", "09:11")

    assert (train.lost, train.past, train.first) == (True, (), 2)


def test_it_is_dropped_in_the_end_and_a_report_brings_it_back():
    day = departed()

    assert day.train("1", "12:30") is None
    day.tell("12:31", "arrival", train="1", station="B")
    assert (day.where("1")[0], day.train("1").stale) == ("B", False)


def test_another_train_on_its_track_shows_sooner_that_it_has_gone():
    day = departed()
    day.tell("08:21", "departure", train="2", station="B")

    assert day.train("1").lost


def test_a_follower_onto_a_line_of_unreported_blocks_shows_no_such_thing():
    follower = [("A", None, "08:05", "2"), ("B", "08:15", None, "2")]
    day = Story(area_of({"1": EAST, "3": follower}, blocks=3))
    day.tell("08:00", "departure", train="1", station="A")
    day.tell("08:05", "departure", train="3", station="A")

    assert not day.train("1", "08:40").lost
    assert day.train("1", "09:11").lost


def test_a_train_that_is_never_reported_goes_stale_then_yields_then_is_dropped():
    day = Story()

    assert (day.train("1", "08:10").stale, day.train("1").lost) == (True, False)
    assert day.train("1", "08:31").lost
    assert day.train("1", "09:31") is None


def test_a_train_held_by_a_delay_or_a_closure_is_not_silent():
    day = Story()
    day.tell("07:55", "delay", train="2", station="C", seconds=3 * 3600)
    closure = day.tell("07:55", "closure", section="A-B")

    assert [train.stale for train in day.situation("10:55").trains.values()] == [False, False]
    day.tell("11:00", "lift", event=closure)
    assert not day.train("1", "11:02").stale
    assert day.train("1", "11:04").stale


def test_a_feed_of_arrivals_is_not_expected_to_report_a_departure():
    day = Story()
    day.tell("08:10", "arrival", train="1", station="B")
    assert day.train("1").next_report == 3
    day.tell("08:10", "arrival", train="2", station="B")

    train = day.train("1", "08:24")
    assert (train.next_report, train.stale) == (4, False)


def test_an_unseen_past_is_kept_out_of_a_closure_that_has_ended():
    day = Story()
    day.tell("08:05", "closure", section="B-C", until="2026-03-02T08:30+01:00", id="shut")
    day.tell("08:10", "arrival", train="1", station="B")
    day.tell("08:10", "arrival", train="2", station="B")

    assert day.train("1", "08:31").past[3].enter == at("08:30")


def test_trains_are_taken_to_have_been_on_time_until_the_service_started():
    day = Story(start="08:11")

    assert (day.train("1").next_report, day.train("1").stale) == (3, False)
    assert not Story(start="14:00").situation().trains


def test_a_set_waits_on_its_track_until_the_train_that_it_forms_is_seen():
    back = [("C", None, "08:40", "1"), ("A", "09:00", None, "1")]
    day = Story(area_of({"1": EAST, "2": back}, fields={"1": {"next_train": "2"}}))
    day.tell("07:55", "delay", train="1", station="A", seconds=3600)

    assert not day.train("2", "09:00").stale
    day.tell("09:00", "departure", train="1", station="A")
    day.tell("09:21", "arrival", train="1", station="C")
    assert (day.train("1", "09:24").forms.train, day.train("1").left) == ("2", None)
    day.tell("09:25", "departure", train="2", station="C")
    assert (day.train("1").forms, day.train("1").left) == (None, at("09:24"))
