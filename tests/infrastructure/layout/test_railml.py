import re

import pytest

from events.feeds.importing import Layout
from events.feeds.railml.importer import import_file
from models.errors import InputError
from tests.infrastructure.layout.ladders import Ladder

TWO_TRACKS = Ladder(2, ((-500, 1, 2), (500, 2, 1)))


def imported(folder, text):
    path = folder / "here.railml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return import_file(path, Layout())


def network_of(folder, text):
    return imported(folder, text).area.network


def track(id, length, begin, end, inside="", more=""):
    def closure(text):
        return text if text.startswith("<") else f'<connection id="{id}-{text}" ref="{text}-{id}"/>'

    return (
        f'<track id="{id}"><trackTopology>'
        f'<trackBegin id="{id}b" pos="0">{closure(begin)}</trackBegin>'
        f'<trackEnd id="{id}e" pos="{length}">{closure(end)}</trackEnd>'
        f"<connections>{inside}</connections></trackTopology>{more}</track>"
    )


def switch(id, pos, tag="switch", type="", **branches):
    connections = "".join(
        f'<connection id="{id}-{other}" ref="{other}-{id}" orientation="{orientation}"/>'
        for orientation, other in branches.items()
    )
    return f'<{tag} id="{id}" pos="{pos}" type="{type}">{connections}</{tag}>'


def railml(*tracks):
    return f"<railml><infrastructure><tracks>{''.join(tracks)}</tracks></infrastructure></railml>"


def end(id):
    return f'<openEnd id="{id}"/>'


@pytest.mark.parametrize("version", ["railml2", "railml3"])
@pytest.mark.parametrize("seed", range(25))
def test_the_routes_are_the_ways_that_trying_every_crossover_finds(tmp_path, version, seed):
    ladder = Ladder.random(seed)
    routes = network_of(tmp_path, getattr(ladder, version)()).station["M"].routes
    possible = {
        (str(row), f"{side}{last}", tuple(f"s{n}" for n in uses))
        for row in ladder.rows
        for side in ("west", "east")
        for last, uses in ladder.ways(row, side == "east")
    }

    assert {(r.track, r.line_track, r.uses) for r in routes} <= possible
    assert {(r.track, r.line_track) for r in routes} == {way[:2] for way in possible}
    assert len({name for r in routes for name in r.uses}) == 2 * len(ladder.crossovers)


@pytest.mark.parametrize("seed", range(25))
def test_a_station_that_the_file_does_not_place_has_as_many_tracks_as_lie_abreast(tmp_path, seed):
    ladder = Ladder.random(seed)
    network = network_of(tmp_path, re.sub("<crossSection [^>]*>", "", ladder.railml2()))
    routes = [route for station in network.stations for route in station.routes]
    tracks = {track for station in network.stations if station.routes for track in station.tracks}

    assert tracks == {str(row) for row in ladder.rows}
    assert len({name for route in routes for name in route.uses}) == 2 * len(ladder.crossovers)


def test_loops_far_apart_are_stations_though_the_file_names_none(tmp_path):
    switches = [switch("a", 1000, outgoing="p"), switch("b", 1800, incoming="p")]
    switches += [switch("c", 11000, outgoing="q"), switch("d", 11600, incoming="q")]
    signals = "".join(
        f'<signal id="g{x}" pos="{x}" dir="up" type="main"/>' for x in (1750, 5000, 8000, 10800)
    )
    more = '<speedChanges><speedChange id="v" pos="0" vMax="130"/></speedChanges>'
    more += f"<signals>{signals}</signals>"
    main = track("main", 13000, end("w"), end("e"), "".join(switches), more)
    network = network_of(
        tmp_path, railml(main, track("p", 800, "a", "b"), track("q", 600, "c", "d"))
    )
    line = network.line["here 1-here 2"]

    assert [s.id for s in network.stations] == ["here 1 down", "here 1", "here 2", "here 2 up"]
    assert network.station["here 1"].track_length == {"main": 750, "p": 800}
    assert (len(line.tracks), line.km, line.blocks, line.speed) == (1, 9.9, 3, 130)


@pytest.mark.parametrize(
    ("kind", "turns"), [("simpleCrossing", False), ("doubleSwitchCrossing", True)]
)
def test_a_train_turns_at_a_double_slip_but_not_at_a_diamond(tmp_path, kind, turns):
    platform = '<platformEdges><platformEdge id="{}" pos="100" length="200"/></platformEdges>'
    crossing = switch("x", 500, "crossing", kind, incoming="in", outgoing="out")
    text = railml(
        track("main", 900, end("w1"), end("e1"), crossing, platform.format("p1")),
        track("in", 500, end("w2"), "x", "", platform.format("p2")),
        track("out", 400, "x", end("e2")),
    )
    routes = network_of(tmp_path, text).station["here"].routes
    straight, turning = {("main", "e1"), ("in", "e2")}, {("main", "e2"), ("in", "e1")}

    assert {(r.track, r.line_track) for r in routes if r.uses == ("x",)} == (
        straight | turning if turns else straight
    )


