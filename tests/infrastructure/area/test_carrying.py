"""A draft carries its timetable. `timetable_conflicts`, which shares no code with it, is judge."""

import datetime as dt
import random
from dataclasses import replace

import pytest

from infrastructure.area import Network, read_area, read_network, write_area
from infrastructure.area.drafting import Place, draft_network
from infrastructure.area.occupation import timetable_conflicts
from infrastructure.area.writing import network_text
from tests.infrastructure.area.test_drafting import DAY, carried, draft, tracks, train

IN_A_ROW = {name: Place(name, (60 + n / 10, 25)) for n, name in enumerate("ABCDE")}
DAYS = [DAY, DAY + dt.timedelta(1)]


def on_tracks(itinerary, **named):
    rows = [replace(row, track=named.get(row.station)) for row in itinerary.rows]
    return replace(itinerary, rows=rows)


def shuttle(count):
    """Trains that never meet, so that one meet among them is a rare one."""
    return [train(f"s{n}", ("A", 60 + 30 * n), ("B", 80 + 30 * n)) for n in range(count)]


def test_one_meet_in_a_day_proves_a_second_track():
    meeting = train("up", ("A", 0), ("B", 20)), train("down", ("B", 2), ("A", 22))

    (line,) = draft(*meeting, *shuttle(25)).lines

    assert len(line.tracks) == 2
    assert "GUESS tracks: trains up and down meet on it at 08:02." in line.note


def test_a_meet_within_one_minute_shortens_the_clear_time_and_adds_no_track():
    network = draft(
        train("1", ("A", 0), ("B", 20), ("C", 40)), train("2", ("C", 0), ("B", 20), ("A", 40))
    )

    assert [(len(line.tracks), line.clear_time) for line in network.lines] == [(1, 0), (1, 0)]
    assert tracks(network)["B"] == 2


def test_a_line_gets_the_blocks_that_close_trains_need():
    # 600 s over n blocks, and 15 s to clear, must fit in 120 s: n is 6.
    close = train("1", ("A", 0), ("B", 10)), train("2", ("A", 2), ("B", 12))

    (line,) = draft(*close).lines

    assert (len(line.tracks), line.blocks) == (1, 6)


def test_a_train_that_passes_a_loop_is_timed_to_meet_there():
    # At an even speed the fast train would be at B at 08:20, before the other has left A-B.
    fast, slow = (
        train("fast", ("C", 0), ("A", 40)),
        train("slow", ("A", 1), ("B", 22, 23), ("C", 44)),
    )

    area = carried(fast, slow, *shuttle(25), places=IN_A_ROW).area

    passes = area.timetable.train("fast", DAY).calls[1]
    assert (passes.station, passes.listed, passes.arrival) == ("B", False, 28_800 + 22 * 60)
    assert [tracks(area.network)[name] for name in ("AB", "B", "BC")] == [1, 2, 1]


def test_a_night_train_meets_the_first_train_of_the_next_day():
    night = train("night", ("A", 955), ("B", 985))
    early = train("early", ("B", -475), ("A", -455), day=DAYS[1])

    assert tracks(draft(night, early, *shuttle(25)))["AB"] == 2


def test_a_train_whose_named_track_is_taken_gets_another_and_is_listed():
    first = on_tracks(train("1", ("A", 0), ("B", 10, 30), ("C", 40)), B="4")
    second = on_tracks(train("2", ("A", 5), ("B", 15, 16), ("C", 26)), B="4")

    assert carried(first, second).moved == ["B: train 2 has track 1, not 4"]


def test_a_given_network_stays_as_it_is_and_its_conflicts_are_listed():
    given = Network(
        stations=[{"id": name, "tracks": ["1", "2"]} for name in "AB"],
        lines=[{"from": "A", "to": "B", "tracks": ["1"]}],
    )

    result = carried(
        train("up", ("A", 0), ("B", 20)), train("down", ("B", 2), ("A", 22)), network=given
    )

    assert network_text(result.area.network) == network_text(given)
    assert result.conflicts == ["A-B: trains up and down meet on it at 08:02"]


def test_a_given_network_s_routes_choose_the_tracks():
    routes = [{"track": "2", "line": "A-B", "line_track": "1"}]
    given = Network(
        stations=[
            {"id": "A", "tracks": ["1"]},
            {"id": "B", "tracks": ["1", "2"], "routes": routes},
        ],
        lines=[{"from": "A", "to": "B", "tracks": ["1"]}],
    )

    (only,) = carried(*shuttle(1), network=given).area.timetable.trains

    assert only.calls[-1].track == "2"


