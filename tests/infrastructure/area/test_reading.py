import datetime as dt
import io
import re
import unicodedata
import zipfile

import openpyxl
import pytest

from infrastructure.area import read_area
from models.errors import InputError
from tests.infrastructure.area.samples import HEADER, NETWORK, TIMETABLE, content, save

SEMICOLONS = TIMETABLE.replace(",", ";").replace("1.5", "1,5")
TIMETABLES = {
    "byte-order mark": TIMETABLE.encode("utf-8-sig"),
    "UTF-16 with tabs": TIMETABLE.replace(",", "\t").encode("utf-16"),
    "Swedish Excel": SEMICOLONS.replace("\n", "\r\n").encode("cp1252"),
    "sep line": f"sep=;\n{SEMICOLONS}",
    "capitals": TIMETABLE.upper(),
    "decomposed letters": unicodedata.normalize("NFD", TIMETABLE),
    "stray spaces": TIMETABLE.replace(",", "\u00a0 , "),
    "empty rows": TIMETABLE.replace("\n", "\n\n,,,\n"),
    "title": f"Tidtabell; våren 2026\n\n{TIMETABLE}",
    "headings in words": TIMETABLE.replace("min_run", "Min run (s)"),
    "station names": TIMETABLE.replace("Mru", "mörrum"),
    "unpadded hours": TIMETABLE.replace("08:", "8:"),
    "dotted times": TIMETABLE.replace(":", "."),
    "twelve hours": TIMETABLE.replace("23:40", "11:40 PM").replace("24:20", "12:20 a.m."),
    "midnight starts again": TIMETABLE.replace("24:20", "00:20"),
    "thousands": TIMETABLE.replace("1200", '"1,200"').replace("2000", "2 000"),
    "Swedish yes": TIMETABLE.replace("yes", "Ja"),
    **{
        spelling: TIMETABLE.replace("2026-03-14", spelling)
        for spelling in (
            "14/03/2026",
            "3/14/2026",
            "14.3.2026",
            "20260314",
            "14 mars 2026",
            '"March 14th, 2026"',
            "2026-03-14 00:00:00",
            "46095",
        )
    },
}
NETWORKS = {
    "UTF-16": NETWORK.encode("utf-16"),
    "Windows-1252": NETWORK.replace("\n", "\r\n").encode("cp1252"),
    "decimal comma": NETWORK.replace("7.5", "7,5"),
    "capitals": NETWORK.replace("stations", "Stations").replace("tracks", "TRACKS"),
    "loose names": NETWORK.replace('to = "Mru"', 'to = " MRU "').replace("Europe/S", "europe/s"),
    "bare track numbers": NETWORK.replace('["1", "2"]', "[1, 2]"),
    "quoted numbers": "format = '1'\n" + NETWORK.replace("= 30", '= "30"'),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return content(save(tmp_path_factory.mktemp("clean")))


def refusal(folder, **files):
    with pytest.raises(InputError) as caught:
        read_area(save(folder, **files))
    return str(caught.value).replace(f"{folder}/", "")


def test_the_clean_files_say_what_was_typed(clean):
    first, second = clean[1]["trains"]

    assert (first["id"], first["date"], first["weight"]) == ("IC1", dt.date(2026, 3, 14), 1.5)
    assert first["calls"][1]["arrival"] == 8 * 3600 + 15 * 60
    assert second["calls"][-1]["arrival"] == 24 * 3600 + 20 * 60


@pytest.mark.parametrize("form", TIMETABLES)
def test_a_timetable_as_people_save_it_reads_as_the_clean_one(tmp_path, clean, form):
    assert content(save(tmp_path, timetable=TIMETABLES[form])) == clean


@pytest.mark.parametrize("form", NETWORKS)
def test_a_network_as_people_save_it_reads_as_the_clean_one(tmp_path, clean, form):
    assert content(save(tmp_path, network=NETWORKS[form])) == clean


@pytest.mark.parametrize(
    "after_midnight",
    [dt.timedelta(hours=24, minutes=20), dt.datetime.fromisoformat("1900-01-01T00:20"), "24.20"],
)
def test_a_workbook_with_typed_cells_reads_as_the_clean_file(tmp_path, clean, after_midnight):
    day = dt.date(2026, 3, 14)
    book = openpyxl.Workbook()
    book.active.append(["Notes come first"])
    sheet = book.create_sheet("Trains")
    for row in (
        ["Spring timetable"],
        [],
        ["Train", "Station", "Arrival", "Departure", "Stop", "Min run", "Date", "Weight"],
        ["IC1", "Båa", None, dt.time(8, 5), True, None, day, 1.5],
        ["IC1", "Mru", 8.15, dt.time(8, 17), True, 540.0, day],
        ["IC1", "Sög", (8 * 60 + 37) / 1440, None, True, dt.time(0, 20), day],
        [2, "Sög", None, dt.time(23, 40), "yes", None, day],
        [2.0, "Båa", after_midnight, None, "yes", 2000, day],
    ):
        sheet.append(row)
    book.save(save(tmp_path, timetable=None) / "Timetable.XLSX")

    assert content(tmp_path) == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2026-03-14", "02/03/2026", "line 2: .*ambiguous: write 2026-03-02 or 2026-02-03"),
        ("08:15", "8.5", 'line 3: arrival "8.5" is ambiguous'),
        ("1.5", "1.500", "line 2: .*ambiguous: write 1500 or 1.5000"),
        ("1.5", "1,5", "line 2: has more cells than the header"),
        ("540", "9:00", "line 3: .*ambiguous: write seconds"),
        ("540", "1e30", "line 3: .*outside 0 to 86400 seconds"),
        ("1.5", "5000", "line 2: .*weight .* less than or equal to 1000"),
        ("Mru", "Mörrum C", r'line 3: .*Did you mean "Mörrum" \(Mru\)\?'),
        ("08:37", "08:16", "line 4: train IC1 reaches Sög at 08:16, before it leaves Mru at 08:17"),
        ("min_run", "min_rnu", 'line 1: there is no column "min_rnu". Did you mean min_run'),
        ("departure,", "", "line 1: the header lacks departure"),
        ("08:17,yes,540,2026-03-14,", "08:17,yes,540,2026-03-14,2", "line 3: .*weight"),
        ("IC1,Mru", 'IC1,"Mru', "line 3: a quotation mark is never closed"),
    ],
)
def test_a_faulty_timetable_is_refused_with_the_line_and_the_cause(tmp_path, old, new, message):
    assert re.search(message, refusal(tmp_path, timetable=TIMETABLE.replace(old, new)))


