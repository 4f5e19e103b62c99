import pytest

from infrastructure.area import read_area, write_area
from infrastructure.area.cutting import corridor, split_area, stretch_within
from models.errors import InputError


@pytest.fixture(scope="module")
def whole():
    return read_area("karlskrona-malmo")


def test_a_corridor_has_a_boundary_where_a_line_was_cut(whole):
    network = corridor(whole.network, ["Karlskrona C", "rb"])

    assert [network.stations[end].id for end in (0, -1)] == ["Ck", "Rb"]
    assert len(network.lines) == len(network.stations) - 1
    assert network.station["Rb"].boundary


def test_a_train_that_leaves_and_comes_back_keeps_its_longest_part(whole):
    network = corridor(whole.network, ["Hm", "Lu"])

    assert stretch_within(network, ["Hm", "elsewhere", "Lu", "E", "Hö"]) == [2, 3, 4]
    assert stretch_within(network, ["Hm", "a halt", "Hö"]) == [0, 2]


def test_the_two_parts_share_out_every_run_over_a_line(whole, tmp_path):
    def runs(area):
        trains = area.timetable.trains
        return [(t.id, c.line, c.arrival, c.min_run) for t in trains for c in t.calls[1:]]

    for part in split_area(whole, ["Hässleholm"], ("north", "south")):
        write_area(part, tmp_path / part.name)
    north, south = read_area(tmp_path / "north"), read_area(tmp_path / "south")

    assert sorted(runs(north) + runs(south)) == sorted(runs(whole))
    assert north.network.station.keys() & south.network.station.keys() == {"Hm"}
    assert [part.network.station["Hm"].neighbour for part in (north, south)] == ["south", "north"]


@pytest.mark.parametrize(("at", "cause"), [("Tri", "not fall in two"), ("Hmm", "Did you mean")])
def test_a_border_that_divides_nothing_is_refused(whole, at, cause):
    with pytest.raises(InputError, match=cause):
        split_area(whole, [at], ("a", "b"))
