import pytest

from events.feeds.digitraffic.changes import Changes
from events.feeds.digitraffic.tracking import Tracking, read_circuits, tracking_event
from events.feeds.digitraffic.trains import parse_train
from events.feeds.monitor import FeedMonitor
from models.errors import InputError
from tests.dispatcher.state.stories import area_of
from tests.events.feeds.digitraffic.trains import imported, stamp, train, unix
from tests.events.feeds.plans import after


@pytest.fixture
def area(tmp_path):
    return imported(tmp_path).area


def story(area, *versions):
    """The events of each version. The service must accept them all."""
    changes = Changes(area, FeedMonitor("test"))
    batches = [changes.events([parse_train(version)]) for version in versions]
    after(area, [event for batch in batches for event in batch])
    return batches


def kinds(batches):
    return [[event.type for event in batch] for batch in batches]


def test_only_what_a_version_adds_is_passed_on(area):
    first, second = train(actual=[3]), train(version=2, actual=[3, 14])

    assert kinds(story(area, first, first, second, first)) == [["departure"], [], ["arrival"], []]


def test_ids_are_the_same_after_a_restart_and_in_an_import(area, tmp_path):
    version = train(actual=[3, 14])

    assert story(area, version)[0] == imported(tmp_path, version).events


def test_a_revised_time_corrects_the_report_and_a_withdrawn_one_retracts_it(area):
    [first], [second], [third] = story(
        area, train(actual=[3]), train(version=2, actual=[4]), train(version=3)
    )

    assert (second.corrects, third.type, third.event) == (first.id, "retract", second.id)


def test_a_train_can_be_cancelled_restored_and_cancelled_again(area):
    versions = [train(version=n, cancelled=n != 3) for n in (1, 2, 3, 4)]
    batches = story(area, *versions)

    assert kinds(batches) == [["cancel"], [], ["lift"], ["cancel"]]
    assert batches[0][0].id != batches[3][0].id


def test_cancelled_rows_at_the_end_cut_the_train_short(area):
    [[cancel]] = story(area, train(rows={2: {"cancelled": True}, 3: {"cancelled": True}}))

    assert (cancel.start, cancel.to) == ("BBB", None)


def test_an_unknown_train_is_added_with_its_estimate(area):
    [[added, forecast]] = story(area, train(9, rows={0: {"liveEstimateTime": stamp(20)}}))

    assert [row.station for row in added.rows] == ["AAA", "BBB", "CCC"]
    assert (forecast.station, forecast.departure) == ("AAA", unix(20))


def occupation(section, minute, **fields):
    names = {"trainNumber": "1", "departureDate": "", "station": "BBB", "trackSection": section}
    return Tracking.model_validate(names | {"type": "OCCUPY", "timestamp": stamp(minute)} | fields)


def test_the_first_circuit_of_a_station_is_the_arrival(area):
    changes = Changes(area, FeedMonitor("test"))
    changes.events([parse_train(train(actual=[3]))])
    reports = occupation("a", 13), occupation("b", 14), occupation("a", 14, trainNumber="8")
    first, *others = (tracking_event(report, changes.trains, {}) for report in reports)

    assert (first.type, first.station, first.time) == ("arrival", "BBB", unix(13))
    assert others == [None, None]


def test_a_listed_circuit_is_a_sensor(area, tmp_path):
    path = tmp_path / "circuits.csv"
    path.write_text("station,track_section,section,track\nBBB,a,BBB,1\n")
    event = tracking_event(
        occupation("a", 13, type="RELEASE"), {}, read_circuits(path, area.network)
    )
    path.write_text("station,track_section,section,track\nBBB,a,BBB,7\n")

    assert (event.type, event.section, event.track, event.train) == ("release", "BBB", "1", None)
    with pytest.raises(InputError, match='line 2: BBB has no track "7"'):
        read_circuits(path, area.network)


def test_a_table_of_circuits_may_be_spelt_as_a_spreadsheet_saves_it(tmp_path):
    path = tmp_path / "circuits.csv"
    path.write_text("Station;Track_section;Section;Track;Block\nx;1;a;2.0;\nx;2;a-b;1.0;2.0\n")

    assert read_circuits(path, area_of(blocks=2).network) == {
        ("X", "1"): ("A", "2", None),
        ("X", "2"): ("A-B", "1", 2),
    }
