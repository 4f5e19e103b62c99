"""Public layouts. The expected tracks and ways were read from plots of the sources."""

import datetime as dt

import pytest

from events.feeds.digitraffic import importer as digitraffic
from events.feeds.gtfs.importer import import_feed
from events.feeds.importing import Layout, write_import
from events.feeds.railml.importer import import_file
from events.feeds.trafikverket import importer as trafikverket
from events.feeds.trafikverket.stations import read_places
from infrastructure.area.review import review_area


@pytest.fixture
def layouts(shared):
    return shared / "data" / "layouts"


def checked(imported, folder):
    write_import(imported, folder, "source")
    assert not [text for text in review_area(folder).conflicts if text.startswith("no route")]
    return {station.label: station for station in imported.area.network.stations}


def test_askers_six_tracks_reach_only_their_own_lines_in_the_east(layouts, tmp_path):
    asker = checked(import_file(layouts / "asker.railml", Layout()), tmp_path)["asker"]
    east = {(r.track, r.line_track) for r in asker.routes if r.line == "asker-asker up"}

    assert east == {
        ("[t3]", "DBoutV"),
        ("[t1]", "DBoutV"),
        ("[t1]", "DBoutH"),
        ("[t1111]", "DBoutH"),
        ("[t10]", "ABoutV"),
        ("[t7]", "ABoutH"),
        ("[t12]", "ABoutH"),
    }
    assert len({name for route in asker.routes for name in route.uses}) == 17


def test_the_advanced_example_branches_at_cranz(layouts, tmp_path):
    imported = import_file(layouts / "advanced-example-3.2.xml", Layout())
    stations = checked(imported, tmp_path)
    lines = imported.area.network.lines_at["OC"]

    assert {line.other_end("OC"): len(line.tracks) for line in lines} == {
        "OAR": 1,
        "OFN": 1,
        "ODUN": 2,
    }
    assert stations["Funera"].tracks == ("1",)
    assert {r.track for r in stations["Cranz"].routes if "OFN" in r.line} == {"1", "3"}


def test_all_of_stadelhofens_trains_are_imported(layouts, tmp_path):
    imported = import_file(layouts / "stadelhofen-timetable.railml", Layout())
    checked(imported, tmp_path)

    assert len(imported.area.timetable.trains) == 50


def test_lunds_tracks_5_and_6_join_at_the_south_end(layouts, tmp_path):
    sweden = layouts.parent / "sweden"
    layout = Layout(via=["Stb", "Kgå"], map=layouts / "lund.osm.pbf")
    places = read_places(sweden / "train-stations.jsonl.gz")
    imported = trafikverket.import_file(next(sweden.glob("karlskrona*.gz")), layout, places)
    lund = checked(imported, tmp_path)["Lund C"]

    assert sorted(lund.platforms) == list("123456")
    assert {(r.track, "Kgå" in r.line) for r in lund.routes if "n1020221581" in r.uses} == {
        ("5", True),
        ("6", True),
    }


def test_helsinkis_outer_platforms_can_be_reached_at_once(layouts, tmp_path):
    day = min((layouts.parent / "digitraffic").glob("live-trains*"))
    layout = Layout(via=["HKI", "PSL"], map=layouts / "helsinki.osm.pbf")
    helsinki = checked(digitraffic.import_file(day, layout, {}), tmp_path)["HKI"]
    simplest = {r.track: set(r.uses) for r in sorted(helsinki.routes, key=lambda r: -len(r.uses))}

    assert helsinki.platforms == tuple(str(number) for number in range(19, 0, -1))
    assert simplest["1"].isdisjoint(simplest["19"])


def test_the_long_island_main_line_has_four_tracks_west_of_jamaica(layouts, tmp_path):
    layout = Layout(via=["Forest Hills", "Jamaica"], map=layouts / "lirr.geojson.gz")
    imported = import_feed(layouts.parent / "gtfs" / "lirr.zip", layout, dt.date(2025, 6, 4), 1)
    checked(imported, tmp_path)

    assert [len(line.tracks) for line in imported.area.network.lines] == [4, 4]
    assert imported.report()["layout"]["records"] == 1278
