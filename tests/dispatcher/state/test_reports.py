import pytest

from dispatcher.state import apply
from events.schemas import EventError, Tick
from infrastructure.traffic import Stay
from tests.dispatcher.state.stories import Story, area_of, at, situation_of


def test_a_departure_puts_the_train_on_the_line():
    day = Story()
    day.tell("08:03", "departure", train="1", station="A", track="2")

    assert day.train("1").past == (Stay(at("08:02"), "2", False), Stay(at("08:03"), "1", True))


def test_the_state_before_an_event_is_left_as_it_was():
    day = Story()
    before = day.state
    day.tell("08:03", "departure", train="1", station="A")
    day.situation()

    assert before.events_applied == 1
    assert all(not train.past for train in situation_of(before).trains.values())


def test_a_repeated_id_is_ignored():
    state = Story().state

    assert apply(state, Tick(id="e1", time=at("09:00"))) is state


def test_a_train_that_no_event_touched_is_the_same_object():
    day = Story()
    first, second = day.train("1"), day.train("2")
    day.tell("07:55", "delay", train="1", station="A", seconds=60)

    assert day.train("2") is second
    assert day.train("1") is not first


def test_a_gap_is_filled_with_the_minimum_running_time_and_the_rest_spent_at_the_station():
    day = Story(area_of(blocks=2))
    day.tell("08:10", "arrival", train="1", station="B")
    day.tell("08:30", "arrival", train="1", station="C")

    assert [stay.enter for stay in day.train("1").past[3:]] == [
        at(time) for time in ("08:10", "08:20", "08:25", "08:30")
    ]


def test_a_train_faster_than_its_minimum_is_pinned_as_reported():
    day = Story(area_of(blocks=2))
    day.tell("08:00", "departure", train="1", station="A")
    day.tell("08:06", "arrival", train="1", station="B")

    assert [stay.enter for stay in day.train("1").past[1:]] == [
        at(time) for time in ("08:00", "08:03", "08:06")
    ]


def test_a_late_report_mends_the_past_and_does_not_move_the_train_back():
    day = Story()
    day.tell("08:14", "arrival", train="1", station="B", track="1")
    day.tell("08:01", "departure", train="1", station="A")

    assert day.where("1") == ("B", None, "1")
    assert day.train("1").past[1] == Stay(at("08:01"), "1", True)
    assert day.state.now == at("08:14")


def test_times_out_of_order_leave_a_past_in_order():
    day = Story()
    day.tell("08:21", "arrival", train="1", station="C")
    day.tell("08:21:30", "arrival", train="1", station="B")

    times = [stay.enter for stay in day.train("1").past]
    assert times == sorted(times)
    assert times[-1] == at("08:21")


def test_a_correction_moves_a_report_to_the_right_train():
    day = Story()
    wrong = day.tell("08:00", "departure", train="1", station="A")
    day.tell("08:00", "departure", train="2", station="C", corrects=wrong)

    assert (day.where("1"), day.where("2")) == (None, ("B-C", 1, "1"))


def test_a_retracted_arrival_puts_the_train_back_on_the_line():
    day = Story()
    day.tell("08:00", "departure", train="1", station="A")
    wrong = day.tell("08:05", "arrival", train="1", station="B")
    day.tell("08:06", "retract", event=wrong)

    assert day.where("1") == ("A-B", 1, "1")


def test_a_correction_that_overtakes_its_report_still_stands():
    day = Story()
    day.tell("08:02", "departure", train="1", station="A", corrects="slow")
    day.tell("08:00", "departure", train="1", station="A", id="slow")

    assert day.train("1").reported == at("08:02")


def test_an_unknown_track_raises_an_alarm_but_the_train_is_seen():
    day = Story()
    day.tell("08:10", "arrival", train="1", station="B", track="x")

    assert day.where("1") == ("B", None, "1")
    assert [alarm.kind for alarm in day.situation().alarms] == ["unknown_track"]


def test_a_train_finishes_its_minimum_dwell_after_it_arrives():
    day = Story()
    day.tell("08:25", "arrival", train="1", station="C")

    assert day.train("1", "08:25:59").left is None
    assert day.train("1", "08:26").left == at("08:26")
    assert day.train("1", "09:00") is None


def test_a_report_about_a_retired_train_counts_and_does_not_bring_it_back():
    day = Story()
    day.tell("08:25", "arrival", train="1", station="C")
    day.tell("11:00", "tick")
    day.tell("08:10", "arrival", train="1", station="B")

    assert (day.state.events_applied, day.state.records) == (4, {})


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"train": "1063", "station": "A"}, 'no train "1063". Did you mean "1036"'),
        ({"train": "1036", "station": "Ronnby"}, r'Did you mean "Ronneby" \(B\)'),
    ],
)
def test_a_refusal_names_the_cause(fields, reason):
    rows = [("A", None, "08:00", "1"), ("B", "08:10", None, "1")]
    day = Story(area_of({"1036": rows}, fields={"B": {"name": "Ronneby"}}))

    with pytest.raises(EventError, match=reason):
        day.tell("08:00", "arrival", **fields)
