"""Every expected value is worked out by arithmetic from the times in the test."""

import pytest

from dispatcher.replay.causes.incidents import by_section, incidents_of, sections_to_watch
from dispatcher.replay.causes.losses import separate
from dispatcher.replay.history import history_of
from tests.dispatcher.planning.throats import junction
from tests.dispatcher.replay.days import KEPT_MEET, MEET, event, on_meet_line, reports
from tests.dispatcher.state.stories import at


def causes(text, area=MEET, before=()):
    return separate(history_of(area, [*before, *reports(text)]))


def told(losses):
    return [(x.train.train, x.obstacle.kind, x.obstacle.section, x.seconds) for x in losses]


def test_a_wait_for_a_late_train_is_knock_on_delay():
    losses, holds = causes(KEPT_MEET)

    assert told(losses) == [("1", "late_start", "A", 1200), ("2", "meet", "A-B", 1110)]
    assert losses[1].cause is losses[0]
    assert [hold[1:] for hold in holds] == [("A", True, at("07:59"), at("08:19"))]


def test_arrivals_alone_tell_the_same_story():
    arrivals = "\n".join(line for line in KEPT_MEET.splitlines() if "arrival" in line)

    assert told(causes(arrivals).losses) == told(causes(KEPT_MEET).losses)


def test_a_train_that_stays_after_the_line_is_clear_adds_a_primary_delay():
    losses, holds = causes("08:10 arrival 2 B\n08:30 arrival 1 B\n08:45:30 arrival 2 A")

    assert told(losses)[1:] == [("2", "meet", "A-B", 1110), ("2", "lost_time", "A-B", 300)]
    # Without the knock-on delay, it would have left B just those 300 s late.
    assert holds[0][1:] == ("B", False, at("08:12"), at("08:17"))


def test_a_train_first_seen_far_on_is_held_where_it_set_out():
    losses, holds = causes("08:41 arrival 1 C")

    assert told(losses) == [("1", "late_start", "A", 1140)]
    assert [hold[1:] for hold in holds] == [("A", True, at("07:59"), at("08:19"))]


def test_a_punctual_day_has_no_losses():
    day = "08:10 arrival 1 B\n08:10:20 arrival 2 B\n08:21 arrival 1 C\n08:22:50 arrival 2 A"

    assert causes(day) == ([], [])


def test_small_losses_add_up():
    area = on_meet_line(("1", "AB", "08:00"))
    day = "08:00:40 departure 1 A\n08:11:20 arrival 1 B"

    assert told(causes(day, area).losses) == [("1", "lost_time", "A-B", 80)]


def test_a_train_behind_a_late_one_follows_it():
    area = on_meet_line(("1", "AB", "08:00"), ("3", "AB", "08:15"))

    losses, holds = causes("08:20 arrival 1 B\n08:30:30 arrival 3 B", area)

    assert told(losses) == [("1", "late_start", "A", 600), ("3", "following", "A-B", 330)]
    assert [hold.train.train for hold in holds] == ["1"]


def test_a_train_that_let_a_gap_pass_cannot_blame_the_one_that_went_first():
    area = on_meet_line(("1", "AB", "08:00"), ("3", "AB", "08:30"))

    losses, _ = causes("08:40 arrival 3 B\n08:50:30 arrival 1 B", area)

    assert told(losses) == [("1", "late_start", "A", 2430)]


def test_a_late_set_passes_its_delay_to_the_train_that_it_forms():
    area = on_meet_line(("1", "AB", "08:00", {"next_train": "2"}), ("2", "BA", "08:20"))

    losses, _ = causes("08:30 arrival 1 B\n08:41 arrival 2 A", area)

    assert told(losses) == [("1", "late_start", "A", 1200), ("2", "turnaround", "B", 660)]
    assert losses[1].cause is losses[0]


def test_a_train_waits_for_its_platform():
    area = on_meet_line(("1", "ABC", "08:00"), ("3", "AB", "08:12"))
    day = [
        event("08:10", "arrival", train="1", station="B", track="1"),
        event("08:25", "departure", train="1", station="B"),
        event("08:25:30", "arrival", train="3", station="B", track="1"),
    ]

    losses, _ = separate(history_of(area, day))

    assert told(losses) == [("1", "lost_time", "B", 780), ("3", "platform", "B", 210)]


@pytest.mark.parametrize(
    ("type", "section", "fields"),
    [
        ("delay", "A", {"train": "1", "station": "A", "seconds": 300}),
        ("slow_train", "A-B", {"train": "1", "percent": 50}),
        ("slow_section", "A-B", {"section": "A-B", "seconds": 300}),
        ("closure", "A-B", {"section": "A-B", "until": "2026-03-02T08:05:00+01:00"}),
    ],
)
def test_an_announced_disturbance_is_not_inferred_a_second_time(type, section, fields):
    losses, holds = causes("08:15 arrival 1 B", before=[event("07:50", type, **fields)])

    assert told(losses) == [("1", type, section, 300)]
    assert holds == []


def test_an_incident_holds_all_that_followed_from_one_train():
    losses, _ = causes(KEPT_MEET)

    [incident] = incidents_of(losses)
    assert (incident.seconds, [key.train for key in incident.trains]) == (2310, ["1", "2"])
    assert by_section(losses) == [("A", 1200, 0, 1), ("A-B", 0, 1110, 1)]
    watch = sections_to_watch(losses)
    assert watch.root == "A-B"
    assert {node.id: node.layer for node in (*watch.tree, *watch.dropped)} == {"A-B": 0, "A": 1}


def test_a_closed_switch_is_the_cause_of_the_wait_for_it():
    closed = event("07:50", "closure", section="J", switch="p1", until="2026-03-02T08:16:00+01:00")
    day = "08:00 departure 1 W\n08:10 arrival 1 J\n08:16 departure 1 J\n08:25 arrival 1 N"

    losses, holds = causes(day, junction(), [closed])

    assert (told(losses), holds) == ([("1", "closure", "J", 300)], [])
