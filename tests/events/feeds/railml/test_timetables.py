import datetime as dt
import json

import pytest
from typer.testing import CliRunner

from dispatcher.cli.app import build_app
from infrastructure.area import read_area
from infrastructure.area.clock import format_clock
from infrastructure.area.review import review_area
from models.errors import InputError
from tests.infrastructure.layout.ladders import Ladder

PLACES = '<ocp id="w" code="W"/><ocp id="e" code="E"/><ocp id="m" '
TIMETABLE = """<timetable id="tt">
<timetablePeriods>
    <timetablePeriod id="y" startDate="2026-03-02" endDate="2026-03-08"/></timetablePeriods>
<operatingPeriods>
  <operatingPeriod id="mask" timetablePeriodRef="y" bitMask="1100000"/>
  <operatingPeriod id="rule" timetablePeriodRef="y"><operatingDay operatingCode="0110000"/>
    <specialService type="exclude" singleDate="2026-03-04"/></operatingPeriod>
</operatingPeriods>
<trainParts>
<trainPart id="p1"><operatingPeriodRef ref="mask"/><formationTT length="120"/><ocpsTT>
  <ocpTT ocpRef="w"><times scope="actual" departure="23:59:00"/>
    <times scope="scheduled" departure="23:50:00"/>
    <sectionTT><runTimes minimalTime="PT6M30S"/></sectionTT></ocpTT>
  <ocpTT ocpRef="m" trackRef="t2"><times scope="scheduled" arrival="23:58:00"/></ocpTT>
</ocpsTT></trainPart>
<trainPart id="p2"><operatingPeriodRef ref="rule"/><ocpsTT>
  <ocpTT ocpRef="m"><times scope="scheduled" departure="00:01:00"/></ocpTT>
  <ocpTT ocpRef="e"><times scope="scheduled" arrival="00:10:00"/></ocpTT>
</ocpsTT></trainPart>
</trainParts>
<trains><train id="r" type="operational" trainNumber="=41">
  <trainPartSequence sequence="2"><trainPartRef ref="p2"/></trainPartSequence>
  <trainPartSequence sequence="1"><trainPartRef ref="p1"/></trainPartSequence>
</train></trains></timetable></railml>"""
BOTH = Ladder(2, ((-500, 1, 2), (500, 2, 1))).railml2().replace('<ocp id="m" ', PLACES)
BOTH = BOTH.replace("</railml>", TIMETABLE)

VERSION_3 = """<railML version="3.2"><infrastructure><operationalPoints>
<operationalPoint id="a"><name name="Alby"/></operationalPoint>
<operationalPoint id="b"><name name="Berg"/></operationalPoint>
<operationalPoint id="c"><name name="Cara"/></operationalPoint>
</operationalPoints></infrastructure><timetable>
<validities>
    <validity id="v"><bitmaskValidity fromDate="2026-03-02" bitmask="01"/></validity></validities>
<baseItineraries><baseItinerary id="base">
  <baseItineraryPoint id="1" locationRef="a">
    <times><departure time="08:00:00"/></times><stop/></baseItineraryPoint>
  <baseItineraryPoint id="2" locationRef="b">
    <times><departure time="08:05:00"/></times><pass/></baseItineraryPoint>
  <baseItineraryPoint id="3" locationRef="c">
    <times><arrival time="08:12:00"/></times><stop/></baseItineraryPoint>
</baseItinerary></baseItineraries>
<itineraries>
    <itinerary id="late"><range baseItineraryRef="base" start="2" offset="PT1H"/></itinerary>
</itineraries>
<operationalTrains><operationalTrain id="ot">
  <operationalTrainVariant id="otv" itineraryRef="late" validityRef="v"/>
</operationalTrain></operationalTrains></timetable></railML>"""


def run(folder, text, *options):
    (folder / "in.railml").write_text(text)
    arguments = ["import", "railml", str(folder / "in.railml"), "--output", str(folder / "area")]
    CliRunner().invoke(build_app(), [*arguments, *options], catch_exceptions=False)
    return read_area(folder / "area")


def test_a_train_is_made_of_the_parts_that_run_on_each_day(tmp_path):
    monday, tuesday = run(tmp_path, BOTH, "--timezone", "Europe/Oslo").timetable.trains

    assert (monday.id, monday.date, monday.length) == ("=41", dt.date(2026, 3, 2), 120)
    assert [call.station for call in monday.calls] == ["W", "M"]
    assert [format_clock(call.departure) for call in tuesday.calls] == ["23:50", "24:01", "24:11"]
    assert (tuesday.calls[1].track, tuesday.calls[1].min_run) == ("2", 390)


def test_the_timetables_lines_leave_by_the_infrastructures_ends(tmp_path):
    network = run(tmp_path, BOTH).network

    assert set(network.station) == {"W", "M", "E"}
    assert {route.line for route in network.station["M"].routes} == set(network.line)
    assert review_area(tmp_path / "area").conflicts == []


def test_only_the_days_asked_for_are_imported(tmp_path):
    trains = run(tmp_path, BOTH, "--date", "2026-03-03", "--days", "1").timetable.trains

    assert [train.date for train in trains] == [dt.date(2026, 3, 3)]


def test_a_train_that_cannot_be_read_is_accounted_for(tmp_path):
    run(tmp_path, BOTH.replace("00:10:00", "ten past"))
    report = json.loads((tmp_path / "area" / "import.json").read_text())

    assert report["records"] == report["used"] + report["left_out"]
    assert any('"ten past", which is not a time' in why for why in report["left_out_because"])


def test_a_railml_3_train_runs_a_shifted_range_of_its_base_itinerary(tmp_path):
    (train,) = run(tmp_path, VERSION_3).timetable.trains

    assert train.date == dt.date(2026, 3, 3)
    assert [(c.station, format_clock(c.arrival), c.stop) for c in train.calls] == [
        ("Berg", "09:05", False),
        ("Cara", "09:12", True),
    ]


def test_a_fault_leaves_no_area_behind(tmp_path):
    with pytest.raises(InputError, match='switch "s0"'):
        run(tmp_path, BOTH.replace('ref="d0"', 'ref="gone"'))

    assert not (tmp_path / "area").exists()
