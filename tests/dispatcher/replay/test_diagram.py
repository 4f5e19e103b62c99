import re

import pytest

from dispatcher.replay.report.diagram import Diagram, Scene
from dispatcher.replay.report.stories import stations_shown
from dispatcher.replay.trips import Passing, Trip
from infrastructure.area import read_area

TRIP = Trip(1, tuple(Passing(name, *[600 * at] * 4) for at, name in enumerate("BCDEFG")))


@pytest.mark.parametrize(
    ("place", "shown"),
    [("EF", "DEFG"), ("C", "BCDEFG"), ("GH", "DEFGH"), ("AB", "ABCDEFG")],
)
def test_the_way_shown_reaches_the_incident(place, shown):
    assert "".join(stations_shown(TRIP, 1800, 2400, tuple(place))) == shown


def test_the_place_is_named_and_shaded_however_crowded_the_line_is():
    network = read_area("karlskrona-malmo").network
    names = list(network.station)
    for line in network.line.values():
        scene = Scene(names, 0, 3600, [], (line.start, line.end))
        figure = Diagram(network, scene).figure("", {})
        named = set(re.findall(r'class="place">([^<]+)</text>', figure))
        assert named == {network.station[end].label[:19] for end in scene.place}
        assert "<rect" in figure
