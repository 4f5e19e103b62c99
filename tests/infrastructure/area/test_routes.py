from pathlib import Path

import pytest

from infrastructure.area import Network, Route, read_area, write_area
from infrastructure.area.cutting import corridor
from infrastructure.builtin.enlarging import enlarge
from models.errors import InputError
from tests.infrastructure.area.samples import save

JUNCTION = Path(__file__).parents[3] / "examples" / "junction"
NETWORK = (JUNCTION / "network.toml").read_text()
TIMETABLE = (JUNCTION / "timetable.csv").read_text()
TO_N = '{ track = "1", line = "J-N", line_track = "1", uses = ["p1", "x"] }'


def changed(folder, old, new):
    assert old in NETWORK
    return read_area(save(folder, NETWORK.replace(old, new), TIMETABLE))


def test_no_way_differs_from_no_routes_listed():
    network = read_area(JUNCTION).network

    assert [r.uses for r in network.routes_between("J", "1", "J-N", "1")] == [("p1", "x")]
    assert network.routes_between("J", "1", "J-N", "2") == ()
    assert network.routes_between("N", "1", "J-N", "2") is None
    assert not network.reaches("J", "1", "J-N", "2")
    assert network.reaches("N", "1", "J-N", "2")


def test_several_routes_may_join_two_tracks(tmp_path):
    network = changed(tmp_path, TO_N, f"{TO_N}, {TO_N.replace('x', 'y')}, {TO_N}").network

    assert [r.uses[1] for r in network.routes_between("J", "1", "J-N", "1")] == ["x", "y"]


def test_routes_are_written_as_they_were_read(tmp_path):
    area = read_area(JUNCTION)
    write_area(area, tmp_path)

    assert read_area(tmp_path).network.model_dump() == area.network.model_dump()
    assert f"    {TO_N},\n" in (tmp_path / "network.toml").read_text()


def test_a_route_may_be_spelt_loosely(tmp_path):
    area = changed(tmp_path, TO_N, '{ Track = 1, LINE = " j-n", line-track = "01", uses = [7] }')

    assert area.network.station["J"].routes[4] == Route(
        track="1", line="J-N", line_track="1", uses=("7",)
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('{ track = "1"', '{ track = "3"', 'names track "3", but the tracks are 1, 2'),
        ("J-N", "N-J", "the lines that end there are W-J, J-E, J-N"),
        ('line_track = "1"', 'line_track = "9"', "the tracks of J-N are 1, 2"),
        ('line_track = "1",', "", "route 5: line_track is missing"),
        ("uses", "use", "Did you mean uses?"),
        ('["p1", "x"]', '"x"', "uses must be a list"),
        ('["p1", "x"]', str(list(range(201))), "limit of 200"),
    ],
)
def test_a_faulty_route_is_named_with_its_line(tmp_path, old, new, cause):
    with pytest.raises(InputError) as fault:
        changed(tmp_path, TO_N, TO_N.replace(old, new))

    assert str(fault.value).startswith(f"{tmp_path / 'network.toml'}, line 18: ")
    assert cause in str(fault.value)


@pytest.mark.parametrize("old", ['id = "N"', 'to = "N"'])
def test_a_fault_next_door_is_not_blamed_on_the_routes(tmp_path, old):
    with pytest.raises(InputError) as fault:
        changed(tmp_path, old, f"{old}\nclear_time = -1")

    assert "route" not in str(fault.value).replace(str(tmp_path), "")


def test_a_network_made_in_python_is_checked_too():
    fields = read_area(JUNCTION).network.model_dump()

    with pytest.raises(ValueError, match='names line "J-N"'):
        Network(**fields | {"lines": fields["lines"][:2]})


def test_a_station_without_routes_dumps_as_in_the_first_release():
    assert (
        not {"routes", "route_time"} & read_area(JUNCTION).network.stations[0].model_dump().keys()
    )


def test_a_corridor_keeps_the_routes_of_its_lines():
    junction = corridor(read_area(JUNCTION).network, ["W", "N"]).station["J"]

    assert [route.line for route in junction.routes] == ["W-J", "W-J", "J-N", "J-N"]
    assert junction.route_time == 150


def test_each_copy_of_an_area_has_its_own_routes():
    network = enlarge(read_area(JUNCTION), 2, joints=["E"]).network

    assert network.routes_between("J.2", "2", "J-E.2", "2")[0].uses == ("p2", "x")
