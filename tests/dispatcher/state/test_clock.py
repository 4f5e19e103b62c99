import datetime as dt

import pytest

from dispatcher.state import dump_state
from events.schemas import EventError
from tests.dispatcher.state.stories import DATE, EAST, Story, area_of, at, situation_of

YEARS_AHEAD = "2036-03-02T08:00+01:00"
NIGHT = [("A", None, "23:50", "1"), ("B", "24:10", "24:12", "1"), ("C", "27:30", None, "1")]


def test_a_report_after_midnight_is_about_yesterdays_train():
    day = Story(area_of({"1": NIGHT}), start="23:00")
    day.tell("2026-03-03T00:11+01:00", "arrival", train="1", station="B")

    assert day.where("1")[0] == "B"


@pytest.mark.parametrize(
    ("date", "offsets", "hours"), [("2026-03-28", "12", 3 - 1), ("2026-10-24", "21", 3 + 1)]
)
def test_a_run_over_a_change_of_the_clocks_takes_an_hour_less_or_more(date, offsets, hours):
    date = dt.date.fromisoformat(date)
    day = Story(area_of({"1": NIGHT}), start=f"{date}T23:00+0{offsets[0]}:00")
    arrival = f"{date + dt.timedelta(1)}T03:30+0{offsets[1]}:00"
    day.tell(arrival, "arrival", train="1", station="C")

    train = day.train("1", date=date)
    assert train.past[-1].enter == train.run.arrival(2)
    assert train.run.arrival(2) - train.run.departure(1) == hours * 3600 + 18 * 60


def test_an_event_stamped_years_ahead_is_refused():
    with pytest.raises(EventError, match="3653 days ahead of the clock"):
        Story().tell(YEARS_AHEAD, "tick")


@pytest.mark.parametrize("clock", ["events", "wall"])
def test_it_is_refused_as_the_first_event_too_given_the_wall_time(clock):
    with pytest.raises(EventError, match="ahead"):
        Story(clock=clock, start=None).tell(YEARS_AHEAD, "tick", received=at("08:00"))


def test_or_given_a_dated_timetable():
    with pytest.raises(EventError, match="the end of the timetable"):
        Story(area_of({"1": EAST}, fields={"1": {"date": DATE}}), start=YEARS_AHEAD)


@pytest.mark.parametrize(
    ("start", "wrong"),
    [(None, YEARS_AHEAD), ("07:00", "2026-03-05T08:00+01:00"), ("07:00", "1990-01-01T00:00Z")],
)
def test_a_wrong_stamp_that_cannot_be_told_at_once_is_undone_by_the_next_event(start, wrong):
    day = Story(start=start)
    day.tell(wrong, "tick")
    day.tell("07:55", "delay", train="1", station="A", seconds=1200)

    assert (day.state.now, day.state.events_applied) == (at("07:55"), 2 + bool(start))
    assert day.train("1").holds[0].time == at("08:20")


def test_a_tick_can_make_the_clock_jump():
    day = Story()
    day.tell(YEARS_AHEAD, "tick", jump=True)

    assert day.situation().now == at(YEARS_AHEAD)


def test_on_the_wall_clock_nothing_happens_in_the_future():
    day = Story(clock="wall", start=None)
    day.tell("08:01", "departure", train="1", station="A", received=at("08:00:30"))

    assert day.train("1").reported == at("08:00:30")
    assert situation_of(day.state, at("08:20")).now == at("08:20")


def test_the_state_does_not_grow_from_week_to_week():
    day, sizes = Story(), []
    for days in range(14):
        date = DATE + dt.timedelta(days)
        day.tell(f"{date}T07:30+01:00", "closure", section="B", until=f"{date}T07:40+01:00")
        day.tell(f"{date}T07:30+01:00", "lock", train="2", section="B", track="1")
        day.tell(f"{date}T08:22+01:00", "arrival", train="1", station="C")
        day.tell(f"{date}T08:22+01:00", "departure", train="2", station="C")
        day.situation(f"{date}T19:45+01:00")
        sizes.append(len(dump_state(day.state)))

    # Only the ids grow, up to their own limit: 12 characters for each of five events a day.
    assert sizes[13] - sizes[6] <= 7 * 5 * 12
