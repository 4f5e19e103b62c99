"""A, B and C lie 10 km apart, on a level line. The freight train is that of `samples`."""

import datetime as dt

import pytest

from infrastructure.area import read_area, write_area
from infrastructure.area.cutting import split_area
from infrastructure.area.dynamics import STRANDED
from infrastructure.area.review import review_area
from infrastructure.running.driving import Drive
from infrastructure.traffic import Calendar, RunKey
from models.errors import InputError
from tests.infrastructure.running.test_railtoolkit import STOCK

ORE = """\
[[rolling_stock]]
id = "ore"
categories = ["freight"]
mass = 1000
length = 400
max_speed = 72
tractive_effort = 100
braking = 0.25
rotating_mass = 1
resistance = [0, 0, 0]
"""
NETWORK = f"""\
timezone = "UTC"
{ORE}
[[stations]]
id = "A"
km = 0
tracks = ["1", "2"]

[[stations]]
id = "B"
km = 10
tracks = ["1", "2"]
stop_penalty = 33

[[stations]]
id = "C"
km = 20
tracks = ["1", "2"]

[[lines]]
from = "A"
to = "B"
tracks = ["1"]
blocks = 2

[[lines]]
from = "B"
to = "C"
tracks = ["1"]
"""
TIMETABLE = """\
train,station,arrival,departure,min_run,category,rolling_stock
1,A,,08:00,,,Ore
1,C,08:38,,,,
2,C,,09:00,,freight,
2,B,09:12,09:14,,,
2,A,09:26,,700,,
3,A,,10:00,,,
3,C,10:20,,,,
"""
PATH = """\
paths:
  - id: main
    characteristic_sections: [[-2000, 100, 0], [12000, 36, 2], [15000, 100, 0], [25000, 100, 0]]
"""


@pytest.fixture
def folder(tmp_path):
    def write(network=NETWORK, timetable=TIMETABLE):
        files = {"network.toml": network, "timetable.csv": timetable}
        for name, text in (files | {"timber.yaml": STOCK, "main.yaml": PATH}).items():
            (tmp_path / name).write_text(text)
        return tmp_path

    return write


def run_of(area, train, day=2):
    return Calendar(area).run(RunKey(train, dt.date(2026, 3, day)))


def test_running_times_block_times_and_length_follow_from_the_stock(folder):
    run = run_of(read_area(folder()), "1")

    assert [step.min_time for step in run.steps[1:-1]] == [350, 250, 0, 540]
    assert run.arrival(1) - run.departure(0) == 1200  # twice the least time, as for the whole run
    assert run.train.length == 400


def test_a_stated_min_run_holds_and_a_train_without_stock_keeps_its_timetable(folder):
    area = read_area(folder())

    assert [call.min_run for call in run_of(area, "2").calls] == [0, 640, 700]
    assert [step.min_time for step in run_of(area, "3").steps[1:-1]] == [300, 300, 0, 600]


def test_each_train_loses_its_own_time_by_an_unplanned_stop(folder):
    area = read_area(folder())
    losses = {name: [*map(run_of(area, name).stop_loss, range(6))] for name in "123"}

    assert losses["1"] == [0, 140, 140, 140, 0, 0]
    assert losses["2"] == [0, 0, 0, 140, 0, 0]
    assert losses["3"] == [0, 0, 0, 33, 0, 0]


def test_a_stop_on_a_bank_where_it_cannot_start_again_strands_it(folder):
    bank = "blocks = 2\nprofile = [[0, 100, 0], [9000, 100, 15]]"

    assert (
        run_of(read_area(folder(NETWORK.replace("blocks = 2", bank))), "1").stop_loss(3) == STRANDED
    )


def test_a_train_that_passes_a_boundary_comes_in_at_speed(folder):
    network = NETWORK.replace("km = 0", "km = 0\nboundary = true\nplatforms = []")

    assert run_of(read_area(folder(network)), "1").calls[1].min_run == 500


def test_nothing_is_driven_again_once_the_area_is_read(folder, monkeypatch):
    area = read_area(folder())
    monkeypatch.delattr(Drive, "_drive")

    assert [run_of(area, "1", day).stop_loss(3) for day in (2, 3)] == [140, 140]


def test_files_of_railtoolkit_give_stock_and_a_stretch_of_a_path(folder):
    timber = '[[rolling_stock]]\nid = "timber"\nfile = "timber.yaml"\nmax_speed = 70\n'
    network = read_area(folder(f'{NETWORK}profile = "main.yaml"\n{timber}')).network

    assert (network.stock["timber"].mass, network.stock["timber"].max_speed) == (400, 70)
    assert network.line["B-C"].profile == ((0, 100, 0), (2000, 36, 2), (5000, 100, 0))


def test_an_area_is_written_and_split_with_its_stock_and_profiles(folder, tmp_path):
    area = read_area(folder(f'{NETWORK}profile = "main.yaml#main"\n'))
    write_area(area, tmp_path / "copy")
    copy = read_area(tmp_path / "copy")

    assert (copy.network, copy.timetable) == (area.network, area.timetable)
    assert ",640," not in (tmp_path / "copy" / "timetable.csv").read_text()
    assert run_of(split_area(area, ["B"], ("west", "east"))[1], "1").stock.id == "ore"


def test_an_area_without_stock_does_not_read_the_column(folder):
    area = read_area(folder(NETWORK.replace(ORE, "")))

    assert "rolling_stock" not in area.network.model_dump_json() + area.timetable.model_dump_json()
    assert run_of(area, "1").calls[1].min_run == 1140


def test_check_warns_of_times_that_the_stock_cannot_keep(folder):
    review = review_area(
        folder(timetable=TIMETABLE.replace("700", "600").replace("08:38", "08:18"))
    )

    assert review.warnings == [
        "train 1 has 1080 s from A to C, but its min_run is 1140 s",
        "train 2 has min_run 600 s from B to A, but needs 640 s",
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mass = 1000", "mass = 1000000", 'line 5: rolling stock "ore": mass is "1000000"'),
        ("mass = 1000", "", 'line 2: rolling stock "ore": mass is missing'),
        ("braking", "breaking", "line 9: .* Did you mean braking"),
        ("[0, 0, 0]", "[0, 0]", "line 11: .* resistance must be three numbers"),
        ("effort = 100", "effort = [0, 100]", "line 8: .* pairs of km/h and kN"),
        ("effort = 100", "effort = [[0, 100000]]", "entry 1 of tractive_effort has .100000"),
        (
            "braking = 0.25",
            'file = "timbre.yaml"',
            "line 9: .* no file .* Did you mean timber.yaml",
        ),
        (ORE, ORE + ORE, 'line 12: two kinds of rolling stock have the category "freight"'),
        ('id = "ore"', 'id = "ores"', 'csv, line 2: train 1 has rolling_stock "Ore", .* "ores"'),
        ("km = 20", "", "csv, line 3: train 1 .* the length of B-C is unknown"),
        ("blocks = 2", "profile = [[5, 80, 0]]", "profile must begin at 0 metres"),
        ("blocks = 2", "profile = [[0, 80, 0], [12000, 80, 0]]", "the line is 10000 m long"),
        ("blocks = 2", 'km = 3\nprofile = "main.yaml"', "but the line is 3 km long"),
        ("blocks = 2", "profile = [[0, 80, 12]]", "line 3: train 1 stalls .* on A-B, 0 m after A"),
    ],
    ids=range(14),
)
def test_a_fault_is_named_with_its_place(folder, old, new, message):
    with pytest.raises(InputError, match=message):
        read_area(folder(NETWORK.replace(old, new)))
