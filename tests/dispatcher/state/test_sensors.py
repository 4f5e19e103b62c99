import pytest

from benchmarks.sensors import DATE, score, sensor_day
from infrastructure.area import read_area
from tests.dispatcher.state.stories import EAST, Story, area_of, at


def sense(day, time, type, section, block=None, track="1", **fields):
    return day.tell(time, type, section=section, block=block, track=track, **fields)


@pytest.fixture
def day():
    """Train 1 is in the first of four blocks, of 150 s each."""
    day = Story(area_of(blocks=4))
    sense(day, "07:59", "occupy", "A")
    sense(day, "08:00", "occupy", "A-B", 1)
    sense(day, "08:00", "release", "A")
    return day


def test_anonymous_sensors_move_a_train_block_by_block(day):
    assert day.where("1") == ("A-B", 1, "1")
    sense(day, "08:02:30", "occupy", "A-B", 2)

    assert (day.where("1"), day.where("2")) == (("A-B", 2, "1"), None)


def test_a_release_stands_in_for_a_lost_occupy(day):
    sense(day, "08:02:30", "release", "A-B", 1)

    assert day.where("1") == ("A-B", 2, "1")


def test_a_gap_and_then_the_late_report(day):
    sense(day, "08:05", "occupy", "A-B", 3)
    sense(day, "08:02:40", "occupy", "A-B", 2)

    assert day.where("1") == ("A-B", 3, "1")
    assert day.train("1").past[2] == (at("08:02:40"), "1", True)
    assert not day.blocked


@pytest.mark.parametrize("time", ["08:00:20", "08:02:00"])
def test_a_flicker_leaves_the_train_where_it_is(day, time):
    sense(day, time, "release", "A-B", 1)
    sense(day, time[:-1] + "2", "occupy", "A-B", 1)

    assert (day.where("1"), day.train("1").reported) == (("A-B", 1, "1"), at("08:00"))
    assert not day.blocked


def test_a_flicker_within_one_second_does_too(day):
    sense(day, "08:02", "release", "A-B", 1)
    sense(day, "08:02", "occupy", "A-B", 1)

    assert (day.where("1"), day.blocked) == (("A-B", 1, "1"), ())


def test_a_repeat_changes_nothing(day):
    sense(day, "08:00", "occupy", "A-B", 1)
    sense(day, "08:00", "release", "A")

    assert (day.train("1").position, day.blocked) == (1, ())


@pytest.mark.parametrize("fields", [{}, {"train": "999"}])
def test_an_occupation_that_fits_no_train_blocks_the_track_until_it_clears(day, fields):
    sense(day, "08:01", "occupy", "B", track="2", **fields)
    situation = day.situation()
    assert [(b.section, b.track) for b in situation.blocked] == [("B", "2")]
    assert situation.alarms[-1].kind == "unexplained_occupation"

    sense(day, "08:03", "release", "B", track="2", **fields)
    assert (day.blocked, day.where("1")) == ((), ("A-B", 1, "1"))


def test_an_occupation_whose_release_came_first_blocks_nothing(day):
    sense(day, "08:01:05", "release", "B")
    sense(day, "08:01", "occupy", "B")

    assert not day.blocked


def test_the_track_that_clears_tells_which_of_two_trains_left():
    other = [(station, arrival, departure, "2") for station, arrival, departure, _ in EAST]
    day = Story(area_of({"1": EAST, "3": other}))
    sense(day, "07:59", "occupy", "A", track="1")
    sense(day, "07:59", "occupy", "A", track="2")
    sense(day, "08:00", "occupy", "A-B")
    assert day.where("1")[0] == "A-B"

    sense(day, "08:00:05", "release", "A", track="2")
    assert (day.where("1"), day.where("3")) == (("A", None, "1"), ("A-B", 1, "1"))