def test_a_stop_off_the_direct_line_gets_a_line_of_its_own():
    places = {"P": Place("P", (1, 1)), "M": Place("M", (1.12, 0.97)), "V": Place("V", (1, 2.35))}
    direct, via = train("1", ("P", 0), ("V", 45)), train("2", ("P", 60), ("M", 70), ("V", 112))
    back = train("2", ("P", 60), ("M", 70), ("P", 80), ("V", 125))

    assert "MV" in tracks(draft(direct, via, places=places))
    assert "MV" not in tracks(draft(direct, back, places=places))


def tunnel_trains(strays):
    """From A into a tunnel to C by tracks 1 and 2 of B, and to the bay platform 3 there."""
    through = [
        on_tracks(train(f"t{n}", ("A", 9 * n), ("B", 9 * n + 4), ("C", 9 * n + 8)), B="12"[n % 2])
        for n in range(60)
    ]
    ending = [
        on_tracks(train(f"e{n}", ("A", 9 * n + 2), ("B", 9 * n + 6)), B="3") for n in range(12)
    ]
    return [*(on_tracks(each, B="3") for each in through[:strays]), *through[strays:], *ending]


def reach(network, station):
    found = {}
    for route in network.station[station].routes:
        found.setdefault(network.line[route.line].other_end(station), set()).add(route.track)
    return found


def test_routes_are_the_tracks_that_trains_use_towards_each_line():
    network = draft(*tunnel_trains(strays=0))

    assert reach(network, "B") == {"A": {"1", "2", "3"}, "C": {"1", "2"}}
    assert "GUESS routes: the tracks that trains used" in network.station["B"].note
    assert reach(network, "A") == {}  # the source names no track there


def test_a_rare_track_has_a_route_only_if_the_timetable_needs_it():
    trains = tunnel_trains(strays=1)

    assert reach(draft_network("test", "UTC", trains, {}), "B")["C"] == {"1", "2"}
    assert reach(draft(*trains), "B")["C"] == {"1", "2", "3"}


def random_trains(rng):
    """On a line with a branch, around midnight, with skipped stops and some named tracks."""
    trains, forms = [], {}
    for number in range(rng.randint(2, 25)):
        way = rng.choice(["ABCDE", "ABCX", "BCD"])[:: rng.choice([1, -1])]
        minute, calls = rng.choice([rng.randint(900, 990), rng.randint(-475, -420)]), []
        for station in way:
            if station in (way[0], way[-1]) or rng.random() < 0.6:
                calls.append((station, minute, minute := minute + rng.choice([0, 0, 1, 5])))
            minute += rng.randint(0, 12)
        day, named = rng.choice(DAYS), {"C": rng.choice(["1", "2", "7", None])}
        trains.append(on_tracks(train(str(number), *calls, day=day), **named))
        if rng.random() < 0.3:
            minute += 1
            trains.append(train(f"r{number}", (way[-1], minute), (way[-2], minute + 7), day=day))
            forms[str(number)] = f"r{number}"
    return trains, forms


@pytest.mark.parametrize("seed", range(60))
def test_any_timetable_is_conflict_free_on_its_draft_and_keeps_its_times(seed, tmp_path):
    trains, forms = random_trains(random.Random(seed))
    places = IN_A_ROW | {"X": Place("X", (60.25, 25.2))}

    result = carried(*trains, places=places, forms=forms)
    write_area(result.area, tmp_path)
    area = read_area(tmp_path)

    assert (result.conflicts, timetable_conflicts(area, DAYS)) == ([], [])
    assert area.timetable.trains == result.area.timetable.trains
    for source, own in zip(trains, area.timetable.trains, strict=True):
        listed = [(c.station, c.arrival, c.departure) for c in own.calls if c.listed]
        assert listed == [(row.station, row.arrival, row.departure) for row in source.rows]


def test_a_draft_that_is_given_back_is_no_longer_a_guess(tmp_path):
    write_area(carried(*shuttle(2)).area, tmp_path)
    meeting = train("up", ("A", 0), ("B", 20)), train("down", ("B", 2), ("A", 22))

    assert len(carried(*meeting, network=read_network(tmp_path)).conflicts) == 1


def test_a_track_that_one_train_has_by_mistake_does_not_lead_into_the_tunnel():
    stray, *others = tunnel_trains(strays=0)

    network = draft_network("test", "UTC", [on_tracks(stray, B="9"), *others], {})

    assert reach(network, "B") == {"A": {"1", "2", "3", "9"}, "C": {"1", "2"}}
