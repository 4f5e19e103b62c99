import csv
import datetime as dt
import runpy
import tomllib
from itertools import combinations, pairwise, product

import networkx as nx
import pytest

from benchmarks.punctual_morning import punctual_morning
from infrastructure.area import read_area
from infrastructure.area.occupation import timetable_conflicts
from infrastructure.area.writing import network_text
from infrastructure.builtin.enlarging import enlarge

DAY = dt.date(2026, 3, 2)


@pytest.fixture(scope="module")
def area():
    return read_area("karlskrona-malmo")


def test_it_is_as_large_and_as_busy_as_the_papers(area):
    network, trains = area.network, area.timetable.trains
    blocks = sum(len(s.tracks) * getattr(s, "blocks", 1) for s in network.section.values())
    start, end = 16 * 3600, 17 * 3600
    running = [t for t in trains if t.calls[0].departure < end and t.calls[-1].arrival > start]
    calls = sum(start <= call.arrival < end for train in running for call in train.calls)

    assert blocks == pytest.approx(290, rel=0.05)
    assert len(running) == pytest.approx(80, rel=0.05)
    assert 1393 <= 2 * calls <= 1759  # a station and a line for each call
    assert any(train.category == "freight" for train in running)


def test_every_run_has_a_margin_and_the_day_has_no_conflict(area):
    for train in area.timetable.trains:
        for before, call in pairwise(train.calls):
            assert 1.05 < (call.arrival - before.departure) / call.min_run < 1.12

    assert timetable_conflicts(area, [DAY, DAY + dt.timedelta(1)]) == []


def test_the_timetable_passes_the_independent_checker(area, shared):
    def movements(train):
        for before, call in zip((None, *train.calls), train.calls, strict=False):
            if before:
                line, time = area.network.line[call.line], before.departure
                times = line.block_times(call.arrival - time)
                for block, seconds in zip(line.blocks_towards(call.station), times, strict=True):
                    yield line.id, call.line_track, block, time, time + seconds
                    time += seconds
            yield call.station, call.track, None, call.arrival, call.departure

    def iso(clock):
        return dt.datetime.fromtimestamp(area.instant(DAY, clock), dt.UTC).isoformat()

    keys = ("section", "track", "block", "enter", "leave")
    trains = [
        {
            "train": train.id,
            "date": str(DAY),
            "next_train": train.next_train,
            "movements": [
                dict(zip(keys, (*place, iso(enter), iso(leave)), strict=True))
                for *place, enter, leave in movements(train)
            ],
        }
        for train in area.timetable.trains
        if 5 * 3600 <= train.calls[0].departure < 10 * 3600
    ]
    faults = runpy.run_path(str(shared / "tools" / "check_plan.py"))["faults"]

    assert (
        faults(tomllib.loads(network_text(area.network)), {"now": iso(0), "trains": trains}) == []
    )


def test_the_network_keeps_the_known_facts(area, shared):
    with (shared / "data/sweden/corridor-places.csv").open(encoding="utf-8") as file:
        places = list(csv.DictReader(file))

    for place, station, line in zip(
        places, area.network.stations, area.network.lines, strict=False
    ):
        assert (station.id, station.name) == (place["signature"], place["name"])
        assert set(station.platforms) == {p.rstrip("ab") for p in place["platform_lines"].split()}
        assert place["line_tracks_to_next"] in ("", str(len(line.tracks)))
        assert place["km"] or "ASSUMED: km" in station.note
        if place["trains_can_meet"]:
            assert (len(station.tracks) > 1) == place["trains_can_meet"].startswith("yes")


def test_a_larger_area_is_one_conflict_free_railway_with_through_trains(area):
    larger = enlarge(area, 3)
    crossings = [call.line for train in larger.timetable.trains for call in train.calls]

    assert len(crossings) == 3 * sum(len(train.calls) for train in area.timetable.trains)
    assert nx.is_strongly_connected(larger.network.topology.graph)
    assert min(crossings.count("Hie-Hie.2"), crossings.count("Hm.2-Hm.3")) > 10
    assert timetable_conflicts(larger, [DAY]) == []


def test_only_four_platforms_at_malmo_reach_the_tunnel(area):
    network = area.network
    ways = product(network.station["Mc"].tracks, network.line["Mc-Tri"].tracks)

    assert {t for t, on in ways if network.reaches("Mc", t, "Mc-Tri", on)} == set("1234")
    assert all("ASSUMED" in station.note for station in network.stations if station.routes)


def test_no_other_track_is_a_dead_end_or_cut_off_from_a_line(area):
    network, cut_off = area.network, set()
    for station in network.stations:
        for line in network.lines_at[station.id]:
            ways = product(station.tracks, line.tracks)
            joined = [(t, on) for t, on in ways if network.reaches(station.id, t, line.id, on)]
            assert {on for _, on in joined} == set(line.tracks)
            if {track for track, _ in joined} != set(station.tracks):
                cut_off.add((station.id, line.id))

    assert cut_off == {("Mc", "Mc-Tri")}


def test_a_train_into_the_terminus_crosses_those_out_of_the_tunnel(area):
    def switches(track, line_track):
        [route] = area.network.routes_between("Mc", track, "Mgb-Mc", line_track)
        return set(route.uses)

    straight = [switches(track, track) for track in "1234"]
    assert not any(one & other for one, other in combinations(straight, 2))
    assert [bool(switches("8", "2") & each) for each in straight] == [False, True, True, True]


def test_a_punctual_morning_changes_nothing(area):
    morning = punctual_morning(area, DAY, 20)

    assert morning.plans >= 5
    assert (morning.changes, morning.worst, morning.deadlocks) == ([], 0, 0)
