import datetime as dt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from infrastructure.area import Area, Row, Timetable, Train, complete_calls
from infrastructure.area.drafting import Itinerary, Place, carry_timetable, draft_network
from infrastructure.area.writing import network_text

DAY = dt.date(2026, 3, 2)


def train(name, *calls, day=DAY, **more):
    """A call is (station, minute) or (station, arrival, departure), in minutes after 08:00."""
    rows = [Row(c[0], 28_800 + 60 * c[1], 28_800 + 60 * c[-1], stop=True) for c in calls]
    return Itinerary(name, day, rows, **more)


def draft(*trains, places=None):
    return carried(*trains, places=places).area.network


def carried(*trains, places=None, network=None, forms=None):
    is_draft = network is None
    network = network or draft_network("test", "UTC", trains, places or {})
    timetable = Timetable(
        trains=[
            Train(
                id=each.train,
                date=each.date,
                calls=complete_calls(network, each.rows),
                next_train=(forms or {}).get(each.train),
            )
            for each in trains
        ]
    )
    idle = {(each.date, each.train) for each in trains if not each.runs}
    return carry_timetable(Area(network, timetable), is_draft, idle)


def tracks(network):
    lines = {"".join(sorted((x.start, x.end))): len(x.tracks) for x in network.lines}
    return lines | {station.id: len(station.tracks) for station in network.stations}


UP = train("1", ("A", 0), ("B", 20), ("C", 40, 44), ("D", 64))


def test_a_meet_at_a_station_gives_it_a_loop_and_leaves_the_lines_single():
    network = draft(UP, train("2", ("D", 21), ("C", 41, 43), ("B", 63), ("A", 83)))

    assert tracks(network) == {"AB": 1, "BC": 1, "CD": 1, "A": 2, "B": 1, "C": 2, "D": 2}
    assert "# GUESS tracks: trains 1, 2 are here together at 08:41." in network_text(network)


def test_a_meet_between_stations_makes_the_line_double():
    network = draft(UP, train("2", ("D", 0), ("C", 20), ("B", 40), ("A", 60)))

    assert [tracks(network)[line] for line in ("AB", "BC", "CD")] == [1, 2, 1]


def test_overtaking_needs_another_track_where_it_happens():
    waits = train("slow", ("A", 0), ("B", 20, 30), ("C", 50))
    runs_on = train("slow", ("A", 0), ("B", 30), ("C", 60))
    fast = train("fast", ("A", 10), ("B", 25), ("C", 40))

    assert (tracks(draft(waits, fast))["B"], tracks(draft(waits, fast))["AB"]) == (2, 1)
    assert tracks(draft(runs_on, fast))["AB"] == 3  # two this way, and one back


@pytest.mark.parametrize("other", [{"day": DAY + dt.timedelta(1)}, {"runs": False}])
def test_trains_that_never_run_together_do_not_meet(other):
    assert tracks(draft(UP, train("2", ("C", 20), ("B", 40), **other)))["BC"] == 1


def test_a_set_that_waits_to_turn_round_holds_a_track():
    arrivals = [train(str(n), ("A", 10 * n), ("B", 10 * n + 8)) for n in range(3)]
    returns = [train(f"r{n}", ("B", 60 + 10 * n), ("A", 68 + 10 * n)) for n in range(3)]
    waiting = carried(*arrivals, *returns, forms={str(n): f"r{n}" for n in range(3)})

    assert (tracks(draft(*arrivals, *returns))["B"], tracks(waiting.area.network)["B"]) == (2, 3)


def test_distances_come_from_positions():
    # A degree of latitude is 111.2 km.
    places = {name: Place(name.lower(), (60 + n / 10, 25)) for n, name in enumerate("ABCD")}
    network = draft(UP, places=places)

    assert list(network.line_km.values()) == pytest.approx([11.12] * 3, abs=0.1)
    assert network.station["B"].name == "b"


@given(st.lists(st.integers(2, 15), min_size=2, max_size=8), st.data())
def test_trains_that_skip_stops_add_no_lines(gaps, data):
    calls = [(chr(65 + n), sum(gaps[:n])) for n in range(len(gaps) + 1)]
    skipping = data.draw(st.lists(st.sets(st.sampled_from(calls), min_size=2), max_size=4))
    network = draft(train("all", *calls), *(train("fast", *sorted(own)) for own in skipping))

    assert sorted(abs(ord(x.start) - ord(x.end)) for x in network.lines) == [1] * len(gaps)
