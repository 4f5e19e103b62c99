"""What `check` finds and draws at the flat junction of examples/junction."""

import dataclasses
import json

from typer.testing import CliRunner

from dispatcher.cli.app import build_app
from infrastructure.area import read_area
from infrastructure.area.occupation import with_tracks
from infrastructure.area.review import review_area
from infrastructure.area.schematic import schematic
from tests.infrastructure.area.samples import save
from tests.infrastructure.area.test_routes import JUNCTION, NETWORK, TIMETABLE, TO_N


def crossing_at(time, network=NETWORK):
    """Train 1 leaves over the diamond at 08:11, and train 2 comes in over it at `time`."""
    timetable = TIMETABLE.replace("2,E,,08:10", "2,E,,08:00").replace("08:21,", f"{time},")
    return network, timetable


def conflicts(folder, network, timetable):
    return review_area(save(folder, network, timetable)).conflicts


def test_two_trains_cross_the_diamond_a_route_time_apart(tmp_path):
    assert conflicts(tmp_path, *crossing_at("08:13:30")) == []
    assert conflicts(tmp_path, *crossing_at("08:08:30")) == []
    assert conflicts(tmp_path, *crossing_at("08:13:29")) == [
        "08:13:29 J: train 2 takes x 149 s after train 1, within the route time of 150 s"
    ]


def test_a_second_route_round_the_diamond_is_taken(tmp_path):
    flyover = NETWORK.replace(TO_N, TO_N + ", " + TO_N.replace(', "x"', ""))

    assert conflicts(tmp_path, *crossing_at("08:10", flyover)) == []


def test_a_timetabled_track_that_no_route_reaches_is_a_conflict(tmp_path):
    timetable = TIMETABLE.replace("08:11,1", "08:11,2")

    assert conflicts(tmp_path, NETWORK, timetable) == [
        "no route leads from line W-J track 1 to J track 2, as train 1 must go",
        "no route leads from J track 2 to line J-N track 1, as train 1 must go",
    ]


def test_a_train_with_no_track_gets_one_that_its_routes_reach(tmp_path):
    rows = "2,E,,08:10,2026-03-02\n2,J,08:21,08:22,2026-03-02\n2,W,08:31,,2026-03-02\n"
    area = read_area(save(tmp_path, NETWORK, f"train,station,arrival,departure,date\n{rows}"))

    assert with_tracks(area).trains[0].calls[1].track == "2"


def test_a_schematic_joins_each_route_to_its_tracks_over_its_switches():
    drawing = schematic(read_area(JUNCTION).network, "J")
    switches = {switch.name: switch.at for switch in drawing.switches}
    tracks = {track.track: track for track in drawing.tracks}
    lines = {(track.section, track.track): track.start for track in drawing.line_tracks}

    assert len(set(switches.values())) == 3
    assert len(set(lines.values())) == len(drawing.routes) == 6
    for route in drawing.routes:
        own = tracks[route.track]
        assert route.points[0] == (own.start if route.line == "W-J" else own.end)
        assert route.points[-1] == lines[route.line, route.line_track]
        assert {switches[name] for name in route.uses} <= set(route.points)
    assert json.dumps(dataclasses.asdict(drawing))


def test_a_station_without_routes_is_drawn_with_a_way_from_each_track_to_each():
    drawing = schematic(read_area(JUNCTION).network, "W")

    assert [route.listed for route in drawing.routes] == [False] * 4
    assert not any(rail.known for rail in drawing.rails)


def test_check_draws_the_stations_that_have_routes(tmp_path):
    plot = tmp_path / "junction.svg"
    result = CliRunner().invoke(build_app(), ["check", str(JUNCTION), "--plot", str(plot)])

    assert "6 routes" in result.output
    assert "J: 6 routes" in plot.read_text()
    assert "W: no routes" not in plot.read_text()