def test_a_follower_on_the_line_makes_up_for_a_lost_release():
    follower = [("A", None, "08:11", "2"), ("B", "08:21", None, "2")]
    starter = [("B", None, "08:11", "1"), ("C", "08:21", None, "1")]
    day = Story(area_of({"1": EAST, "3": follower, "5": starter}))
    sense(day, "07:59", "occupy", "A")
    sense(day, "08:00", "occupy", "A-B")
    sense(day, "08:00", "release", "A")
    sense(day, "08:10", "occupy", "B")
    sense(day, "08:10", "occupy", "A", track="2")
    sense(day, "08:11", "occupy", "A-B")
    sense(day, "08:11", "release", "A", track="2")
    sense(day, "08:12", "occupy", "B-C")

    assert [day.where(name) for name in "135"] == [("B-C", 1, "1"), ("A-B", 1, "1"), None]


def test_behind_a_train_that_is_hours_late_the_next_is_as_late():
    def train(hour, minute):
        return [("A", None, f"{hour}:{minute}", "1"), ("B", f"{hour + 1}:{minute}", None, "1")]

    day = Story(area_of({"1": train(8, "00"), "3": train(8, "10"), "5": train(9, "10")}))
    sense(day, "10:00", "occupy", "A", train="1")
    sense(day, "10:01", "occupy", "A-B", train="1")
    sense(day, "10:01", "release", "A", train="1")
    sense(day, "10:02", "occupy", "A")

    assert (day.where("3"), day.where("5")) == (("A", None, "1"), None)


def test_a_train_whose_set_has_not_set_out_is_not_the_one_that_appears():
    back = [("C", None, "08:30", "1"), ("A", "08:50", None, "1")]
    other = [("C", None, "08:35", "1"), ("B", "08:45", None, "1")]
    day = Story(area_of({"1": EAST, "2": back, "4": other}, fields={"1": {"next_train": "2"}}))
    sense(day, "08:34", "occupy", "C")

    assert (day.where("2"), day.where("4")) == (None, ("C", None, "1"))


def test_a_morning_of_faulty_anonymous_sensors_has_the_right_trains():
    area = read_area("karlskrona-malmo")
    reports = sensor_day(area, area.instant(DATE, 3 * 3600), area.instant(DATE, 6 * 3600), seed=0)
    result = score(area, reports, faulty=0.05, seed=0)

    assert result.reports > 2000
    assert result.right >= 0.99 * result.reports


def standing_at_b(names, line_is_watched):
    """Train 1 has come in from A. Whether B-C has a sensor shows as train 2 comes in from C."""
    day = Story()
    ways = [("1", names, ["A", "A-B", "B"]), ("2", {}, ["C", "B-C", "B"])][: 1 + line_is_watched]
    for step, time in enumerate(("07:59", "08:00", "08:10")):
        for track, fields, way in ways:
            tracks = track, "1", track
            sense(day, time, "occupy", way[step], track=tracks[step], **fields)
            if step:
                sense(day, time, "release", way[step - 1], track=tracks[step - 1], **fields)
    return day


@pytest.mark.parametrize("names", [{}, {"train": "1"}])
@pytest.mark.parametrize(
    ("cleared", "line_is_watched"), [("08:15", False), ("08:15", True), ("08:13", True)]
)
def test_a_train_that_is_cut_short_and_shunted_away_has_ended(names, cleared, line_is_watched):
    day = standing_at_b(names, line_is_watched)
    sense(day, cleared, "release", "B", **names)
    day.tell("08:15", "cancel", train="1", from_="B")

    train = day.train("1", "08:16")
    assert (train.run.steps[train.last].section, train.left) == ("B", at(cleared))


def test_one_that_left_before_onto_a_line_without_sensors_runs_to_the_next_station():
    day = standing_at_b({"train": "1"}, line_is_watched=False)
    sense(day, "08:13", "release", "B", train="1")
    day.tell("08:15", "cancel", train="1", from_="B")

    assert day.where("1") == ("B-C", 1, "1")
