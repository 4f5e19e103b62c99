import gzip
import re
import sys
from itertools import pairwise

import osmium
import pytest

from events.feeds.layouts import with_timetabled_moves
from infrastructure.area import Area, Line, Network, Row, Station, Timetable, Train, complete_calls
from infrastructure.area.moves import missing_moves
from infrastructure.layout.osm.overlay import overlay
from models.errors import InputError
from tests.infrastructure.layout.ladders import Drawing, Ladder, position

RAIL = {"railway": "rail"}
TWO_TRACKS = Ladder(2, ((-500, 1, 2), (500, 2, 1)))


def draft(*ids):
    stations = [Station(id=id, km=km, tracks=("1", "2")) for km, id in enumerate(ids)]
    lines = [Line(start=a, end=b, tracks=("1", "2")) for a, b in pairwise(ids)]
    return Network(stations=stations, lines=lines)


def laid(folder, content, base=None, **places):
    """By default the map has M, and leads west to W and east to E, far beyond its edge."""
    path = folder / "map"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    places = places or {"W": -20_000, "M": 0, "E": 20_000}
    positions = {id: position(x) for id, x in places.items() if x is not None}
    return overlay(path, base or draft(*places), positions, revise=True)


def pairs(network, station, line):
    return {(r.track, r.line_track) for r in network.station[station].routes if r.line == line}


@pytest.mark.parametrize("seed", range(25))
def test_the_routes_are_the_ways_that_trying_every_crossover_finds(tmp_path, seed):
    ladder = Ladder.random(seed)
    routes = laid(tmp_path, ladder.drawing().overpass()).network.station["M"].routes
    possible = {
        (str(row), line, str(last), tuple(f"n{1000 + n}" for n in uses))
        for row in ladder.rows
        for line in ("W-M", "M-E")
        for last, uses in ladder.ways(row, line == "M-E")
    }

    assert {(r.track, r.line, r.line_track, r.uses) for r in routes} <= possible
    assert {(r.track, r.line, r.line_track) for r in routes} == {way[:3] for way in possible}


def test_every_format_gives_the_same_routes(tmp_path):
    drawing = TWO_TRACKS.drawing()
    for node in range(1000, 1004):
        drawing.nodes[node][2]["railway"] = "switch"
    (tmp_path / "a.osm").write_text(drawing.xml())
    with osmium.SimpleWriter(tmp_path / "a.osm.pbf") as writer:
        for entity in osmium.FileProcessor(tmp_path / "a.osm"):
            writer.add(entity)
    texts = [drawing.xml(), drawing.overpass(), drawing.geojson()]
    files = [
        *texts,
        *(gzip.compress(t.encode()) for t in texts),
        (tmp_path / "a.osm.pbf").read_bytes(),
    ]
    first, *others = (laid(tmp_path, content).network.station["M"].routes for content in files)

    assert len(first) == 6
    assert all(routes == first for routes in others)


def test_a_line_between_two_stations_on_the_map_is_measured(tmp_path):
    drawing = Ladder(2, ()).drawing()
    signal = {
        "railway": "signal",
        "railway:signal:main": "yes",
        "railway:signal:direction": "forward",
    }
    drawing.nodes |= {x + 9000: (x, -5, signal) for x in (-2800, -1000, 1000, 2500)}
    drawing.ways[0][0][1:1] = [6200, 8000, 10_000, 11_500]
    line = laid(tmp_path, drawing.xml(), A=-3000, B=3000).network.line["A-B"]

    assert (line.km, line.speed, line.blocks, line.tracks) == (6, 161, 3, ("1", "2"))
    assert line.usual_way == {"1": "B", "2": "A"}


@pytest.mark.parametrize(("tags", "count"), [({}, 2), ({"railway": "switch"}, 4)])
def test_four_ways_at_a_node_are_a_diamond_unless_it_is_a_switch(tmp_path, tags, count):
    corners = [(-4000, 3), (400, 3), (600, -3), (4000, -3)]
    nodes = {i: (x, y, {}) for i, (x, y) in enumerate(corners, 1)}
    nodes |= {i: (x, -y, {}) for i, (x, y) in enumerate(corners, 5)} | {9: (500, 0, tags)}
    drawing = Drawing(nodes, [([1, 2, 9, 3, 4], RAIL), ([5, 6, 9, 7, 8], RAIL)])
    found = pairs(laid(tmp_path, drawing.xml()).network, "M", "M-E")

    assert {("A", "2"), ("B", "1")} <= found
    assert len(found) == count


