from dataclasses import replace

import pytest

from infrastructure.area import Row, Timetable, Train, complete_calls
from tests.dispatcher.state.stories import Story, area_of, clock


def junction():
    """Train 1 runs through C to D. Train 3 turns off there, out of the area."""
    area = area_of(stations="ABCD")
    ways = {
        "1": [Row("B", None, clock("08:00")), Row("D", clock("08:20"), None)],
        "3": [
            Row("A", None, clock("09:00")),
            Row("B", clock("09:10"), clock("09:11")),
            Row("C", clock("09:20"), None, stop=False),
        ],
    }
    trains = [Train(id=id, calls=complete_calls(area.network, rows)) for id, rows in ways.items()]
    return replace(area, timetable=Timetable(trains=trains))


@pytest.mark.parametrize("is_watched", [True, False])
def test_a_train_is_missed_at_its_exit_only_if_the_feed_reports_there(is_watched):
    story = Story(junction())
    story.tell("08:00", "departure", train="1", station="B")
    if is_watched:
        story.tell("08:10", "arrival", train="1", station="C")
    story.tell("08:20", "arrival", train="1", station="D")
    story.tell("09:11", "departure", train="3", station="B")

    train = story.train("3", "09:45")

    assert (train is not None and train.stale) == is_watched
