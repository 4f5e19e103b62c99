"""Timetables as planners keep them, on a single line of five stations."""

import re
from pathlib import Path

import openpyxl
import pytest

from infrastructure.area import read_area, write_area
from infrastructure.area.review import review_area
from models.errors import InputError
from tests.infrastructure.area.samples import HEADER, save

VALLEY = Path(__file__).parent / "valley"
NETWORK = (VALLEY / "network.toml").read_text(encoding="utf-8")
NO_KM = re.sub(r"km = .*\n", "", NETWORK)
CLEAN = (VALLEY / "clean.csv").read_text(encoding="cp1252")
HEADINGS = "Train;Station;Arrival;Departure;Track;Min run;Next train"
IN_MINUTES = CLEAN.replace(";480;", ";8;")
NAMED_ONCE = re.sub(r"(?m)^\d+(?=;\w+;\d)", "", CLEAN)
RUN = "7,Al,,08:00\n7,Bj,08:10,08:11\n7,Ce,08:21,"


@pytest.fixture
def read(tmp_path):
    def trains(timetable, network=NETWORK, **files):
        return read_area(save(tmp_path, network, timetable, **files)).timetable.trains

    return trains


def case(name):
    return (VALLEY / name).read_bytes()


FORMS = {
    **{name: case(name) for name in ("numbers-with-a-point.csv", "short-headings.csv")},
    "merged cells": case("merged-cells.xlsx"),
    "merged cells, saved as CSV": NAMED_ONCE,
    "ditto marks": NAMED_ONCE.replace("\n;", "\n〃;"),
    "one number with decimals": CLEAN.replace("101;Cedersund", "101,00;Cedersund"),
    "minutes, said so": IN_MINUTES.replace("Min run", "Min run (min)"),
    "minutes in words": IN_MINUTES.replace("Min run", "Min. running time in minutes"),
    **{
        headings: CLEAN.replace(HEADINGS, headings)
        for headings in (
            "Train #;Location;Arr.;Dep.;Plat.;Min run [s];Forms",
            "Tågnr;Trafikplats;Ank;Avg;Spår;min_run;Nästa tåg",
            "Zug-Nr.;Bahnhof;an;ab;Gleis;Min run;Folgezug",
        )
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_it_reads_as_the_clean_file(read, form):
    clean = read(CLEAN)

    assert (clean[0].id, clean[0].next_train, clean[0].calls[1].min_run) == ("101", "104", 480)
    assert read(FORMS[form]) == clean


def test_any_merged_cell_counts_on_each_of_its_rows(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append([*HEADER.split(","), "track"])
    for row in ([], [7, "Al", None, "8:00", 2], [None, "Bj", "8:10"], [8, "Bj", "9:00"]):
        book.active.append(row)
    for cells in ("A1:A2", "A3:A4", "E3:E4"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "book.xlsx")

    trains = read((tmp_path / "book.xlsx").read_bytes())
    assert [[call.track for call in train.calls] for train in trains] == [["2", "2"], [None]]


def test_a_date_on_the_first_row_alone_is_the_trains(read):
    (dated,) = read(f"{HEADER},date\n7,Al,,8:00,2026-03-02\n7,Bj,8:10,")
    sorted_by_time = "7,Al,,8:00,2026-03-02\n7,Al,,8:01\n7,Bj,8:10,,2026-03-02\n7,Bj,8:11,"

    assert (str(dated.date), len(dated.calls)) == ("2026-03-02", 2)
    assert [len(train.calls) for train in read(f"{HEADER},date\n{sorted_by_time}")] == [2, 2]


def test_one_missing_number_is_not_taken_from_the_train_above(read):
    with pytest.raises(InputError, match="line 8: train is empty"):
        read(CLEAN.replace("102;Enånger", ";Enånger"))


@pytest.mark.parametrize(
    "cell", ["#DIV/0!", "#REF!", "#VÄRDEFEL!", "#N/A", "Err:502", "NaN", "N/A", "-", "1.01E+05"]
)
def test_what_cannot_be_a_train_is_a_fault_unless_it_is_marked_as_text(read, tmp_path, cell):
    timetable = case("error-cell.csv").decode()
    with pytest.raises(InputError, match=f'line 2: train "{re.escape(cell)}" is'):
        read(timetable.replace("#DIV/0!", cell))

    trains = read(timetable.replace("#DIV/0!", f"'{cell}"))
    write_area(read_area(tmp_path), tmp_path / "written")
    assert trains[0].id == cell
    assert read_area(tmp_path / "written").timetable.trains == trains


def test_a_number_with_a_thousands_comma_is_the_number(read):
    first, formed = read(f'{HEADER},next_train\n7,Al,8:00,,"1,036"\n"1,036.00",Al,,9:00')

    assert (first.next_train, formed.id) == ("1036", "1036")


def test_names_that_only_look_odd_are_kept(read):
    names = ["7.0", "7.1", "Nat", "1E05", "007", "#12"]
    rows = (f"{name},Al,,{hour}:00" for hour, name in enumerate(names, 8))

    assert [train.id for train in read("\n".join([HEADER, *rows]))] == names


@pytest.mark.parametrize("network", [NETWORK, NO_KM], ids=["km", "no km"])
def test_a_column_in_minutes_is_one_fault_that_names_the_unit(read, network):
    with pytest.raises(InputError, match=r"^\S+, line 4: min_run 8 is read as seconds.*minutes"):
        read(case("min-run-in-minutes.csv"), network)


@pytest.mark.parametrize(
    ("timetable", "message"),
    [
        (CLEAN.replace("06:22;1;480", "06:22;1;8"), "line 5: .* 11.5 km from Bj to Ce in 8 sec"),
        (CLEAN.replace("06:22;1;480", "06:22;1;0"), "line 5: .* in 0 seconds"),
        (CLEAN.replace("06:19;06:22;1;480", "06:10;06:22;1;"), "line 5: .* over 600 km/h"),
        (CLEAN.replace("06:19;06:22;1", "#VALUE!;06:22;1"), 'line 5: arrival "#VALUE!" is a'),
    ],
    ids=range(4),
)
def test_what_cannot_be_a_time_or_a_speed_is_a_fault(read, timetable, message):
    with pytest.raises(InputError, match=message):
        read(timetable)


@pytest.mark.parametrize(
    ("columns", "rows", "network", "warning"),
    [
        ("", RUN, NETWORK.replace("km = 21", "km = 210"), "check the times, and the network's km"),
        ("Platform", f"{RUN},east side", NETWORK, '"Platform" is not read'),
        ("track,Platform", f"{RUN},1,2", NETWORK, '"Platform" is not read'),
        ("category", f"{RUN},#REF!", NETWORK, "is read as an empty cell"),
        ("min_dwell", "7,Al,8:00,8:02,2", NETWORK, "for minutes"),
        ("", RUN.replace("7,", "1 036,"), NETWORK, 'train "1 036" is not train 1036'),
    ],
    ids=range(6),
)
def test_a_timetable_that_can_be_run_still_opens(tmp_path, columns, rows, network, warning):
    found = review_area(save(tmp_path, network, f"{HEADER},{columns}\n{rows}"))

    assert any(warning in text for text in found.warnings)


@pytest.mark.parametrize("network", [NETWORK, NO_KM], ids=["km", "no km"])
@pytest.mark.parametrize(
    "second_run",
    [
        "8,Al,,09:00\n8,Bj,09:10,\n7,Al,,12:00\n7,Bj,12:10,12:11\n7,Ce,12:21,",
        "7,Al,,08:45\n7,Bj,08:55,",
        "7,Al,11:55,12:00\n7,Bj,12:10,",
        "7,Al,,06:00\n7,Bj,06:10,",
        "7,Ce,,12:00\n7,Bj,12:10,",
        "7,Da,,12:00\n7,En,12:10,",
    ],
    ids=["again", "soon", "with an arrival", "earlier", "back", "further on"],
)
def test_a_second_run_under_one_number_is_a_fault_with_its_cure(read, network, second_run):
    with pytest.raises(InputError, match=r"train 7 seems to end at Ce at 08:21.*number of its own"):
        read(f"{HEADER}\n{RUN}\n{second_run}", network)


@pytest.mark.parametrize(
    "rows",
    [
        "7,Al,,08:00\n7,Bj,08:10,\n7,Ce,,08:21\n7,Da,08:31,",
        "7,Al,,08:00\n7,Bj,08:10,12:00\n7,Al,12:10,",
        "7,Al,,08:00\n7,Bj,08:10,\n7,Al,08:40,",
        "7,Al,,08:00\n7,Bj,08:10,08:11\n7,Ce,11:00,",
        f"{RUN}\n7,Al,,12:00,1200",
    ],
    ids=["one time a row", "long wait", "arrivals only", "slow", "with a min_run"],
)
def test_one_run_may_show_one_sign_of_two(read, rows):
    assert len(read(f"{HEADER},min_run\n{rows}")) == 1


def test_connections_take_other_headings_and_minutes(tmp_path):
    connections = "From;To;At;Min transfer (min)\n101.0;102;Cedersund;2,5"
    (only,) = read_area(save(tmp_path, NETWORK, CLEAN, connections)).timetable.connections

    assert (only.from_train, only.station, only.min_transfer) == ("101", "Ce", 150)
