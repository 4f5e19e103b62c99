"""Each kind of proposal, with its costs worked out by hand. A stop not served costs 900."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatcher.proposals import is_worth_a_look
from dispatcher.simulation import Simulator
from dispatcher.simulation.closed_loop import ClosedLoop
from dispatcher.simulation.controller import Controller
from dispatcher.state import apply
from events.schemas import Closure, EventError, parse_event
from tests.dispatcher.planning.desk import DOUBLE, Desk, later, railway
from tests.dispatcher.proposals.railways import (
    alarms,
    area,
    blocked_valley,
    offered,
    restarted,
    ring,
    valley,
    way,
    with_prices,
)
from tests.dispatcher.state.stories import EAST, WEST, at, iso


def accept(desk, time, proposal, **fields):
    return desk.tell(time, "accept", action=proposal.id, **fields)


def costs(proposal):
    return proposal.kind, proposal.cost_before, proposal.cost_after


def closed_valley(section="Ce-Da", until="09:30"):
    desk = valley("06:55")
    desk.tell("06:55", "closure", section=section, id="closure", until=until and iso(until))
    return desk


def test_two_trains_turn_short_and_their_sets_exchange_workings():
    """B-C opens at 10:00. Train 1 could then be at D at 10:21, and 2 at A at 10:31:30, after it.

    Both are due at 08:33, so that is 6,480 + 7,110 - 2 x 180 s. Turned, both are on time, and each
    has one stop that nobody can arrive at.
    """
    east = [*EAST[:2], ("C", "08:22", "08:23", "1"), ("D", "08:33", None, "1")]
    west = [(end, *row[1:3], "2") for end, row in zip("DCBA", east, strict=True)]
    desk = Desk(with_prices(railway({"1": east, "2": west}, "ABCD")))
    desk.tell("08:00", "departure", train="1", station="A")
    desk.tell("08:00", "departure", train="2", station="D")
    desk.tell("08:05", "closure", section="B-C", until=iso("10:00"), id="closure")

    best = offered(desk)[0]

    assert costs(best) == ("short_turn", 13_230, 1800)
    assert (best.text, best.reason) == ("Turn 1 at B; turn 2 at C", "B-C is closed until 10:00")
    assert [(each.trains, each.station) for each in best.sets] == [
        (("1", "2@B"), "A"),
        (("2", "1@C"), "D"),
    ]
    assert (best.due, best.event, best.unserved_stops) == (at("08:12"), "closure", 2)
    assert accept(desk, "08:06", best).objective == 0


def test_a_train_is_diverted_or_else_cancelled():
    """By B it is two hours late. By X it is at C at 08:24, 3 minutes late, and 6 leaves 8 late.

    It misses one stop that way, and three if it is cancelled.
    """
    desk = ring()
    desk.tell("07:55", "closure", section="A-B", until=iso("10:00"))

    divert, cancel = offered(desk)

    assert costs(divert) == ("divert", 7200 - 180, 900 + 480 - 180)
    assert costs(cancel) == ("cancel", 7200 - 180, 3 * 900)
    assert way(accept(desk, "07:56", divert), "1") == ("A X C", "08:00", "08:24")


def test_the_last_part_of_a_run_is_cancelled():
    """It could leave B at 10:00, 108 minutes late."""
    desk = Desk(with_prices(railway({"1": EAST})))
    desk.tell("08:00", "departure", train="1", station="A")
    desk.tell("08:05", "closure", section="B-C", until=iso("10:00"))

    [best] = offered(desk)

    assert costs(best) == ("cancel", 108 * 60 - 180, 900)
    assert best.sets[0].text == "The set of 1 works 1 to B, and stays there."


def test_a_late_train_runs_through_a_stop_where_that_is_cheap():
    """It is 20 minutes late, gains one by its short dwell, and another by not stopping."""
    desk = Desk(with_prices(railway({"1": EAST}), unserved_stop=20))
    desk.tell("08:20", "departure", train="1", station="A")

    [best] = (each for each in offered(desk) if each.kind == "skip_stop")

    assert costs(best) == ("skip_stop", 19 * 60 - 180, 18 * 60 - 180 + 20)
    assert best.steps == ("1 does not stop at B.",)


def test_a_very_late_train_turns_short_into_its_own_next_train():
    """Train 1 leaves A 40 minutes late, and reaches B at 08:50 and C at 09:01, 39 minutes late.

    Its set then leaves as 2 at 09:02, and is at A at 09:23, 31 minutes late. Turned at B, train 1
    is 40 minutes late and 2, which is at A at 09:01, is 9. Each of them misses C.
    """
    trains = {"1": EAST, "2": later(WEST, 30)}
    line = railway(trains, line=DOUBLE, fields={"1": {"next_train": "2"}})
    desk = Desk(with_prices(line, unserved_stop=500))
    desk.tell("08:40", "departure", train="1", station="A")

    best = offered(desk)[0]

    assert costs(best) == ("short_turn", (39 + 31 - 6) * 60, (40 + 9 - 6) * 60 + 2 * 500)
    assert best.reason == "1 is 39 min late"


def test_a_train_that_has_lost_its_set_gets_it_back():
    desk = valley(horizon=7200)
    desk.tell("05:56", "cancel", train="101", from_="Bj")

    [best] = offered(desk)
    plan = accept(desk, "05:57", best)

    assert (way(plan, "104")[0], best.unserved_stops, alarms(plan)) == ("Bj Al", 3, [])


def test_the_first_proposals_halve_the_delay_with_trains_running_on_both_sides():
    desk = closed_valley()
    before = plan = desk.planner.plan

    for _ in range(4):
        plan = accept(desk, "06:55", found[0]) if (found := offered(desk)) else plan

    moves = [move for train in plan.trains for move in train.movements]
    assert plan.objective <= before.objective / 2
    assert {"Al-Bj", "Bj-Ce", "Da-En"} <= {m.section for m in moves if m.enter > at("07:25")}
    assert (plan.held, alarms(plan)) == ((), [])


def test_a_closure_with_no_end_is_priced_as_if_it_lasted():
    best = offered(closed_valley(until=None))[0]

    assert best.reason == "Cedersund–Dalsjö is closed, and is taken to stay so until 08:30"
    assert best.trains == ("103", "104")


def test_proposals_follow_the_expected_end():
    desk = closed_valley(until="08:15")
    short = offered(desk)[0]
    desk.tell("07:00", "closure", section="Ce-Da", until=iso("09:15"))

    assert (short.trains, offered(desk)[0].trains) == (("103", "104"), ("103", "104", "105", "106"))


def test_a_proposal_keeps_its_id_as_trains_run():
    desk = closed_valley()
    first = offered(desk)[0]
    desk.tell("07:00", "departure", train="103", station="Al")
    desk.tell("07:00", "departure", train="104", station="En")

    assert offered(desk)[0].id == first.id


def test_an_early_reopening_brings_back_the_trains_that_have_not_turned_yet():
    desk = closed_valley()
    accept(desk, "06:55", offered(desk)[0])
    desk.tell("06:56", "closure", section="Ce-Da", until=iso("08:00"))
    desk.tell("06:56", "lift", event="closure")

    [best] = offered(desk)

    assert costs(best) == ("restore", 2 * 900, 0)
    assert best.text == "Run 105 and 106 as booked again"
    assert {each.train for each in accept(desk, "06:57", best).cancelled} == {"103", "104"}


def test_nothing_is_tried_on_a_calm_day():
    desk = valley()

    assert not is_worth_a_look(
        desk.loop, desk.tell("05:56", "delay", train="101", station="Al", seconds=300)
    )


def test_accepting_does_just_what_the_listed_events_do():
    desk = blocked_valley()
    best, by_hand = offered(desk)[0], desk.story.state
    for fields in best.events:
        by_hand = apply(by_hand, parse_event(fields))

    accept(desk, "06:05", best)

    spans = [{k: r.span for k, r in s.records.items()} for s in (by_hand, desk.story.state)]
    assert spans[0] == spans[1]


@pytest.mark.parametrize(
    ("kind", "fields", "reason"),
    [
        ("lift", {"event": "closure"}, "Bj-Ce is open again"),
        ("departure", {"train": "102", "station": "Ce"}, "train 102 has left Ce"),
        ("cancel", {"train": "104"}, "train 104 is cancelled"),
        ("cancel", {"train": "102", "from": "Da"}, "train 102 now runs only from En to Da"),
    ],
)
def test_a_proposal_that_events_have_overtaken_is_refused_whole(kind, fields, reason):
    desk = blocked_valley()
    best = offered(desk)[0]
    desk.tell("06:20", kind, **fields)
    state = desk.story.state

    with pytest.raises(EventError, match=f"events have overtaken the proposal: {reason}"):
        accept(desk, "06:21", best)

    assert desk.story.state is state


def test_an_accepted_proposal_is_not_accepted_twice_and_can_be_lifted():
    desk = blocked_valley()
    best = offered(desk)[0]
    accept(desk, "06:05", best, id="yes")

    with pytest.raises(EventError, match='accepted already; lift "yes"'):
        accept(restarted(desk), "06:06", best)
    assert desk.tell("06:06", "lift", event="yes").cancelled == ()
    assert offered(desk)[0].id == best.id


def test_a_rejected_proposal_stays_away_while_the_line_is_closed():
    desk = closed_valley()
    desk.tell("06:55", "reject", action=offered(desk)[0].id)
    desk.tell("06:56", "closure", section="Ce-Da", until=iso("09:55"))

    assert [each.kind for each in offered(restarted(desk))] == ["cancel"]


@pytest.mark.parametrize("rest", ["", "closed,Ce-Da,soon", "cancel", "on,2026-03-02;fly,101"])
def test_an_id_that_no_plan_has_had_is_refused(rest):
    with pytest.raises(EventError, match="no proposal has that id"):
        valley().tell("05:56", "accept", action=f"proposal:{rest}")


@settings(max_examples=15)
@given(
    section=st.sampled_from(sorted(area("valley").network.section)),
    start=st.integers(5 * 60 + 55, 8 * 60),
    minutes=st.integers(40, 200),
)
def test_whatever_is_closed_no_proposal_leaves_a_train_without_a_set(section, start, minutes):
    now, end = (f"{time // 60:02}:{time % 60:02}" for time in (start, start + minutes))
    desk = valley(now, horizon=6 * 3600)
    desk.tell(now, "closure", section=section, until=iso(end))

    for proposal in offered(desk):
        fork = desk.loop.fork()
        fork.apply(
            parse_event({"id": "a", "time": iso(now), "type": "accept", "action": proposal.id})
        )
        plan = fork.repair()

        assert proposal.cost_after < proposal.cost_before
        assert [alarm.text for alarm in plan.alarms if alarm.kind == "no_set"] == []
        # Two sets run the whole line, so at no time are more than two trains on it.
        spans = [(t.movements[0].leave, t.movements[-1].enter) for t in plan.trains]
        assert max((sum(a <= t < b for a, b in spans) for t, _ in spans), default=0) <= 2


def test_simulated_trains_take_the_diversion_that_is_accepted_after_they_have_appeared():
    line = area("diversion")
    closure = Closure(id="c", time=at("07:59:30"), section="A-B", until=at("10:00"))
    simulator = Simulator(line, at("07:50"), [closure])

    outcome = ClosedLoop(simulator, decide=Controller(simulator).decide).run(at("09:30"))

    [diverted] = (each for each in outcome.journeys if each.run.key.train == "1")
    assert [place.section for place, _ in diverted.stays] == ["A", "A-X", "X", "X-C", "C"]
    assert (outcome.objective, outcome.unfinished) == (300, ())


def test_a_simulated_train_that_stands_ready_does_not_leave_once_it_is_to_start_elsewhere():
    """103 has taken over its set at Al when Bj closes. It starts at Ce, with the set of 104."""
    closure = Closure(id="c", time=at("06:59:30"), section="Bj", until=at("08:30"))
    simulator = Simulator(area("valley"), at("05:50"), [closure])

    outcome = ClosedLoop(simulator, decide=Controller(simulator).decide).run(at("08:20"))

    ways = {
        j.run.key.train: (j.stays[0][0].section, j.stays[-1][0].section) for j in outcome.journeys
    }
    assert (ways["104"], ways["103"]) == (("En", "Ce"), ("Ce", "En"))