def test_a_crossover_is_no_station_track_and_cannot_be_slipped_through(tmp_path):
    one = track("one", 2000, end("w1"), end("e1"), switch("a", 700, outgoing="over"))
    two = track("two", 2000, end("w2"), end("e2"), switch("b", 1100, incoming="over"))
    station = network_of(tmp_path, railml(one, two, track("over", 200, "a", "b"))).station["here"]

    assert station.tracks == ("one", "two")
    assert {"a", "b"} in [set(route.uses) for route in station.routes]


def test_a_station_with_only_buffers_gets_a_line_from_its_furthest(tmp_path):
    buffer = '<bufferStop id="{}"/>'.format
    main = track("main", 2000, buffer("z"), buffer("y"), switch("a", 1500, outgoing="bay"))
    network = network_of(tmp_path, railml(main, track("bay", 400, "a", buffer("x"))))

    assert {(r.track, r.line_track, r.uses) for r in network.station["here"].routes} == {
        ("main", "z", ("a",)),
        ("bay", "z", ("a",)),
    }


def test_a_file_that_shows_only_lines_joins_them_at_their_places(tmp_path):
    def place(id):
        return f'<macroscopicNode ocpRef="{id}"/>'

    junction = '<crossSection id="{}" pos="4000" ocpRef="J"/>'.format
    text = railml(
        track("up", 9000, place("A"), place("B"), more=junction("x1")),
        track("down", 9000, place("A"), place("B"), more=junction("x2")),
        track("branch", 7000, place("J"), place("C")),
    )
    ocps = "".join(f'<ocp id="{id}"/>' for id in "AJBC")
    network = network_of(tmp_path, text.replace("</tracks>", f"</tracks><ocps>{ocps}</ocps>"))

    assert {line.id: (len(line.tracks), line.km) for line in network.lines} == {
        "A-J": (2, 4),
        "J-B": (2, 5),
        "J-C": (1, 7),
    }
    assert not network.station["J"].routes


def test_the_encoding_is_the_one_that_the_file_has(tmp_path):
    text = TWO_TRACKS.railml2()
    for data in (text.replace("UTF-8", "ISO-8859-1").encode("latin-1"), text.encode("utf-16")):
        assert network_of(tmp_path, data).station["M"].name == "Mölndal"


@pytest.mark.parametrize(
    ("version", "old", "new", "message"),
    [
        (2, 'ref="d0"', 'ref="gone"', 'line 8: switch "s0" is connected to "gone"'),
        (2, 'id="d0" ref="c0"', 'id="d0" ref="c1"', 'but that is connected to "c1"'),
        (2, 'id="s0" pos="3500"', 'id="s0" pos="9000"', '"s0" has pos 9000, which is not on its'),
        (2, 'id="s0" pos="3500"', 'id="s0" pos="NaN"', '"s0" has pos "NaN", which is not a number'),
        (2, 'id="s0" pos="3500"', 'id="s0"', 'switch "s0" has no pos'),
        (2, 'id="s1"', 'id="s0"', 'switch "s0" has the same id as the switch on line 8'),
        (2, 'ocpRef="m"', 'ocpRef="n"', 'crossSection "x1" refers to the ocp "n"'),
        (2, "trackEnd", "trackStop", 'track "t1" needs a trackBegin and a trackEnd'),
        (2, 'version="2.4"', 'version="1.1"', "only 2.x and 3.x"),
        (2, "railml", "html", 'is not railML: it starts with "html"'),
        (2, "</tracks>", "", "mismatched tag, inside tracks of line 3"),
        (2, "<railml ", '<!DOCTYPE r [<!ENTITY a "b">]><railml ', "declares entities"),
        (2, "<tracks>", "<a>" * 70, "nested more than 64 deep"),
        (3, 'elementB ref="k0"', 'elementB ref="k9"', '"rb0" joins the netElement "k9"'),
        (3, 'positionOnA="1"', 'positionOnA="2"', '"r0" needs a positionOnA of 0 or 1'),
        (3, '"Both"', '"Yes"', '"r0" needs a navigability'),
        (3, 'length="60"', 'length="-60"', 'netElement "k0" has a length below zero'),
        (3, 'netElementRef="n1_0"', 'netElementRef="n9"', '"s0" lies on the netElement "n9"'),
    ],
)
def test_a_broken_layout_names_the_element_and_the_cause(tmp_path, version, old, new, message):
    text = getattr(TWO_TRACKS, f"railml{version}")()

    with pytest.raises(InputError, match=re.escape(message)) as fault:
        imported(tmp_path, text.replace(old, new))
    assert "here.railml" in str(fault.value)