@pytest.mark.parametrize(
    ("columns", "rows", "message"),
    [
        ("track,stop", "1,Mru,8:00,,2,yes", "stops on track 2 at Mru, which has no platform"),
        ("length", "1,Mru,8:00,,630", "630 m long, too long"),
        ("line_track", "1,Mru,,8:00\n1,Sög,8:20,,2", 'track "2" of Mru-Sög, where it can use 1'),
        ("next_train", "1,Mru,8:00,,7", 'forms train "7", which the timetable does not have'),
        ("next_train", "1,Mru,8:00,,2\n2,Sög,,9:00", "ends at Mru, but 2 starts at Sög"),
        ("next_train", "1,Mru,8:00,,3\n2,Mru,8:30,,3\n3,Mru,,9:00", "which train 1 forms too"),
    ],
)
def test_a_train_that_the_railway_cannot_run_is_refused(tmp_path, columns, rows, message):
    assert message in refusal(tmp_path, timetable=f"{HEADER},{columns}\n{rows}")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("headway", "hedway", 'line 38: .*"hedway" is not a setting. Did you mean headway'),
        ("blocks = 2", "blocks = 0", 'line 37: line "Mru-Sög": blocks is "0"'),
        ("blocks = 2", "blocks = true", "line 37: .*blocks"),
        ("km = 30", "km = nan", "line 23: .*finite"),
        ("km = 30", f"km = 0x{'f' * 5000}", "line 23: .*finite"),
        ('to = "Mru"', 'to = "Mur"', 'line 26: .*Did you mean "Mru"'),
        ('"Bergåsa"', "“Bergåsa”", "line 6, column 8: .*plain quotation marks"),
        ("Europe/Stockholm", "Sweden", "line 2: .*not a time zone"),
        ('name = "blekinge"', "format = 2", "line 1: .*newer version"),
        ("km = 30", "km = " + "[" * 5000, "nested too deeply"),
        ("km = 30", "km" + ".a" * 5000 + " = 1", "nested too deeply"),
    ],
    ids=range(11),
)
def test_a_faulty_network_is_refused_with_the_line_and_the_cause(tmp_path, old, new, message):
    assert re.search(message, refusal(tmp_path, network=NETWORK.replace(old, new)))


def test_all_files_faults_come_at_once_and_none_follows_from_another(tmp_path):
    message = refusal(
        tmp_path,
        network=NETWORK.replace("km = 7.5", 'km = "far"'),
        timetable=TIMETABLE.replace("08:05", "soon").replace("2,Sög", "2,Lund"),
        connections="from_train,to_train,station,price\nIC1,2,Sög,-5\n",
    )

    assert [line.partition(":")[0] for line in message.splitlines()] == [
        "4 faults",
        "connections.csv, line 2",
        "network.toml, line 14",
        "timetable.csv, line 2",
        "timetable.csv, line 5",
    ]


def test_endless_faults_stop_at_a_limit(tmp_path):
    message = refusal(tmp_path, timetable=HEADER + "\n1,Mru,never," * 10_000)

    assert message.endswith("Stopped after 200 faults.")


def test_a_workbook_that_unpacks_too_far_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr("infrastructure.area.reading.workbooks.MAX_BYTES", 1 << 20)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * (2 << 20))

    assert "unpacks to more than the limit" in refusal(tmp_path, timetable=packed.getvalue())


def test_two_timetables_are_ambiguous(tmp_path):
    (tmp_path / "timetable.xlsx").touch()

    assert "has both timetable.csv and timetable.xlsx" in refusal(tmp_path)
