import pytest

from events.schemas import EventError
from tests.dispatcher.state.stories import EAST, WEST, Story, area_of, at, iso

EXTRA = [{"station": "C", "departure": "09:00"}, {"station": "A", "arrival": iso("09:20")}]


def span(day, name):
    train = day.train(name)
    return train and (train.run.steps[train.first].section, train.run.steps[train.last].section)


def test_the_latest_delay_stands_in_whichever_order_they_come():
    day = Story()
    day.tell("07:50", "delay", train="1", station="A", seconds=600)
    latest = day.tell("07:55", "delay", train="1", station="A", seconds=300)
    day.tell("07:52", "delay", train="1", station="A", seconds=900)

    assert day.train("1").holds == ((1, at("08:05"), latest, "delay"),)


def test_a_forecast_is_replaced_and_withdrawn():
    day = Story()
    day.tell("07:50", "forecast", train="1", station="A", arrival=iso("08:20"))
    day.tell("07:51", "forecast", train="1", station="A", departure=iso("08:10"))
    assert [hold[:2] for hold in day.train("1").holds] == [(1, at("08:10"))]

    day.tell("07:52", "forecast", train="1", station="A")
    assert day.train("1").holds == ()


@pytest.mark.parametrize(
    ("type", "fields"),
    [
        ("delay", {"train": "1", "station": "B", "seconds": 60}),
        ("slow_train", {"train": "1", "percent": 50}),
        ("slow_section", {"section": "A-B", "seconds": 60}),
        ("closure", {"section": "B", "track": "1"}),
        ("closure", {"section": "B", "from": iso("09:00")}),
        ("cancel", {"train": "1"}),
        ("cancel", {"train": "1", "from": "B", "next_train": "2"}),
        ("add_train", {"train": "9", "rows": EXTRA}),
        ("lock", {"train": "1", "section": "B", "track": "2"}),
        ("lock", {"train": "1", "section": "B-C", "before": "2"}),
        ("occupy", {"section": "B", "track": "2"}),
    ],
)
def test_lift_undoes_an_event(type, fields):
    def picture(s):
        trains = [
            (t.key, t.first, t.last, t.holds, t.slow_percent, t.forms) for t in s.trains.values()
        ]
        return trains, s.closures, s.slow_zones, s.order_locks, s.track_locks, s.blocked

    day = Story()
    before = picture(day.situation())
    event = day.tell("07:10", type, **fields)
    assert picture(day.situation()) != before

    day.tell("07:20", "lift", event=event)
    assert picture(day.situation()) == before


@pytest.mark.parametrize(
    ("where", "left"),
    [
        ({}, None),
        ({"from": "A"}, None),
        ({"from": "B"}, ("A", "B")),
        ({"station": "B"}, ("A", "B")),
        ({"to": "B"}, ("B", "C")),
        ({"from": "A", "to": "B"}, ("B", "C")),
    ],
)
def test_a_cancellation_leaves_the_rest(where, left):
    day = Story()
    day.tell("07:30", "cancel", train="1", **where)

    assert span(day, "1") == left


def test_a_train_cancelled_on_the_line_runs_to_the_next_station():
    day = Story()
    day.tell("08:00", "departure", train="1", station="A")
    day.tell("08:05", "cancel", train="1")
    day.tell("08:10", "arrival", train="1", station="B")

    assert span(day, "1") == ("A", "B")


@pytest.mark.parametrize("where", [{}, {"from": "B"}])
def test_a_cancelled_train_that_runs_is_back_in_the_picture(where):
    day = Story()
    day.tell("07:30", "cancel", train="1", **where)
    day.tell("08:12", "departure", train="1", station="B")

    assert span(day, "1")[1] == "C"


def test_a_short_turn_cuts_both_trains_and_joins_them():
    day = Story()
    day.tell("07:30", "cancel", train="1", from_="B", next_train="2")

    assert (span(day, "1"), span(day, "2")) == (("A", "B"), ("B", "A"))
    assert day.train("1").forms == day.train("2").key


def test_an_added_train_is_filled_in_and_can_be_reported():
    day = Story()
    day.tell("08:30", "add_train", train="9", rows=EXTRA, weight=2)
    day.tell("09:11", "arrival", train="9", station="B")

    run = day.train("9").run
    assert (run.arrival(1), run.train.weight, day.where("9")[0]) == (at("09:10"), 2, "B")


def test_a_lock_ends_once_it_has_been_carried_out():
    day = Story()
    day.tell("07:30", "lock", train="1", section="A-B", before="2")
    assert len(day.situation().order_locks) == 1

    day.tell("08:00", "departure", train="1", station="A")
    assert day.situation().order_locks == ()


@pytest.mark.parametrize(
    ("type", "fields", "reason"),
    [
        ("closure", {"section": "B-A"}, 'Did you mean "A-B"'),
        ("closure", {"section": "B", "track": "7"}, "its tracks are 1, 2"),
        ("lift", {"event": "lock1"}, 'no event "lock1" to lift. Did you mean "lock-1"'),
        ("retract", {"event": "nothing"}, "no event"),
        ("cancel", {"train": "1", "from": "C", "to": "A"}, "does not run from C to A"),
        ("cancel", {"train": "1", "from": "C", "next_train": "2"}, "2 has already left C"),
        ("cancel", {"train": "2", "spare_for": "1"}, "2 leaves no set at C"),
        ("divert", {"train": "1", "via": ["B-C"]}, "no other way over B-C"),
        ("add_train", {"train": "1", "rows": EXTRA}, "in the timetable; cancel it first"),
        ("add_train", {"train": "9", "rows": EXTRA[::-1]}, "row 2: the train leaves C at 09:00"),
        ("lock", {"train": "1", "section": "B-C", "before": "2"}, "2 has already entered B-C"),
        ("lock", {"train": "1", "section": "A-B", "before": "2"}, 'by lock "lock-1"'),
        ("lock", {"train": "1", "section": "B", "track": "3"}, "B has no track"),
        ("lock", {"train": "1", "section": "C", "track": "3"}, "has no platform"),
        ("occupy", {"section": "A-B", "track": "1", "block": 2}, "no block 2"),
    ],
)
def test_a_refusal_says_why(type, fields, reason):
    siding = {"C": {"tracks": ["1", "2", "3"], "platforms": ["1", "2"]}}
    day = Story(area_of({"1": EAST, "2": WEST}, fields=siding))
    day.tell("07:30", "lock", train="2", section="A-B", before="1", id="lock-1")
    day.tell("08:00", "departure", train="2", station="C")

    with pytest.raises(EventError, match=reason):
        day.tell("08:01", type, **fields)
