"""What a controller orders unasked: short turns, diversions and skipped stops."""

import json
from dataclasses import replace

import pytest

from events.feeds.neighbours.handover import Neighbour
from events.schemas import EventError
from infrastructure.area import Area, Connection, Network, Row, Timetable, Train, complete_calls
from infrastructure.plan import plan_json
from tests.dispatcher.planning.desk import Desk
from tests.dispatcher.proposals.railways import (
    alarms,
    area,
    blocked_valley,
    restarted,
    ring,
    valley,
    way,
)
from tests.dispatcher.state.stories import at, clock, iso


def both_turned():
    desk = blocked_valley()
    desk.tell("06:05", "cancel", train="101", from_="Bj", next_train="102", id="west")
    desk.tell("06:05", "cancel", train="102", from_="Ce", next_train="101", id="east")
    return desk


def test_a_set_takes_over_a_train_that_has_set_out():
    plan = blocked_valley().tell("06:05", "cancel", train="101", from_="Bj", next_train="102")

    assert plan.train("101").next_train == "102@Bj"
    assert way(plan, "102@Bj") == ("Bj Al", "06:32", "06:40")
    assert plan.train("102@Bj").next_train == "103"
    assert alarms(plan) == [
        "train 104 has no set at Enånger: 101, which was to form it, "
        "ends at Björkå and forms 102@Bj"
    ]


def test_two_sets_exchange_their_workings_and_a_restart_keeps_that():
    plan = restarted(both_turned()).tell("06:06", "tick")

    assert way(plan, "102") == ("En Da Ce", "06:00", "06:18")
    assert way(plan, "101@Ce") == ("Ce Da En", "06:22", "06:40")
    assert plan.train("101@Ce").next_train == "104"
    assert alarms(plan) == []
    listed = {each.train: each for each in plan.cancelled}
    assert listed.keys() == {"101", "102"}
    assert [(r.train, r.station) for r in listed["101"].rests] == [("101@Ce", "Ce")]
    assert (listed["101"].stops, listed["101"].events) == ((), ("west", "east"))


def test_reports_under_the_trains_number_reach_the_part_that_runs_there():
    desk = both_turned()
    desk.tell("06:09", "arrival", train="101", station="Bj")
    desk.tell("06:19", "arrival", train="102", station="Ce")
    desk.tell("06:20", "delay", train="102", station="Bj", seconds=600)

    plan = desk.tell("06:25", "departure", train="101", station="Ce")

    assert plan.train("101@Ce").reported == at("06:25")
    assert plan.departure("102@Bj", "Bj") == at("06:42")
    assert alarms(plan) == []


@pytest.mark.parametrize("order", [1, -1])
def test_trains_that_have_not_set_out_exchange_in_either_order(order):
    desk = valley()
    for train, station, other in [("101", "Bj", "102"), ("102", "Ce", "101")][::order]:
        plan = desk.tell("05:56", "cancel", train=train, from_=station, next_train=other)

    assert [way(plan, name)[0] for name in ("101", "102@Bj", "102", "101@Ce")] == [
        "Al Bj",
        "Bj Al",
        "En Da Ce",
        "Ce Da En",
    ]
    assert (plan.train("101").next_train, plan.train("102").next_train) == ("102@Bj", "101@Ce")
    assert (plan.objective, alarms(plan)) == (0, [])


def test_lifting_both_turns_restores_the_timetable():
    desk = both_turned()
    desk.tell("06:06", "lift", event="closure")
    desk.tell("06:06", "lift", event="west")

    plan = desk.tell("06:06", "lift", event="east")

    assert way(plan, "101") == ("Al Bj Ce Da En", "06:00", "06:40")
    assert (plan.cancelled, plan.objective, alarms(plan)) == ((), 0, [])


def test_a_turn_cannot_be_lifted_once_the_set_has_left_again():
    desk = both_turned()
    desk.tell("06:22", "departure", train="101", station="Ce")

    with pytest.raises(EventError, match="101@Ce has set out"):
        desk.tell("06:23", "lift", event="east")


def test_the_rest_of_a_run_that_nobody_turns_into_has_no_set():
    plan = valley().tell("05:56", "cancel", train="101", from_="Bj", to="Da")

    assert alarms(plan) == ["train 101@Da has no set at Dalsjö: no train turns into it there"]
    assert [stop.station for stop in plan.cancelled[0].stops] == ["Ce"]