def test_a_map_that_ends_in_the_throat_forbids_nothing_beyond_its_edge(tmp_path):
    drawing = TWO_TRACKS.drawing()
    del drawing.nodes[11], drawing.nodes[21]
    result = laid(tmp_path, drawing.xml())

    assert pairs(result.network, "M", "M-E") == {(a, b) for a in "12" for b in "12"}
    assert pairs(result.network, "M", "W-M") == {("1", "1"), ("2", "1"), ("2", "2")}
    assert "GUESS routes to M-E" in result.network.station["M"].note


def test_trams_and_yards_beside_a_station_are_not_its_tracks(tmp_path):
    drawing = TWO_TRACKS.drawing()
    drawing.nodes |= {1: (-900, 0, {}), 2: (900, 0, {}), 3: (-400, -15, {}), 4: (400, -15, {})}
    drawing.ways += [
        ([1, 2], {"railway": "tram"}),
        ([1001, 3, 4, 1002], RAIL | {"service": "yard"}),
    ]
    result = laid(tmp_path, drawing.xml())

    assert result.network.station["M"].tracks == ("1", "2")
    assert "OpenStreetMap contributors" in result.network.note


def test_a_station_with_no_position_is_found_by_its_code_and_has_its_platform(tmp_path):
    drawing = TWO_TRACKS.drawing()
    drawing.nodes |= {1: (0, 20, {"railway": "station", "railway:ref": "m"})}
    drawing.nodes |= {2: (-100, -14, {}), 3: (100, -14, {})}
    drawing.ways.append(([2, 3], {"railway": "platform"}))
    result = laid(tmp_path, drawing.xml(), W=None, M=None, E=None)

    assert result.network.station["M"].platforms == ("2",)
    assert any("which end" in note for note in result.notes)


def test_a_drafted_line_that_skips_a_station_is_dropped(tmp_path):
    base = draft("A", "M", "B")
    base = base.revised(lines=(*base.lines, Line(start="A", end="B", tracks=("1",))))
    network = laid(tmp_path, TWO_TRACKS.drawing().xml(), base, A=-3000, M=0, B=3000).network

    assert list(network.line) == ["A-M", "M-B"]


def test_a_move_that_the_timetable_has_and_the_map_lacks_is_believed(tmp_path):
    network = laid(tmp_path, Ladder(2, ()).drawing().xml(), A=-3000, B=3000).network
    rows = [Row("A", departure=600, track="1"), Row("B", arrival=900, track="2")]
    train = Train(id="7", calls=complete_calls(network, rows))
    area, notes = with_timetabled_moves(Area(network, Timetable(trains=(train,))))

    assert list(missing_moves(network, train))
    assert not list(missing_moves(area.network, train))
    assert notes == ["GUESS: routes that trains need and the layout lacks: 1 at B."]


def test_without_osmium_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "osmium", None)

    with pytest.raises(InputError, match=re.escape("rail-dispatcher[osm]")):
        laid(tmp_path, TWO_TRACKS.drawing().xml())
    assert laid(tmp_path, TWO_TRACKS.drawing().geojson()).network.station["M"].routes


@pytest.mark.parametrize(
    ("format", "old", "new", "message"),
    [
        ("xml", "</osm>", "", "is damaged"),
        ("xml", '"rail"', '"tram"', "has no way with railway=rail"),
        ("xml", '<node id="', '<node id="7', "its ways have no nodes"),
        ("xml", 'lat="-0', 'lat="-5', "covers none of the 3 stations"),
        ("xml", "<osm ", '<!DOCTYPE o [<!ENTITY a "b">]><osm ', "entities"),
        ("overpass", '"lon"', '"lng"', "element 5 (\"10\") cannot be read: it has no 'lon'"),
        ("overpass", '"elements"', '"remark": "runtime error", "elements"', "is incomplete"),
        ("geojson", "[[-0.", "[[-900.", 'feature 1 ("way/1") cannot be read'),
        ("geojson", '"features"', '"things"', "has neither"),
    ],
)
def test_a_broken_map_names_the_cause(tmp_path, format, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        laid(tmp_path, getattr(TWO_TRACKS.drawing(), format)().replace(old, new))
