"""What is written reads back, and what is damaged is refused cleanly."""

import csv
import datetime as dt
import io
import random
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from infrastructure.area import (
    Area,
    Connection,
    Line,
    Network,
    Row,
    Station,
    Timetable,
    Train,
    complete_calls,
    read_area,
    write_area,
)
from infrastructure.area.reading import cells
from infrastructure.area.review import review_area
from models.errors import InputError
from tests.damage import damaged
from tests.infrastructure.area.samples import NETWORK, TIMETABLE, save

names = st.text("aö1=+-@'\"#,;\\. ", min_size=1, max_size=4).filter(lambda n: n == n.strip())
durations = st.integers(0, 900)
possible_runs = st.integers(100, 900)


@st.composite
def networks(draw):
    ids = draw(st.lists(names, min_size=2, max_size=4, unique=True))
    tracks = tuple(draw(st.lists(names, min_size=1, max_size=2, unique=True)))
    stations = [
        Station(id=name, km=1.125 * n, tracks=tracks, extra_time={tracks[0]: n}, note="A guess.")
        for n, name in enumerate(ids)
    ]
    lines = [
        Line(id=f"line {n}", start=ids[n], end=ids[n + 1], tracks=tracks, blocks=n + 1)
        for n in range(len(ids) - 1)
    ]
    return Network(name=draw(names), stations=stations, lines=lines)


@st.composite
def trains(draw, network, train_id):
    stations = draw(st.permutations(network.stations))[: draw(st.integers(1, 3))]
    clock, rows = draw(st.integers(0, 90_000)), []
    for station in stations:
        arrival = clock = clock + draw(durations)
        departure = clock = clock + draw(durations)
        times = draw(st.sampled_from([(arrival, departure), (arrival, None), (None, departure)]))
        track = draw(st.none() | st.sampled_from(station.tracks))
        minimums = draw(st.tuples(st.none() | possible_runs, st.none() | durations))
        rows.append(Row(station.id, *times, track, draw(st.booleans()), *minimums))
    return Train(
        id=train_id,
        calls=complete_calls(network, rows),
        date=draw(st.none() | st.dates(dt.date(2000, 1, 1), dt.date(2100, 1, 1))),
        weight=draw(st.sampled_from([0, 1, 1.125, 2.5])),
        category=draw(st.none() | names),
    )


@settings(max_examples=60)
@given(st.data())
def test_a_written_area_reads_back_equal_and_holds_no_formula(tmp_path, data):
    network = data.draw(networks())
    ids = data.draw(st.lists(names, max_size=3, unique=True))
    timetable = Timetable(trains=[data.draw(trains(network, name)) for name in ids])

    write_area(Area(network, timetable), tmp_path)
    read = read_area(tmp_path)

    assert read.network.model_dump() == network.model_dump()
    assert read.timetable.trains == timetable.trains
    with (tmp_path / "timetable.csv").open(encoding="utf-8") as file:
        assert not [c for row in csv.reader(file) for c in row if c.startswith(tuple("=+-@"))]


def test_connections_are_read_and_written(tmp_path):
    text = "From train;To train;Station;Price\nic1;2;Sölvesborg;900\n"
    area = read_area(save(tmp_path / "typed", connections=text))
    write_area(area, tmp_path / "written")

    expected = (Connection(from_train="IC1", to_train="2", station="Sög", price=900),)
    assert read_area(tmp_path / "written").timetable.connections == expected


@given(st.text("0123456789:.,-/ eap²٣", max_size=12))
def test_a_cell_is_parsed_or_refused_in_words(text):
    for parse in (cells.parse_clock, cells.parse_date, cells.parse_seconds, cells.parse_number):
        try:
            parse(text)
        except ValueError as error:
            assert str(error).startswith("is ")


def workbook():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for line in TIMETABLE.splitlines():
        book.active.append(line.split(","))
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(
    ("file", "sound", "runs"),
    [
        ("network", NETWORK.encode(), 300),
        ("timetable", TIMETABLE.encode(), 300),
        ("timetable", workbook(), 40),
        (
            "connections",
            b"from_train,to_train,station,price,date\nIC1,2,S\xf6g,5,2026-03-14\n",
            100,
        ),
    ],
    ids=["network", "timetable", "workbook", "connections"],
)
def test_damaged_files_give_only_clean_refusals(tmp_path, file, sound, runs):
    rng, accepted = random.Random(1), 0
    for _ in range(runs):
        with suppress(InputError):
            review_area(save(tmp_path, **{file: damaged(sound, rng)}))
            accepted += 1

    assert accepted < runs