def test_the_set_of_a_cancelled_train_works_a_later_one():
    """102's set was to work 103 and 106, and then 107 from Al."""
    desk = valley(horizon=4 * 3600)
    desk.tell("05:56", "cancel", train="106")

    plan = desk.tell("05:56", "cancel", train="103", spare_for="107")

    assert (plan.train("102").next_train, alarms(plan)) == ("107", [])


def test_a_diverted_train_keeps_its_number():
    """Both lines take 12 minutes, so it is at X at 08:12 and waits for 6 until 08:28."""
    desk = ring()
    desk.tell("07:55", "divert", train="1", via=["x"], id="round")
    desk.tell("07:55", "lock", train="6", section="X-C", before="1")

    plan = restarted(desk).tell("08:00", "departure", train="1", station="A")

    assert way(plan, "1") == ("A X C", "08:00", "08:40")
    [listed] = plan.cancelled
    assert (listed.via, [stop.station for stop in listed.stops]) == (("A-X", "X-C"), ["B"])
    assert alarms(plan) == []
    with pytest.raises(EventError, match="has already taken the other way"):
        desk.tell("08:01", "lift", event="round")


def test_a_diversion_is_lifted_and_comes_too_late_once_the_train_has_left():
    desk = ring()
    desk.tell("07:55", "divert", train="1", via=["A-X"], id="round")

    assert way(desk.tell("07:56", "lift", event="round"), "1") == ("A B C", "08:00", "08:21")
    desk.tell("08:00", "departure", train="1", station="A")
    with pytest.raises(EventError, match="no other way over X"):
        desk.tell("08:01", "divert", train="1", via=["X"])


def test_a_late_train_that_runs_through_a_stop_saves_its_dwell():
    """It leaves A ten minutes late, and the lines take ten minutes each."""
    desk = ring()
    late = desk.tell("07:55", "delay", train="1", station="A", seconds=600)
    desk.tell("07:55", "cancel", train="1", stops=["B"], id="through")

    plan = restarted(desk).tell("07:56", "tick")

    assert (late.arrival("1", "C"), plan.arrival("1", "C")) == (at("08:31"), at("08:30"))
    assert not plan.train("1").at("B").stop
    assert [stop.station for stop in plan.cancelled[0].stops] == ["B"]
    assert desk.tell(iso("07:57"), "lift", event="through").arrival("1", "C") == at("08:31")


def turned_with_102_late(desk):
    desk.tell("05:56", "cancel", train="101", from_="Bj", next_train="102")
    desk.tell("05:56", "cancel", train="102", from_="Ce", next_train="101")
    return desk.tell("05:56", "delay", train="102", station="Bj", seconds=1200)


def test_a_connection_is_held_for_the_rest_of_a_train():
    """102 leaves Bj at 06:52 and is at Al at 07:00. Passengers need five minutes to board 9."""
    link = Connection(from_train="102", to_train="9", station="Al", min_transfer=300, price=9999)
    line = area("valley")
    other = line.timetable.train("103", None).model_copy(update={"id": "9", "next_train": None})
    trains = [t for t in line.timetable.trains if t.id in ("101", "102")]
    trains = [*(t.model_copy(update={"next_train": None}) for t in trains), other]
    desk = Desk(replace(line, timetable=Timetable(trains=trains, connections=[link])), "05:55")

    assert turned_with_102_late(desk).departure("9", "Al") == at("07:05")


def test_the_next_area_hears_of_the_rest_under_the_trains_number():
    plan = turned_with_102_late(valley())
    network = Network(
        name="west",
        timezone="Europe/Stockholm",
        stations=[
            {"id": "Al", "tracks": ["1"], "neighbour": "valley"},
            {"id": "W", "tracks": ["1"]},
        ],
        lines=[{"from": "Al", "to": "W", "tracks": ["1"]}],
    )
    rows = [Row("Al", clock("06:41"), clock("06:42")), Row("W", clock("06:50"), None)]
    west = Area(network, Timetable(trains=[Train(id="102", calls=complete_calls(network, rows))]))

    [forecast] = Neighbour("valley").forecasts(json.loads(plan_json(plan)), west)

    assert (forecast.train, forecast.arrival) == ("102", at("07:00"))
