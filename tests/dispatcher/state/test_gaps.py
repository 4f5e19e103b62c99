"""Train n leaves A at 08:0n, stands at B from 08:1n for two minutes, and takes ten more to C."""

from dispatcher.state import dump_state, load_state
from infrastructure.traffic import RunKey
from tests.dispatcher.state.stories import DATE, Story, area_of, at, situation_of

AT_B, TO_C, AT_C = 2, 3, 4


def convoy(count=5):
    trains = {
        str(n): [
            ("A", None, f"08:0{n}", None),
            ("B", f"08:1{n}", f"08:1{n + 2}", None),
            ("C", f"08:2{n + 2}", None, None),
        ]
        for n in range(count)
    }
    day = Story(area_of(trains, line_tracks=("1", "2")), "wall", start=None)
    for name in trains:
        time = f"08:0{name}"
        day.tell(time, "departure", at(time), train=name, station="A")
    return day


def seen_at(state, time):
    """Per train the step of its next report, the trains that are overdue, and the alarms."""
    situation = situation_of(state, at(time))
    trains = situation.trains.items()
    return (
        {key.train: train.next_report for key, train in trains},
        {key.train for key, train in trains if train.stale},
        [alarm.text for alarm in situation.alarms if alarm.kind == "silent_feed"],
    )


def test_five_trains_that_all_fall_silent_are_taken_to_run_on():
    awaited, overdue, alarms = seen_at(convoy().state, "08:15:30")

    assert awaited == {"0": AT_C, "1": AT_C, "2": AT_C, "3": AT_C, "4": TO_C}
    assert overdue == set()
    assert alarms == ["no report is newer than 08:04, so trains are taken to run as planned"]


def test_four_may_well_have_stopped():
    awaited, overdue, alarms = seen_at(convoy(4).state, "08:15:30")

    assert (set(awaited.values()), overdue, alarms) == ({AT_B}, {"0", "1", "2"}, [])


def test_ticks_show_that_the_feed_is_alive_and_the_trains_have_stopped():
    day = convoy()
    for minute in range(5, 21):
        day.tell(f"08:{minute:02}", "tick", at(f"08:{minute:02}"))

    assert seen_at(day.state, "08:20")[1:] == (set("01234"), [])


def test_a_delay_from_the_dispatcher_does_not_end_the_gap_and_its_train_waits():
    day = convoy()
    day.tell("08:20", "delay", at("08:20"), train="0", station="B", seconds=1200)
    awaited, overdue, alarms = seen_at(day.state, "08:20")

    assert (awaited["0"], awaited["1"], overdue, len(alarms)) == (TO_C, AT_C, set(), 1)


def test_trains_that_a_closure_holds_are_no_sign_of_a_gap():
    day = convoy()
    day.tell("08:05", "closure", at("08:05"), section="B")

    assert seen_at(day.state, "08:20")[1:] == (set(), [])


def test_a_backlog_leaves_the_rest_of_the_gap_open():
    day = convoy()
    day.tell("08:10", "arrival", at("08:20"), train="0", station="B")
    _, overdue, alarms = seen_at(day.state, "08:20")

    assert overdue == set()
    assert "newer than 08:10" in alarms[0]


def test_reports_that_never_come_are_not_awaited_once_the_feed_is_back_even_after_a_restart():
    day = convoy()
    day.tell("08:22", "arrival", at("08:22"), train="0", station="C")
    restarted = load_state(dump_state(day.state), day.state.area, "wall")

    for state in (day.state, restarted):
        awaited, overdue, alarms = seen_at(state, "08:22")
        assert ({awaited[name] for name in "1234"}, overdue, alarms) == ({AT_C}, set(), [])
        assert seen_at(state, "08:27:30")[1] == {"1", "2"}


def test_a_train_that_was_overdue_before_the_gap_still_stands_where_it_stood():
    day = convoy(6)
    for n in range(1, 6):
        day.tell(f"08:1{n}", "arrival", at(f"08:1{n}"), train=str(n), station="B")
        day.tell(f"08:1{n + 2}", "departure", at(f"08:1{n + 2}"), train=str(n), station="B")
    situation = situation_of(day.state, at("08:28"))
    train = situation.trains[RunKey("0", DATE)]

    assert [alarm.kind for alarm in situation.alarms] == ["silent_feed"]
    assert (train.stale, train.next_report) == (True, AT_B)
