import json
import random
from contextlib import suppress

from events.feeds.digitraffic.importer import import_file
from events.feeds.importing import Layout, write_import
from infrastructure.area import read_area
from models.errors import InputError
from tests.damage import damaged
from tests.events.feeds.digitraffic.trains import imported, train, unix


def test_times_become_local_and_actual_times_become_events(tmp_path):
    result = imported(tmp_path, train(actual=[3, 14]))
    calls = result.area.timetable.trains[0].calls

    # 06:00 UTC is 08:00 in Finland in winter, and 600 s less 5% is 570.
    assert (calls[0].departure, calls[1].min_run, calls[1].track) == (8 * 3600, 570, "1")
    assert [(e.type, e.station, e.time) for e in result.events] == [
        ("departure", "AAA", unix(3)),
        ("arrival", "BBB", unix(14)),
    ]


def test_every_record_is_accounted_for(tmp_path):
    odd = [train(1, version=0), train(2, deleted=True), train(3, departureDate="soon"), 7]
    report = imported(tmp_path, train(), *odd).report()

    assert (report["records"], report["used"]) == (5, 1)
    assert report["left_out_because"] == {
        "a repeat, or an older version, of another train": ["record 2: train 1"],
        "marked as deleted": ["record 3: train 2"],
        "departureDate cannot be read": ["record 4"],
        "not a valid JSON object": ["record 5"],
    }


def test_a_corridor_keeps_the_part_of_each_train_that_is_in_it(tmp_path):
    result = imported(tmp_path, train(actual=[3, 14]), layout=Layout(via=["BBB", "CCC"]))

    assert [call.station for call in result.area.timetable.trains[0].calls] == ["BBB", "CCC"]
    assert [event.station for event in result.events] == ["BBB"]


def test_a_damaged_file_is_refused_or_gives_an_area_that_opens(tmp_path):
    lines = "".join(f"{json.dumps(train(n, actual=[3]))}\n" for n in (1, 2)).encode()
    rng, opened = random.Random(1), 0
    for _ in range(150):
        (tmp_path / "in").write_bytes(damaged(lines, rng))
        result = None
        with suppress(InputError):
            found = import_file(tmp_path / "in", Layout(), {})
            write_import(found, tmp_path / "area", "in")
            result = found
        if result:
            assert read_area(tmp_path / "area").timetable.trains == result.area.timetable.trains
            opened += 1
    assert opened > 50


def test_numbers_and_codes_are_read_however_they_are_spelt(tmp_path):
    odd = train(1.0, rows={1: {"stationShortCode": "bbb"}})

    assert imported(tmp_path, odd).area == imported(tmp_path, train(1)).area


def test_importing_again_does_not_lose_a_corrected_draft(tmp_path):
    result, network = imported(tmp_path), tmp_path / "area/network.toml"
    write_import(result, network.parent, "trains")
    corrected = network.read_text().replace("clear_time = 15", "clear_time = 20")
    network.write_text(corrected)
    for _ in range(2):
        write_import(result, network.parent, "trains")

    assert (tmp_path / "area/network.toml.old").read_text() == corrected
