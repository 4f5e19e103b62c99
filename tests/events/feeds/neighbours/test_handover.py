import datetime as dt

import pytest

from events.feeds.neighbours.handover import MOST_ROUNDS, Neighbour
from events.feeds.neighbours.recordings import events_within
from events.schemas import Arrival, Cancel, Lift
from infrastructure.area import read_area
from infrastructure.area.cutting import split_area
from tests.brokers import wait_until
from tests.events.feeds.neighbours.corridor import split_corridor
from tests.services import MEET

WHOLE = read_area(MEET)
WEST, EAST = split_area(WHOLE, ["B"], ("west", "east"))
DUE = dt.datetime.fromisoformat("2026-03-02T08:10+01:00")


def plan(events, late, train="1", section="B", leave=DUE):
    """West's. Train 1 is due at the border, B, at 08:10."""
    enter = DUE + dt.timedelta(seconds=late if section == "B" else -600)
    move = {"section": section, "enter": enter.isoformat(), "leave": leave and leave.isoformat()}
    trains = [{"train": train, "date": "2026-03-02", "delay": late, "movements": [move]}]
    now = "2026-03-02T07:55:00+01:00"
    return {"now": now, "revision": events, "events_applied": events, "trains": trains}


@pytest.fixture
def west():
    neighbour = Neighbour("west")
    neighbour.forecasts(plan(1, 0), EAST)
    return neighbour


def delays(neighbour, *plans):
    forecasts = [f for each in plans for f in neighbour.forecasts(each, EAST)]
    return [f.arrival and f.arrival - int(DUE.timestamp()) for f in forecasts]


def test_a_delay_is_passed_on_then_its_larger_changes_then_its_end(west):
    lates = enumerate([20, 600, 620, 640, -100], 2)

    assert delays(west, *(plan(events, late) for events, late in lates)) == [600, 640, None]


def test_a_train_that_the_horizon_cuts_short_keeps_its_delay(west):
    assert delays(west, plan(2, 900, section="A", leave=None)) == [900]


def test_a_train_that_we_hand_over_gets_no_forecast(west):
    assert delays(west, plan(2, 900, train="2")) == []


def test_answers_to_our_own_forecasts_end_but_real_news_always_counts(west):
    passed_on = []
    for events in range(2, 50):
        west.note_echo()
        passed_on += delays(west, plan(events, 100 * events))

    assert 0 < len(passed_on) <= MOST_ROUNDS
    assert delays(west, *(plan(50 + n, 100 * n) for n in range(1, 9))) == [*range(100, 900, 100)]


def test_improvements_on_one_state_are_all_passed_on(west):
    west.note_echo()

    assert delays(west, *(plan(2, late) for late in range(900, 0, -100))) == [*range(900, 0, -100)]


def test_recorded_events_go_to_the_parts_that_they_concern():
    named = {"time": DUE, "train": "1"}
    events = [
        *(Arrival(id=station, station=station, **named) for station in "ABC"),
        Cancel(id="short", start="B", **named),
        Lift(id="lift", time=DUE, event="short"),
    ]
    east = list(events_within(events, WHOLE, EAST))

    assert [event.id for event in events_within(events, WHOLE, WEST)] == ["A", "B"]
    assert [event.id for event in east] == ["B", "C", "short", "lift"]
    assert east[2].start is None


def test_delays_cross_the_border_at_hassleholm_both_ways_and_then_all_is_quiet(tmp_path, broker):
    with split_corridor(broker, tmp_path) as corridor:
        # They are due at Hässleholm at 08:13 and 08:04, and cannot make up half of their delay.
        corridor.delay("north", "1106", "Bml", 900)
        corridor.wait_for_entry("south", "1106", "08:20")
        corridor.delay("south", "1007", "E", 900)
        corridor.wait_for_entry("north", "1007", "08:11")
        wait_until(corridor.is_quiet, "the two to fall silent")
        watcher = corridor.watcher

        assert watcher.on("rail/north/rejected") == watcher.on("rail/south/rejected") == []
